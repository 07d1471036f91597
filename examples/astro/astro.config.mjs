import { defineConfig } from 'astro/config';
import imgpipe from 'imgpipe/astro';

export default defineConfig({ integrations: [imgpipe()] });

import imgpipe from 'imgpipe/vite';
import { defineConfig } from 'vite';

export default defineConfig({ plugins: [imgpipe()] });

import { defineConfig } from 'imgpipe';

export default defineConfig({ site: 'public', output: 'static/img', base: 'https://example.com/blog/' });

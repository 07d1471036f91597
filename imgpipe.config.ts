import { defineConfig } from 'imgpipe';

// The config of the example site. Every key is optional; docs/config.md lists them all.
export default defineConfig({
  source: 'examples/site/src/img',
  site: 'examples/site/dist',
  rules: [{ match: 'walks/**', widths: [400, 800, 1200, 1600] }],
});

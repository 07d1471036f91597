import { build } from 'vite';

/** Bundles a project's `main.js` for production, into `dist/main.js`. */
export const bundleMain = (project) =>
  build({
    root: project.root,
    configFile: false,
    logLevel: 'error',
    define: { 'process.env.NODE_ENV': '"production"' },
    build: {
      emptyOutDir: false,
      rollupOptions: { input: project.at('main.js'), output: { entryFileNames: 'main.js' } },
    },
  });

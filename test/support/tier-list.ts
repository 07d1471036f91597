// Names the tiers that `npm test` leaves out, and the files that belong to one as a whole.

/** Each tier has the paths, from `test/`, of its whole files. Other tests join it through a helper such as `browserTest`. */
export const TIERS: Record<string, string[]> = {
  browser: [],
  engine: [],
  bucket: [],
  video: [],
  tool: ['integrations/astro', 'integrations/eleventy', 'integrations/tools', 'integrations/vite-frameworks'],
  package: ['package', 'getting-started', 'compile'],
  corpus: ['corpus', 'corpus-blanking'],
  slow: ['mirror/reconcile/histories', 'media/remote/histories'],
};

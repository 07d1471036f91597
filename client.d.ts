declare module 'virtual:imgpipe' {
  /** The contents of `imgpipe.json`. */
  const manifest: import('imgpipe/markup').Manifest;
  export default manifest;
  /** The URL of the mirror's folder, with the site's base. */
  export const baseUrl: string;
}

/** Whether XMP has Google's photo sphere tags, which tell a viewer how to wrap the picture around it. */
export function isPanorama(xmp: Buffer | undefined): boolean {
  const text = xmp?.toString('latin1') ?? '';
  return text.includes('ns.google.com/photos/1.0/panorama') && /:(ProjectionType|FullPanoWidthPixels)\b/.test(text);
}

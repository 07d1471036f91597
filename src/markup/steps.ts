// A step file holds an image for one of the config's widths, under a name that follows from the image's URL alone.
// Every image has one for every width, whatever its own size and format, so code in the browser needs no manifest.

/** The folder of the step files, under the web root. */
export const STEPS_FOLDER = 'imgpipe-next';

/** Returns a step file's path under `STEPS_FOLDER`. `imagePath` is the mirror file's path in the site. */
export function stepName(imagePath: string, width: number, extension: string): string {
  return `${width}/${imagePath.normalize()}.${extension}`;
}

/** Returns the `imagePath` behind a step file's path in the site. The result is undefined for any other path. */
export function imagePathOfStep(sitePath: string): string | undefined {
  const [, folder, imagePath] = /^([^/]+)\/\d+\/(.+)\.\w+$/s.exec(sitePath) ?? [];
  return folder === STEPS_FOLDER ? imagePath : undefined;
}

// A step file holds an image for one of the config's widths, under a name that follows from the image's URL alone.
// Every image has one for every width, whatever its own size and format, so code in the browser needs no manifest.

/** Step files lie in a folder of this name beside their image, so a server that protects the image's folder covers them. */
export const STEPS_FOLDER = 'imgpipe-next';

const STEP_PATH = new RegExp(`^(.*/)?${STEPS_FOLDER}/\\d+/(.+)\\.\\w+$`, 's');

/** Returns a step file's path in the site. `imagePath` is the mirror file's path in the site. */
export function stepPath(imagePath: string, width: number, extension: string): string {
  const names = imagePath.normalize().split('/');
  // A folder with an accent may be on disk in either Unicode form, and a URL has to know which. So it is made anew.
  const depth = names.findIndex((name, index) => name !== name.normalize('NFD') || index === names.length - 1);
  names.splice(depth, 0, STEPS_FOLDER, String(width));
  return `${names.join('/')}.${extension}`;
}

/** Returns the `imagePath` behind a step file's path in the site. The result is undefined for any other path. */
export function imagePathOfStep(sitePath: string): string | undefined {
  const [, folder = '', rest] = STEP_PATH.exec(sitePath) ?? [];
  return rest && folder + rest;
}

// Builds the site in src/ with Eleventy. The argument, if given, is the options of eleventy-img's HTML transform as JSON.
import Eleventy from '@11ty/eleventy';

const [options] = process.argv.slice(2).map((text) => JSON.parse(text));
const transform = options && (await import('@11ty/eleventy-img')).imageTransformPlugin;
const config = (eleventyConfig) => {
  if (transform) eleventyConfig.addPlugin(transform, options);
};
await new Eleventy('src', 'dist', { quietMode: true, config }).write();

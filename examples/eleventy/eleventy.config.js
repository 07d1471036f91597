import imgpipe from 'imgpipe/eleventy';

export default function (eleventyConfig) {
  eleventyConfig.addPlugin(imgpipe);
  return { dir: { input: 'src' } };
}

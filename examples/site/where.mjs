console.log(
  `\nOpen ${new URL('dist/index.html', import.meta.url)} and compare its source with examples/site/src/index.html.`,
);

import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { createProject } from '../../support/project.js';
import { send, startHost, status } from '../../support/remote.js';
import { CONFIG, html, tagsIn, WIDE } from '../../support/site.js';

const CSS = 'img{width:200px}p{background:url(b.jpg)}';
const css = (text) => send(text, { 'content-type': 'text/css' });
const hashOf = (text) => `sha384-${createHash('sha384').update(text).digest('base64')}`;

async function rewriteWithLink(attributes, allow, config = {}) {
  const page = html('<img src="a.jpg"><p></p>', '', `<link rel="stylesheet" ${attributes}>`);
  const project = createProject(
    { 'dist/index.html': page, 'dist/a.jpg': WIDE },
    { ...CONFIG, remote: { allow }, ...config },
  );
  const { diagnostics } = await project.rewrite();
  const text = project.text('dist/index.html');
  return { project, text, sizes: tagsIn(text)[0].sizes, messages: diagnostics.map(({ message }) => message) };
}

test('a stylesheet is read if its URL pins a version, its link has a hash, or a prefix covers it', async () => {
  const { origin, host } = await startHost({ '*': css(CSS) });
  const cases = [
    [`href="${origin}/kit@5.3.3/a.css"`, host],
    [`href="${origin}/libs/kit/3.7.1/a.css"`, host],
    [`href="${origin}/a.css" integrity="${hashOf(CSS)}" crossorigin`, host],
    [`href="${origin}/theme/a.css"`, `${origin}/theme/`],
  ];
  for (const [attributes, entry] of cases) {
    const { sizes, messages, text } = await rewriteWithLink(attributes, [entry]);
    expect({ sizes, messages }, attributes).toEqual({ sizes: '200px', messages: [] });
    expect(text, 'the link stays').toContain(`<link rel="stylesheet" ${attributes}>`);
  }
});

test('one that could change is not fetched, and one that a browser would ignore is not trusted', async () => {
  const { origin, host, requests } = await startHost({
    '/1.2.3/plain.css': send(CSS, { 'content-type': 'text/plain' }),
    '*': css(CSS),
  });
  const cases = [
    [`href="${origin}/kit@5/a.css?key=SECRET"`, /kit@5\/a\.css could change after the build.*whole version/],
    [`href="${origin}/a.css" integrity="${hashOf('other')}"`, /does not match its integrity hash/],
    [`href="${origin}/1.2.3/plain.css"`, /is not sent as text\/css/],
  ];
  for (const [attributes, message] of cases) {
    const { sizes, messages } = await rewriteWithLink(attributes, [host]);
    expect(sizes, attributes).toBe('900px');
    expect(messages[0], attributes).toMatch(message);
  }
  expect(requests.map(({ url }) => url)).toEqual(['/a.css', '/1.2.3/plain.css']);
});

test('imports are read from where a redirect led, by rewrite and by check, and its backgrounds are not fetched', async () => {
  const { origin, host, requests } = await startHost({
    '/1.0.0/a.css': status(302, { location: '/1.0.0/dist/a.css' }),
    '/1.0.0/dist/a.css': css('@import "parts/b.css";'),
    '/1.0.0/dist/parts/b.css': css(`@import "../../a.css";${CSS}`),
  });
  const { project, sizes, messages } = await rewriteWithLink(`href="${origin}/1.0.0/a.css"`, [host]);
  expect({ sizes, messages }).toEqual({ sizes: '200px', messages: [] });
  expect(await project.check()).toMatchObject({ ok: true });
  expect(requests).toHaveLength(3);
});

test('html.stylesheets wins', async () => {
  const { origin, host, requests } = await startHost({ '*': css(CSS) });
  const url = `${origin}/1.0.0/a.css`;
  const { messages } = await rewriteWithLink(`href="${url}"`, [host], { html: { stylesheets: { [url]: false } } });
  expect({ messages, requests }).toEqual({ messages: [], requests: [] });
});

test('no message holds the query of an import or of a background, however much is reported', async () => {
  const { origin, host } = await startHost({
    '/1.2.3/a.css': css('@import "gone.css?key=SECRET";'),
    '/b.jpg': send(WIDE),
  });
  const background = `p{height:100vh;background:url(http://user:SECRET@${host}/b.jpg?key=SECRET) center/cover}`;
  const page = html('<img src="a.jpg"><p></p>', background, `<link rel="stylesheet" href="${origin}/1.2.3/a.css">`);
  const files = { 'dist/index.html': page, 'dist/a.jpg': WIDE };
  const project = createProject(files, { ...CONFIG, remote: { allow: [host] } });
  const { stdout, stderr } = await project.run('rewrite', '--verbose');
  expect(stderr).toContain(`${origin}/1.2.3/gone.css could not be fetched`);
  expect(stderr).toContain(`${origin}/b.jpg: on a phone`);
  expect(stdout + stderr).not.toContain('SECRET');
});

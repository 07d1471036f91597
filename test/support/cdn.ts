// Names and helpers that the tests of image CDNs share. No test contacts a real CDN.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

export const IMGIX = { provider: 'imgix', url: 'https://cdn.invalid' };
export const imgixUrl = (path, width) => `https://cdn.invalid${path}?w=${width}&fit=max&auto=format`;
export const imgixSrcset = (path, widths) => widths.map((width) => `${imgixUrl(path, width)} ${width}w`).join(', ');

export const AWKWARD_NAMES = [
  'my lake.jpg',
  'a,b,.jpg',
  '100%.jpg',
  '50%20off.jpg',
  'a+b.jpg',
  'w_20/c_fill.jpg',
  'crème brûlée.jpg',
  "it's (1) & 2=3.jpg",
  '#1.jpg',
];

/** Netlify is not asked for these, because its emulator decodes them once too often. */
export const isMisreadByNetlify = (name) => /[%#?]/.test(name);

/** Serves a folder on loopback, with Netlify's emulator of its image CDN. The result is the server's origin. */
export async function startNetlify(folder) {
  // The emulator has its own version of sharp, and two of those cannot safely share a process.
  const server = fork(new URL('netlify-server.mjs', import.meta.url), [folder], { execArgv: [] });
  const exited = once(server, 'exit');
  onTestFinished(() => server.kill() && exited);
  const failed = exited.then(([code]) => `The emulator exited with code ${code}`);
  const started = await Promise.race([once(server, 'message'), failed]);
  if (typeof started === 'string') throw new Error(started);
  return started[0];
}

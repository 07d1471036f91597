// Measures how soon a running watcher publishes a new photo, and what the watcher costs over time.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as pause } from 'node:timers/promises';
import sharp from 'sharp';
import { cpuSeconds, IMGPIPE, median, megabytesOf, NODE, sum, treeOf, write } from '../measure.mjs';

function startWatcher(folder) {
  const child = spawn(NODE, [IMGPIPE, 'watch', '--json'], {
    cwd: write(folder, { 'src/img/.keep': '' }),
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const lines = createInterface({ input: child.stdout });
  const next = (type, name = '') =>
    new Promise((resolve) => {
      lines.on('line', function listen(line) {
        const event = JSON.parse(line);
        if (event.type !== type || !(event.source ?? '').endsWith(name)) return;
        lines.off('line', listen);
        resolve();
      });
    });
  return { pid: child.pid, next, stop: () => child.kill('SIGINT') && once(child, 'close') };
}

/** Bytes after a JPEG's end change its hash and nothing else, so each copy needs its own encode. */
const distinct = (bytes, tag) => Buffer.concat([bytes, Buffer.from(String(tag))]);

export async function latency({ folder, photos, print }) {
  const sources = await Promise.all(
    photos.map((photo) => sharp(photo).autoOrient().resize(4000, 3000).jpeg({ quality: 92 }).toBuffer()),
  );
  const watcher = startWatcher(folder);
  const drop = async (name, bytes) => {
    const started = performance.now();
    write(folder, { [`src/img/${name}.jpg`]: distinct(bytes, name) });
    await watcher.next('mirror', `${name}.jpg`);
    return performance.now() - started;
  };
  const report = (label, times) =>
    print(label, `${Math.round(median(times))} ms`, `slowest of ${times.length}: ${Math.round(Math.max(...times))} ms`);
  const idle = [];
  const loaded = [];
  await watcher.next('idle');
  for (const [index, bytes] of sources.entries()) {
    await pause(1000);
    idle.push(await drop(`idle${index}`, bytes));
    await watcher.next('idle');
  }
  report('Drop to mirror, idle', idle);
  for (let index = 0; index < 100; index++)
    write(folder, { [`src/img/backlog${index}.jpg`]: distinct(sources[index % sources.length], index) });
  // Cheap formats go first, so the first finished image means that the rest wait for AVIF.
  await watcher.next('image');
  for (const [index, bytes] of sources.entries()) {
    loaded.push(await drop(`loaded${index}`, bytes));
    await pause(1000);
  }
  report('Drop to mirror, while 100 photos wait for AVIF', loaded);
  await watcher.stop();
}

export async function soak({ folder, photos, print }) {
  const bytes = await sharp(photos[0]).resize(160, 120).jpeg().toBuffer();
  const watcher = startWatcher(write(folder, { 'imgpipe.config.json': '{"effort":"fast"}' }));
  await watcher.next('idle');
  const readings = [];
  for (let round = 1; round <= 200; round++) {
    for (let index = 0; index < 10; index++)
      write(folder, { [`src/img/${index}.jpg`]: distinct(bytes, `${round} ${index}`) });
    await watcher.next('idle');
    if (round % 50 > 0) continue;
    // After this pause, the busy workers have been replaced by a single idle one.
    await pause(6000);
    readings.push(
      `${Math.round(megabytesOf(watcher.pid))} MB and ${readdirSync(`/proc/${watcher.pid}/fd`).length} open files`,
    );
  }
  print('At rest after 500, 1,000, 1,500 and 2,000 edits', readings.join('; '), '');
  const cpu = () => sum(treeOf(watcher.pid).map((pid) => cpuSeconds(pid, false)));
  const before = cpu();
  await pause(20_000);
  print('CPU while idle', `${(((cpu() - before) / 20) * 100).toFixed(2)}% of a core`, 'over 20 s');
  await watcher.stop();
}

import { chmodSync, cpSync, existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { clip, ffmpeg, hasFfmpeg, videoTest } from '../../support/clips.js';
import { jpeg } from '../../support/pictures.js';
import { cleanBuild, codes, createProject } from '../../support/project.js';

const CONFIG = { video: true, formats: [], cacheDir: 'cache' };
const PHOTO = await jpeg(64, 48);
const RED = hasFfmpeg && clip({ sound: true, args: '-movflags +faststart' });
const BLUE = hasFfmpeg && clip({ colour: 'blue' });

const inSource = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, bytes]) => [`src/img/${name}`, bytes]));
const codesByName = ({ diagnostics }) =>
  Object.fromEntries(diagnostics.map(({ file, code }) => [file?.split(/[\\/]/).at(-1), code]));

test('with video off, a clip gets a notice that names the option, and a rule turns it on', async () => {
  const project = createProject(inSource({ 'a.jpg': PHOTO, 'a.MOV': 'x', 'b.mp4': 'x', 'c.mkv': 'x' }), {
    formats: [],
  });
  const result = await project.build();
  expect(result.diagnostics).toMatchObject([
    { code: 'not-published', file: project.at('src/img/b.mp4'), message: expect.stringMatching(/1 more.*video: true/) },
  ]);
  expect(Object.keys(result.manifest)).toEqual(['version', 'images']);
  const withRule = await project.build({ rules: [{ match: 'c.*', video: true }] });
  expect(codesByName(withRule)).toEqual({ 'b.mp4': 'not-published', 'c.mkv': 'not-a-video' });
});

test('a sidecar cannot choose the program to run', async () => {
  const sidecar = JSON.stringify({ 'a.mp4': { video: { ffmpeg: 'other' } } });
  const project = createProject(inSource({ 'a.mp4': 'x', 'images.json': sidecar }), CONFIG);
  expect((await project.build()).diagnostics).toMatchObject([
    { code: 'option-invalid', message: expect.stringContaining('video.ffmpeg is not an option') },
  ]);
});

videoTest('each bad clip is named with its cause, and costs only itself', async () => {
  const mkv = clip({ extension: 'mkv' });
  const bad = {
    'empty.mp4': ['', 'empty-file'],
    'pointer.mov': ['version https://git-lfs.github.com/spec/v1\n', 'lfs-pointer'],
    'playlist.mp4': ['ffconcat version 1.0\nfile good.mp4\n', 'not-a-video'],
    'stream.avi': ['#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\ngood.mp4\n#EXT-X-ENDLIST\n', 'not-a-video'],
    'cut.mp4': [RED.subarray(0, -500), 'truncated'],
    'noindex.mp4': [BLUE.subarray(0, BLUE.indexOf('moov') - 4), 'truncated'],
    'half.mkv': [mkv.subarray(0, -200), 'truncated'],
    'camera.mts': [clip({ extension: 'mts' }).subarray(0, -100), 'truncated'],
    'noise.mp4': [Buffer.from(RED).fill(7, RED.indexOf('mdat') + 4), 'corrupt-video'],
    'song.mp4': [ffmpeg('-f lavfi -i sine=d=0.2'), 'not-a-video'],
    'long.mp4': [clip({ seconds: 4, rate: 1 }), 'too-large'],
    'large.mp4': [Buffer.concat([RED, Buffer.alloc(100_000)]), 'too-large'],
  };
  const files = Object.fromEntries(Object.entries(bad).map(([name, [bytes]]) => [name, bytes]));
  const limits = { videoLength: 3, videoSize: '100 KB' };
  const project = createProject(inSource({ ...files, 'good.mp4': RED, 'a.jpg': PHOTO }), { ...CONFIG, limits });
  const result = await project.build();
  expect(codesByName(result)).toEqual(Object.fromEntries(Object.entries(bad).map(([name, [, code]]) => [name, code])));
  expect(result).toMatchObject({ ok: false, failed: 12, images: 1, videos: { clips: 1 } });
  expect(project.list()).toEqual(['a.jpg', 'good.mp4', 'good.poster.jpg', 'imgpipe.json']);
});

videoTest('a clip with a damaged part is published, with a warning on every run', async () => {
  const bytes = ffmpeg('-f lavfi -i testsrc=s=96x64:r=10:d=1 -g 1 -pix_fmt yuv420p');
  const middle = bytes.indexOf('moov') >> 1;
  const project = createProject(inSource({ 'a.mp4': bytes.fill(0xff, middle, middle + 2000) }), CONFIG);
  for (const run of ['first', 'second']) {
    const result = await project.build();
    expect(result, run).toMatchObject({
      videos: { clips: 1 },
      diagnostics: [{ level: 'warn', code: 'corrupt-video' }],
    });
  }
});

videoTest('a missing ffmpeg gets one message with the install command, and images are still built', async () => {
  const files = inSource({ 'a.mp4': RED, 'b.mp4': BLUE, 'c.jpg': PHOTO });
  const project = createProject(files, { ...CONFIG, video: { ffmpeg: 'no-such-ffmpeg' } });
  const result = await project.build();
  expect(result.diagnostics).toEqual([
    {
      level: 'error',
      code: 'ffmpeg-missing',
      message: expect.stringMatching(/no-such-ffmpeg was not found.* install /),
    },
  ]);
  expect(result).toMatchObject({ failed: 2, images: 1 });
});

describe.skipIf(process.platform === 'win32')('with a wrapper around ffmpeg', () => {
  function wrap(project, script, options = {}) {
    project.write({ 'bin/ffmpeg': `#!/bin/sh\n${script}\n` });
    chmodSync(project.at('bin/ffmpeg'), 0o755);
    project.configure({ ...CONFIG, video: { ffmpeg: 'bin/ffmpeg', ...options } });
  }

  videoTest('a missing encoder is named once, and costs only its format', async () => {
    const project = createProject(inSource({ 'a.mp4': RED, 'b.mp4': BLUE }));
    const script =
      'case "$*" in *libsvtav1*) exit 1;; *-encoders) ffmpeg "$@" | grep -v svt;; *) exec ffmpeg "$@";; esac';
    wrap(project, script, { formats: ['av1'] });
    const result = await project.build();
    expect(result.diagnostics).toMatchObject([
      { code: 'ffmpeg-missing', message: expect.stringContaining('lacks libsvtav1.') },
    ]);
    expect(Object.keys(result.manifest.videos)).toEqual(['a.mp4', 'b.mp4']);
  });

  /** Makes a project whose clip is read a hundred times slower than it plays, so that its encode outlasts the test. */
  function withEndlessEncode() {
    const project = createProject(inSource({ 'a.mp4': clip({ seconds: 600, rate: 0.05 }) }));
    const slowly = `echo $$ > '${project.at('pid')}'; exec ffmpeg -readrate 0.01 "$@"`;
    wrap(project, `case "$*" in *libx264*) ${slowly};; *) exec ffmpeg "$@";; esac`);
    const started = async () => {
      await expect.poll(() => project.has('pid') && project.text('pid')).toMatch(/\n/);
      return Number(project.text('pid'));
    };
    return { project, started };
  }

  function isRunning(pid) {
    try {
      process.kill(pid, 0);
      // A container may have no process that collects dead orphans.
      return !existsSync('/proc') || !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
    } catch {
      return false;
    }
  }

  videoTest('a long encode reports progress, holds up no photo, and stops when its source is deleted', async () => {
    const { project, started } = withEndlessEncode();
    const watcher = await project.watch({}, 'encoding');
    const pid = await started();
    await watcher.ready;
    project.write(inSource({ 'b.jpg': PHOTO }));
    await watcher.next('image');
    expect(watcher.events.find(({ type }) => type === 'encoding')).toMatchObject({ format: 'h264', total: 600 });
    expect(isRunning(pid), 'ffmpeg runs after the photo').toBe(true);
    project.remove('src/img/a.mp4');
    await expect.poll(() => isRunning(pid)).toBe(false);
    await watcher.next('idle');
    expect(watcher.diagnostics()).toEqual([]);
    expect(project.list()).toEqual(['b.jpg', 'imgpipe.json']);
  });

  videoTest('ffmpeg ends when imgpipe is killed, and the next run removes what it was writing', async () => {
    const { project, started } = withEndlessEncode();
    const run = project.start(['build']);
    const pid = await started();
    run.child.kill('SIGKILL');
    await run.exited;
    await expect.poll(() => isRunning(pid)).toBe(false);
    expect(project.list('cache/imgpipe-v1/tmp'), 'files left by the kill').not.toEqual([]);
    project.remove('src/img/a.mp4');
    await project.build();
    expect(project.list('cache/imgpipe-v1/tmp')).toEqual([]);
  });
});

videoTest('the clip of a Live Photo stays unpublished, and a video that shares a picture’s name does not', async () => {
  const appleKey = '-movflags use_metadata_tags -metadata com.apple.quicktime.content.identifier=1F2E';
  const live = clip({ extension: 'mov', args: appleKey });
  const clips = { 'beach.mov': live, 'IMG_0001.MP4': BLUE, 'a.mp4': BLUE, 'wanted.mov': live };
  const long = { 'IMG_0002.MOV': clip({ seconds: 6, rate: 1 }) };
  const stills = Object.keys({ ...clips, ...long }).map((name) => [name.replace(/\.\w+$/, '.jpg'), PHOTO]);
  const sidecar = JSON.stringify({ 'wanted.mov': { video: true }, 'hidden.mp4': { video: false } });
  const ordinary = clip({ extension: 'mov', args: appleKey.replace('content.identifier', 'live-photo-info') });
  const others = { 'alone.mov': live, 'short.mov': ordinary, 'hidden.mp4': BLUE, 'images.json': sidecar };
  const project = createProject(inSource({ ...clips, ...long, ...Object.fromEntries(stills), ...others }), CONFIG);
  const { manifest, diagnostics } = await project.build();
  expect(Object.keys(manifest.videos)).toEqual(['IMG_0002.mp4', 'a.mp4', 'short.mp4', 'wanted.mp4']);
  expect(diagnostics).toMatchObject([{ code: 'live-photo', message: expect.stringContaining('2 more') }]);

  const before = project.snapshot();
  project.write(inSource({ 'images.json': '{' }));
  await project.build();
  expect(project.snapshot(), 'the output with a broken sidecar').toEqual(before);
});

videoTest('a clip’s files follow its source and options, and a source that fails keeps them', async () => {
  const project = createProject(inSource({ 'a.MOV': RED }), { ...CONFIG, video: { formats: ['hls'] } });
  const dryRun = await project.build({ dryRun: true });
  expect(dryRun.videos).toMatchObject({ clips: 1, encoded: 1 });
  expect(project.list('.'), 'files after a dry run').toEqual(['imgpipe.config.json', 'src/img/a.MOV']);
  await project.build();
  const first = project.snapshot();
  expect(Object.keys(first)).toEqual([
    'a.hls-96.m3u8',
    'a.hls-96.mp4',
    'a.m3u8',
    'a.mp4',
    'a.poster.jpg',
    'imgpipe.json',
  ]);
  expect(await project.build()).toMatchObject({ filesWritten: 0, videos: { cached: 1 } });
  expect(await cleanBuild(project), 'a second encode').toEqual(first);

  project.write(inSource({ 'a.MOV': RED.subarray(0, 900) }));
  expect(await project.build()).toMatchObject({ failed: 1, diagnostics: [{ code: 'truncated' }] });
  expect(project.snapshot(), 'the output of a source that fails').toEqual(first);

  project.remove('src/img/a.MOV');
  project.write(inSource({ 'b c.mkv': RED, 'b c.webm': BLUE, 'b c.poster.png': PHOTO }));
  const renamed = await project.build();
  expect(renamed.videos, 'a renamed clip').toMatchObject({ encoded: 0, cached: 1 });
  expect(codesByName(renamed)).toMatchObject({ 'b c.webm': 'superseded' });
  expect(renamed.manifest.videos['b c.mp4'].poster).toBe('b c.poster.png');
  expect(project.text('dist/img/b c.hls-96.m3u8')).toContain('URI="b%20c.hls-96.mp4"');

  await project.build({ video: true });
  expect(project.list()).toEqual(['b c.mp4', 'b c.poster.png', 'imgpipe.json']);
  // The manifest alone has to tell which files are imgpipe's.
  project.remove('cache');
  await project.clean();
  expect(project.list()).toEqual([]);
});

videoTest('a copy of the source is replaced, any other file stays, and a damaged cache is made again', async () => {
  const located = clip({ args: '-metadata location=+51.5334-000.1255/' });
  const copies = { 'dist/img/a.mp4': located, 'dist/img/b.mp4': 'mine', 'dist/img/b.mov': located };
  const project = createProject({ ...inSource({ 'a.mp4': located, 'b.mov': located }), ...copies }, CONFIG);
  const result = await project.build();
  expect(codesByName(result)).toEqual({ 'b.mp4': 'in-the-way', 'b.mov': 'location-published' });
  expect(project.text('dist/img/b.mp4')).toBe('mine');
  const published = project.read('dist/img/a.mp4');
  expect(published.includes('loci'), 'a location in a.mp4').toBe(false);

  const [cached] = project.list('cache').filter((name) => name.includes('h264'));
  project.write({ [`cache/${cached}`]: project.read(`cache/${cached}`).fill(0, 100, 200) });
  project.remove('dist');
  expect(codes(await project.build())).toEqual([]);
  expect(project.read('dist/img/a.mp4')).toEqual(published);
});

videoTest('shards encode each clip once, and the final build needs no ffmpeg', async () => {
  const project = createProject(inSource({ 'a.mp4': RED, 'b.mov': BLUE }), { ...CONFIG, formats: ['webp'] });
  let encoded = 0;
  for (const number of [1, 2]) {
    encoded += (await project.build({ shard: `${number}/2`, cacheDir: `shard${number}` })).videos?.encoded ?? 0;
    if (project.has(`shard${number}`)) cpSync(project.at(`shard${number}`), project.at('cache'), { recursive: true });
  }
  expect(encoded).toBe(2);
  const files = project.list('cache/imgpipe-v1/images');
  const result = await project.build({ video: { ffmpeg: './none' }, limits: { cacheSize: 1 } });
  expect(result).toMatchObject({ diagnostics: [], videos: { cached: 2 } });
  expect(project.list('cache/imgpipe-v1/images'), 'the cache after the final build').toEqual(files);
  expect(project.list()).toContain('b.poster.webp');
});

// Times publishing many small files to Ceph's gateway on loopback, against rclone.
import { spawnSync } from 'node:child_process';
import { HAS_CEPH, KEYS, REGION, requestS3, startCeph } from '../../test/support/s3/ceph.mjs';
import { IMGPIPE, race, ratio, remove, run, seconds, write } from '../measure.mjs';

const FILES = Number(process.env.IMGPIPE_BENCH_FILES ?? 5000);
const FOLDERS = 50;
const EXTENSIONS = ['avif', 'webp', 'avif', 'webp', 'css', 'html'];
/** These flags give rclone as many requests at once as imgpipe has, and spare it every request that it can do without. */
const TUNED = ['--checksum', '--fast-list', '--transfers=32', '--checkers=32', '--s3-no-head', '--s3-no-check-bucket'];

function siteFiles() {
  const files = {};
  for (let index = 0; index < FILES; index++) {
    const name = `dist/${index % FOLDERS}/${index}.${EXTENSIONS[index % EXTENSIONS.length]}`;
    files[name] = Buffer.alloc(1000 + ((index * 37) % 7000), `${index} `);
  }
  return files;
}

/** Neither tool gets any of the machine's own variables, so both know only the loopback server and its keys. */
function environmentFor(endpoint, home) {
  return {
    PATH: process.env.PATH,
    HOME: home,
    AWS_ACCESS_KEY_ID: KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
    AWS_REGION: REGION,
    AWS_EC2_METADATA_DISABLED: 'true',
    RCLONE_CONFIG_STORE_TYPE: 's3',
    RCLONE_CONFIG_STORE_PROVIDER: 'Ceph',
    RCLONE_CONFIG_STORE_ENDPOINT: endpoint,
    RCLONE_CONFIG_STORE_REGION: REGION,
    RCLONE_CONFIG_STORE_ACCESS_KEY_ID: KEYS.accessKeyId,
    RCLONE_CONFIG_STORE_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
  };
}

export async function publish({ folder, runs, print }) {
  if (!HAS_CEPH || spawnSync('rclone', ['version']).error) {
    print('publish', 'skipped', 'It needs rclone, radosgw, ceph-mon and ceph-osd on PATH');
    return;
  }
  write(folder, siteFiles());
  const { endpoint, stop } = await startCeph();
  try {
    const env = environmentFor(endpoint, folder);
    const rclone = (flags) => (bucket) =>
      run(['sync', 'dist', `store:${bucket}`, ...flags], folder, { program: 'rclone', env });
    const tools = {
      imgpipe: (bucket) =>
        run([IMGPIPE, 'publish', 'dist', '--to', `s3://${bucket}`, '--endpoint', endpoint, '--quiet'], folder, { env }),
      tuned: rclone(TUNED),
      plain: rclone([]),
    };
    const buckets = {};
    let made = 0;
    const contenders = (before) =>
      Object.fromEntries(
        Object.entries(tools).map(([name, tool]) => [
          name,
          async () => {
            await before(name);
            return tool(buckets[name]);
          },
        ]),
      );
    const startAfresh = async (name) => {
      buckets[name] = `bench-${made++}`;
      await requestS3(endpoint, 'PUT', `/${buckets[name]}`);
      if (name === 'imgpipe') remove(folder, 'node_modules');
    };
    const first = await race(runs, contenders(startAfresh));
    const keepAll = () => {};
    const unchanged = await race(Math.max(runs, 3), contenders(keepAll));
    const loseCache = (name) => name === 'imgpipe' && remove(folder, 'node_modules');
    const uncached = await race(Math.max(runs, 3), contenders(loseCache));
    const cases = { first, unchanged, 'unchanged, with no local cache': uncached };
    for (const [name, { imgpipe, tuned, plain }] of Object.entries(cases))
      print(
        `Publishing ${FILES} small files, ${name}, against rclone`,
        `${ratio(tuned.seconds / imgpipe.seconds)} as fast as tuned, ${ratio(plain.seconds / imgpipe.seconds)} as plain`,
        `${seconds(imgpipe)} against ${seconds(tuned)} and ${seconds(plain)}`,
        `CPU ${imgpipe.cpu.toFixed(2)} s against ${tuned.cpu.toFixed(2)} s and ${plain.cpu.toFixed(2)} s`,
      );
  } finally {
    await stop();
  }
}

import { nameGroupOf } from '../../src/mirror/plan/names.js';
import { isInShard } from '../../src/mirror/shard/partition.js';
import { jpeg } from './pictures.js';

/** The first name of the form `<prefix><n>.jpg` that falls to a shard. */
export function nameIn(number, total, prefix = 'p') {
  for (let n = 0; ; n++) {
    const name = `${prefix}${n}.jpg`;
    if (isInShard(nameGroupOf(name), { number, total })) return name;
  }
}

/** A distinct photo for each of `total` shards. */
export async function oneEach(total, prefix = 'p', seed = 0) {
  const files = {};
  for (let number = 1; number <= total; number++)
    files[`src/img/${nameIn(number, total, prefix)}`] = await jpeg(64, 48, seed + number);
  return files;
}

import { ImgpipeError } from '../../base/diagnostic.js';
import { digest } from '../../base/files/digest.js';

export interface Shard {
  /** The number runs from 1 to `total`. */
  number: number;
  total: number;
}

export function parseShard(given: unknown): Shard {
  const refuse = (fix: string): never => {
    throw new ImgpipeError('config-invalid', `shard is ${JSON.stringify(given)}. ${fix}`);
  };
  const match = typeof given === 'string' ? /^(\d{1,9})\/(\d{1,9})$/.exec(given) : null;
  const [number, total] = [Number(match?.[1]), Number(match?.[2])];
  if (!match || total === 0) refuse('Give its number and how many shards there are, such as 2/8.');
  const range = `Use 1/${total} to ${total}/${total}`;
  if (number === 0) refuse(`Shards count from 1. ${range}, and add 1 to an index that counts from 0.`);
  if (number > total) refuse(`Its number is over the total. ${range}.`);
  return { number, total };
}

/**
 * Only the group's name decides, and that is the same on every system. So no file is read, other sources do not matter,
 * and a RAW goes with its JPEG. Users rely on a source staying in its shard, so this must not change.
 */
export function isInShard(group: string, { number, total }: Shard): boolean {
  return Number.parseInt(digest(group).slice(0, 12), 16) % total === number - 1;
}

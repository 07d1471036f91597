// Overwrites private bytes where they stand, and records what they were. Searching a file means blanking a copy of it.
import type { OpenFile } from '../containers/top-boxes.js';

export type Secret = 'location' | 'serial-number';

/** Ends the search of a file that would take too long. */
export class TooTangled extends Error {}

/** An honest file is gone over a few times. One whose parts overlap or unpack without end is given up on. */
const PASSES = 32;
const SPARE_BYTES = 256_000_000;
/** Reading from a file at all takes about as long as going over this many bytes. */
const READ_COST = 1024;

export class Blanker {
  readonly found = new Set<Secret>();
  /** Why the file cannot be cleaned, in words that follow its name. */
  obstacle: string | undefined;
  /** The number of changes so far, by which a caller can tell whether a part has changed. */
  changes = 0;
  /** A RAW file is developed with the help of its maker note, so most of the note has to stay. */
  keepsMakerNotes = false;
  #bytesLeft: number;

  constructor(fileSize: number) {
    this.#bytesLeft = fileSize * PASSES + SPARE_BYTES;
  }

  /** Counts work on so many bytes. */
  spend(bytes: number): void {
    this.#bytesLeft -= bytes;
    if (this.#bytesLeft < 0) throw new TooTangled();
  }

  note(secret: Secret): void {
    this.found.add(secret);
    this.changes++;
  }

  /** Fills `bytes` unless they hold only zeros and spaces, and tells whether it did. */
  erase(bytes: Buffer, secret: Secret, filler = 0): boolean {
    this.spend(bytes.length);
    if (bytes.every((byte) => byte === 0 || byte === 0x20)) return false;
    bytes.fill(filler);
    this.note(secret);
    return true;
  }

  /** Runs `blank`, and tells whether it changed anything. */
  isChangedBy(blank: () => void): boolean {
    const before = this.changes;
    blank();
    return this.changes > before;
  }

  /** Blanks a part of a file that is not held in memory. */
  edit(file: OpenFile, start: number, length: number, blank: (bytes: Buffer) => void): void {
    const bytes = file.read(start, length);
    this.spend(bytes.length + READ_COST);
    if (this.isChangedBy(() => untilDamage(() => blank(bytes)))) file.write(start, bytes);
  }

  /** Blanks data that is stored in pieces as if it were one. */
  joined(pieces: Buffer[], blank: (whole: Buffer) => void): boolean {
    const whole = Buffer.concat(pieces);
    if (!this.isChangedBy(() => blank(whole))) return false;
    let at = 0;
    for (const piece of pieces) at += whole.copy(piece, 0, at);
    return true;
  }

  /** Blanks data that is written as hex or base64 in lines, which keep their lengths. */
  encoded(text: Buffer, encoding: 'hex' | 'base64', blank: (data: Buffer) => void): void {
    const runs = [...text.toString('latin1').matchAll(/&#\w+;|([\w+/=]+)/g)].filter(([, digits]) => digits);
    const lines = runs.map((run) => text.subarray(run.index, run.index + run[0].length));
    this.joined(lines, (digits) => {
      const data = Buffer.from(digits.toString('latin1'), encoding);
      blank(data);
      digits.write(data.toString(encoding), 'latin1');
    });
  }
}

export function* offsetsOf(bytes: Buffer, signature: string): Generator<number> {
  const wanted = Buffer.from(signature, 'latin1');
  for (let at = bytes.indexOf(wanted); at >= 0; at = bytes.indexOf(wanted, at + 1)) yield at;
}

/** Runs a reader of a structure that may be damaged. What it blanked before it met the damage stays blanked. */
export function untilDamage(read: () => void): void {
  try {
    read();
  } catch (error) {
    if (error instanceof TooTangled || (error as NodeJS.ErrnoException).syscall) throw error;
  }
}

/** Runs `blank` on a file of `size` bytes, and returns the record of what it found. */
export function search(size: number, blank: (blanker: Blanker) => void): Blanker {
  const blanker = new Blanker(size);
  try {
    blank(blanker);
  } catch (error) {
    // Parts that are nested too deeply end in a RangeError.
    if (!(error instanceof TooTangled || error instanceof RangeError)) throw error;
    blanker.obstacle = 'has metadata that is too large or too tangled to be searched for a location';
  }
  return blanker;
}

/** Admits work by its decoded size, first come first served. A picture larger than the whole budget runs alone. */
export class PixelBudget {
  readonly #limit: number;
  readonly #held = new Map<object, number>();
  readonly #waiting = new Map<object, { pixels: number; admit: () => void }>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  request(holder: object, pixels: number, admit: () => void): void {
    this.#waiting.set(holder, { pixels, admit });
    this.shrink(holder, 0);
  }

  shrink(holder: object, pixels: number): void {
    if (pixels === 0) this.#held.delete(holder);
    else if (pixels < (this.#held.get(holder) ?? 0)) this.#held.set(holder, pixels);
    for (const [next, wanted] of this.#waiting) {
      const inUse = [...this.#held.values()].reduce((sum, held) => sum + held, 0);
      if (inUse > 0 && inUse + wanted.pixels > this.#limit) return;
      this.#waiting.delete(next);
      this.#held.set(next, wanted.pixels);
      wanted.admit();
    }
  }

  release(holder: object): void {
    this.#waiting.delete(holder);
    this.shrink(holder, 0);
  }
}

import type { Shortfall } from './held-back.js';

/** One choice that the planner made about an image. */
export interface Decision<Choice> {
  choice: Choice;
  /** The reason is in a user's words, and continues a sentence after "because". `--verbose` prints it. */
  reason: string;
  /** A shortfall is set if the choice costs the image a part of its benefit. The closing summary counts it. */
  shortfall?: Shortfall;
}

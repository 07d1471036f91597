// One script, which is read once however many pages use it.
import { type BackgroundReading, backgroundReadingOf } from './background-reading.js';
import { mentionsIn } from './mentions.js';
import { type Restyling, restylingOf } from './restyling.js';
import { type Sign, signsOf } from './signs.js';

/** A string may end in the word "import", as a highlighter's keywords do. What follows it then starts as no specifier does. */
const STATIC_IMPORT =
  /(?:^|[\s;}])(?:import|(?:import|export)[\s{*][\w$\s,{}*]{0,2000}?from)\s*["']([\w@./#~][^"'\n]*)["']/g;
const DYNAMIC_IMPORT = /\bimport\(\s*["'`]([^"'`\n$]+)["'`]\s*\)/g;
const SRC_OWNER = /\b(\w{1,80})\.src\s*=[^=]/g;

export interface Script {
  signs: Set<Sign>;
  /** The image files and folders that the script names, as `mentionsIn` gives them. */
  mentions: string[];
  /** The variables whose `src` the script sets. An element's id is a variable too. */
  srcOwners: string[];
  /** The URLs of the script's imports, as they are written. */
  imports: string[];
  importsOnDemand: string[];
  restyling: Restyling;
  backgroundReading: BackgroundReading | undefined;
}

export function readScript(text: string): Script {
  const capturesOf = (pattern: RegExp): string[] => [
    ...new Set([...text.matchAll(pattern)].map(([, one = '']) => one)),
  ];
  return {
    signs: signsOf(text),
    mentions: mentionsIn(text),
    srcOwners: capturesOf(SRC_OWNER),
    imports: capturesOf(STATIC_IMPORT),
    importsOnDemand: capturesOf(DYNAMIC_IMPORT),
    restyling: restylingOf(text),
    backgroundReading: backgroundReadingOf(text),
  };
}

// Takes what the guard shares, so that both scripts work on the same pictures.
import { MARKER } from '../../markers.js';
import type { Guard } from '../main.js';

export const [
  pageRules,
  pictureOf,
  parseFiles,
  chooseFile,
  showFile,
  setOurs,
  takeBack,
  onError,
  checksum,
  fileWidthOf,
] = (document as unknown as Record<symbol, Guard>)[Symbol.for(MARKER)] as Guard;

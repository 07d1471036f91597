// Describes the phone that downloads are counted for.

import { type Device, parseMedia } from '../../page/css/media.js';
import { PHONE as PHONE_SCREEN } from '../../page/layout/screens.js';

export const PHONE: Device = {
  ...PHONE_SCREEN,
  keywords: new Map([
    ['orientation', 'portrait'],
    ['hover', 'none'],
    ['pointer', 'coarse'],
    ['scripting', 'enabled'],
    ['display-mode', 'browser'],
    ['forced-colors', 'none'],
    ['prefers-color-scheme', 'light'],
    ['prefers-contrast', 'no-preference'],
    ['prefers-reduced-motion', 'no-preference'],
  ]),
};

const SHOWN_TYPES =
  /^\s*(image\/(avif|webp|jxl|p?jpe?g|a?png|gif|bmp|svg\+xml|x-icon|vnd\.microsoft\.icon)\s*(;|$)|$)/i;

/** Whether the phone shows a media type. An image that states no type is taken to be shown. */
export const showsType = (type = ''): boolean => SHOWN_TYPES.test(type);

export const matchesPhone = (media = ''): boolean => parseMedia(media).matches(PHONE);

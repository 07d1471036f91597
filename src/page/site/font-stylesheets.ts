// Recognises a stylesheet of fonts or icons on another host. Such a file is never fetched, so its URL has to tell.

/** These hosts serve nothing but fonts and icons. */
const FONT_HOST =
  /^(web)?(fonts?|icons?)\.|(^|\.)(typekit|fontshare|fontawesome|typography|typenetwork|fonts|myfonts|cdnfonts|onlinewebfonts|fontlibrary|fontsource|fontcdn|nerdfonts|icomoon|icons8|lineicons|linearicons|iconscout|flaticon|boxicons|hugeicons)\.[a-z]+$|^rsms\.me$/;

/** Most sets say in a word of their name what they are, as `remixicon`, `hack-font` and `typeface-lato` do. */
const FONT_WORD = /(fonts?|icons?)$|^(typefaces?|font(source|face|ello|isto|awesome|s?api)|icomoon|iconoir)$/;
const OTHER_WORD = /^(silicon|lexicon|rubicon|helicon)s?$/;

/** The sets whose names have no such word. */
const FONT_NAME =
  /\b((f(on|or)t|fork|line)-?awesome|material-symbols|css\.gg|entypo|zocial|pretendard|fira-?code|inter-ui|jetbrains-?mono|computer-modern|lxgw-wenkai|open-iconic)\b/;

/** A framework's build without its icons is named after what it lacks, as in `bootstrap.no-icons.css`. */
const NEGATED = /\b(no|without|with)[-_.]?(web)?(fonts?|icons?)\b/;

/** Tells whether a stylesheet only defines fonts or icons, and so sizes no image. `url` is absolute. */
export function isFontStylesheet(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { hostname, pathname } = new URL(url);
  if (FONT_HOST.test(hostname)) return true;
  const path = pathname.toLowerCase();
  // jsDelivr joins several packages into one file, which holds only fonts if each of them does.
  return path.split(',').every((part) => {
    if (NEGATED.test(part)) return false;
    return FONT_NAME.test(part) || part.split(/[^a-z]+/).some((word) => FONT_WORD.test(word) && !OTHER_WORD.test(word));
  });
}

import manifest from 'virtual:imgpipe';
import { renderImage } from 'imgpipe/markup';

document.querySelector('main').innerHTML = Object.keys(manifest.images)
  .map((path) => renderImage(manifest, path, { alt: '', width: 300 }))
  .join(' ');

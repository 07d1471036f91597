// Gives the example in the current folder some photos.
import { paint } from './site/paint.mjs';

await paint('src/img');

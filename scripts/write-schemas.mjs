// Writes schemas/ from the compiled validators. `npm run schemas` compiles first, and formats the result.
import { writeFileSync } from 'node:fs';
import { imageOptions, preset } from '../lib/config/image-schema.js';
import { schema, sidecarEntry } from '../lib/config/schema.js';
import { buildJsonSchemas } from './json-schemas.mjs';

for (const [name, built] of Object.entries(buildJsonSchemas({ schema, sidecarEntry, imageOptions, preset })))
  writeFileSync(new URL(`../schemas/${name}`, import.meta.url), JSON.stringify(built));

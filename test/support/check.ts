import path from 'node:path';
import { createProject } from './project.js';

/** A project whose site holds `files`. */
export const siteOf = (files, config = undefined) =>
  createProject(Object.fromEntries(Object.entries(files).map(([name, content]) => [`dist/${name}`, content])), config);

/** Each finding as `file:line code`, sorted. */
export const placesOf = ({ diagnostics }) =>
  diagnostics.map(({ file, line, code }) => `${path.basename(file)}${line ? `:${line}` : ''} ${code}`).sort();

/** An image that gives no cause for a warning. */
export const img = (src, attributes = '') => `<img src="${src}" alt="" width="64" height="48" ${attributes}>`;

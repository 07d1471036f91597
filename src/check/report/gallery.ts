// Renders the report's thumbnails and its before-and-after sliders.

import path from 'node:path';
import { formatByteSize } from '../../base/byte-size.js';
import { count } from '../../base/messages.js';
import { nameOf } from '../../base/paths.js';
import type { ImageWeight } from '../weights.js';
import { html, type Markup, percentSaved } from './markup.js';
import type { Comparison } from './pictures.js';

export interface ImageWithThumbnail extends ImageWeight {
  thumbnail: string | undefined;
}

export const SLIDER_SCRIPT =
  "addEventListener('input',({target})=>target.parentNode.style.setProperty('--at',target.value+'%'))";

const typeOf = (file: string): string => path.extname(file).slice(1).toUpperCase();

function renderTile({ image, original, pages, alt, thumbnail }: ImageWithThumbnail): Markup {
  const saved = percentSaved(original.bytes, image.bytes);
  const facts = [image.isRaster && image.size && `${image.size.width} × ${image.size.height}`, count(pages, 'page')];
  return html`<li class="card">
    ${thumbnail ? html`<img src="${thumbnail}" alt="${alt}">` : html`<span class="blank">${typeOf(image.path)}</span>`}
    <div>
    <p class="weight"><b>${formatByteSize(image.bytes)}</b>
    ${saved > 0 && html`<span class="pill good" title="The original is ${formatByteSize(original.bytes)}">−${saved}%</span>`}</p>
    <p class="name" title="${image.path}">${nameOf(image.path)}</p>
    <p class="note">${facts.filter(Boolean).join(' · ')}</p>
    </div>
  </li>`;
}

export function renderHeaviest(images: ImageWithThumbnail[]): Markup {
  return html`<section id="images">
    <div class="heading"><h2>Heaviest images</h2></div>
    <ol class="tiles">${images.map(renderTile)}</ol>
  </section>`;
}

function renderSlider({ image, original, size, before, after, scaledTo }: Comparison): Markup {
  const name = path.basename(original.file);
  return html`<figure class="card" style="--ratio:${(size.width / size.height).toFixed(4)}">
    <div class="stage"><div class="slider">
    <img src="${after}" alt="${image.path}, as a phone downloads it">
    <img src="${before}" alt="${name}, the original" class="before">
    <span class="tag">Original · ${typeOf(name)} · ${formatByteSize(original.bytes)}</span>
    <span class="tag">Now · ${typeOf(image.path)} · ${formatByteSize(image.bytes)}</span>
    <input type="range" autocomplete="off" aria-label="How much of the original ${name} is shown">
    <span class="handle"></span>
    </div></div>
    <figcaption><span class="name">${name}</span>
    <span class="note">Left: the original${scaledTo && `, scaled to ${scaledTo} pixels wide and stored without loss`}.
    Right: the ${size.width} × ${size.height} file that a phone gets, not re-encoded.</span></figcaption>
  </figure>`;
}

export function renderComparisons(comparisons: Comparison[]): Markup | undefined {
  if (comparisons.length === 0) return undefined;
  return html`<section id="compare">
    <div class="heading"><h2>See the difference</h2><p class="note">Drag the line, or use the arrow keys</p></div>
    <div class="sliders">${comparisons.map(renderSlider)}</div>
  </section>`;
}

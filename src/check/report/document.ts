// Puts the HTML report together from its sections.

import { createHash } from 'node:crypto';
import { formatByteSize } from '../../base/byte-size.js';
import type { Diagnostic } from '../../base/diagnostic.js';
import { count } from '../../base/messages.js';
import { PHONE_DEVICE } from '../downloads/phone.js';
import type { PageWeight } from '../weights.js';
import { renderChart } from './chart.js';
import { renderFindings } from './findings.js';
import { type ImageWithThumbnail, renderComparisons, renderHeaviest, SLIDER_SCRIPT } from './gallery.js';
import { html, Markup, percentSaved } from './markup.js';
import type { Comparison } from './pictures.js';
import { STYLE } from './style.js';

/** All that the report shows. The files of pages and findings are relative to the web root. */
export interface ReportData {
  title: string | undefined;
  pages: PageWeight[];
  pageBudget: number;
  /** How many different files the phone downloads. */
  imageCount: number;
  heaviest: ImageWithThumbnail[];
  comparisons: Comparison[];
  findings: Diagnostic[];
}

/** This tag tells a report from a person's own file. It is a stored format. */
export const GENERATOR = '<meta name="generator" content="imgpipe check">';

const POLICY = `default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${createHash('sha256').update(SLIDER_SCRIPT).digest('base64')}'`;

function figure(label: string, value: string, note: string, tone = ''): Markup {
  return html`<div class="${tone}"><dt>${label}</dt><dd><b>${value}</b><span>${note}</span></dd></div>`;
}

function renderHeader({ title, pages, imageCount, findings }: ReportData): Markup {
  const sum = (key: 'bytesBefore' | 'bytesAfter'): number => pages.reduce((total, page) => total + page[key], 0);
  const before = sum('bytesBefore');
  const after = sum('bytesAfter');
  const average = (bytes: number): string => formatByteSize(Math.round(bytes / Math.max(1, pages.length)));
  const saved = percentSaved(before, after);
  const [top] = pages.toSorted((a, b) => b.bytesAfter - a.bytesAfter);
  const errors = findings.filter(({ level }) => level === 'error').length;
  const warnings = count(findings.filter(({ level }) => level === 'warn').length, 'warning');
  let headline = html`A phone downloads <em>${average(after)}</em> of images a page`;
  if (saved > 0) headline = html`Images are <em>${saved}% lighter</em> on a phone`;
  if (imageCount === 0) headline = html`A phone downloads no images from this site`;
  if (imageCount === 0 && findings.some(({ code }) => code === 'scripts-not-weighed'))
    headline = html`The pictures that scripts load are <em>not weighed</em>`;
  const hasCdn = findings.some(({ code }) => code === 'not-weighed');
  if (hasCdn) headline = html`The images from the CDN are <em>not weighed</em>`;
  return html`<header>
    <p class="eyebrow"><b>Image report</b>${title && html`<span>${title}</span>`}</p>
    <h1>${headline}</h1>
    <p class="lead">Across ${count(pages.length, 'page')} and ${count(imageCount, 'image')}.
    ${hasCdn && 'These figures count only the images that do not come from the CDN.'}
    ${!hasCdn && saved <= 0 && imageCount > 0 && 'Nothing is saved yet.'}</p>
    <dl class="figures">
      ${figure('Average page', average(after), saved > 0 ? `down from ${average(before)}` : 'of images')}
      ${
        saved > 0
          ? figure('Saved', formatByteSize(before - after), 'over all pages', 'good')
          : figure('All pages', formatByteSize(after), 'each visited once')
      }
      ${figure('Heaviest page', formatByteSize(top?.bytesAfter ?? 0), top?.file ?? '')}
      ${figure('Findings', errors > 0 ? count(errors, 'error') : 'No errors', warnings, errors > 0 ? 'bad' : '')}
    </dl>
  </header>`;
}

export function renderReport(data: ReportData): string {
  return html`<!doctype html>
    <html lang="en">
    <head>
    <meta charset="utf-8">
    ${new Markup(GENERATOR)}
    <meta http-equiv="Content-Security-Policy" content="${POLICY}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Image report${data.title && `: ${data.title}`}</title>
    <link rel="icon" href="data:,">
    <style>${new Markup(STYLE)}</style>
    </head>
    <body>
    ${renderHeader(data)}
    <main>
    ${data.imageCount > 0 && [renderChart(data.pages, data.pageBudget), renderHeaviest(data.heaviest)]}
    ${renderComparisons(data.comparisons)}
    ${renderFindings(data.findings)}
    </main>
    <footer>Made by <code>imgpipe check</code>. Bytes are worked out from the markup and CSS, for a first visit that
    scrolls through the page on a ${PHONE_DEVICE.width} × ${PHONE_DEVICE.height} screen at ${PHONE_DEVICE.density}×. Images from other hosts,
    or that scripts add, are not counted. An original is the source file, or else the file that the page names.</footer>
    <script>${new Markup(SLIDER_SCRIPT)}</script>
    </body>
    </html>
  `.text;
}

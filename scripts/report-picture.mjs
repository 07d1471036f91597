// Takes the README's picture of the report on the example site. Run `npm run example` first, and set CHROME_PATH.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { check } from 'imgpipe';
import { chromium } from 'playwright-core';
import sharp from 'sharp';

const folder = mkdtempSync(path.join(tmpdir(), 'imgpipe-report-'));
const report = path.join(folder, 'report.html');
await check({ report });
const browser = await chromium.launch({ executablePath: process.env.CHROME_PATH });
const page = await browser.newPage({ viewport: { width: 1160, height: 822 }, deviceScaleFactor: 1.5 });
await page.goto(pathToFileURL(report).href);
await sharp(await page.screenshot())
  .webp({ quality: 88 })
  .toFile('docs/report.webp');
await browser.close();
rmSync(folder, { recursive: true });

// Reads Content-Security-Policies, to tell whether imgpipe may add a <style> or a linked stylesheet to a page.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import type { Settings } from '../config/settings.js';
import { readText } from '../files/text-encoding.js';
import { attribute, type Document } from './dom.js';

/** What the Content-Security-Policies of a page allow. */
export interface StylePolicy {
  /** A `<style>` element is allowed. */
  inline: boolean;
  /** A stylesheet from the site itself is allowed. */
  file: boolean;
}

const HOST_FILES = ['_headers', 'netlify.toml', 'vercel.json', '.htaccess'];

function sourcesOf(policy: string): string | undefined {
  for (const directive of ['style-src-elem', 'style-src', 'default-src']) {
    const [, sources] = new RegExp(`(?:^|[\\s;:"',])${directive}(?![\\w-])([^;"]*)`, 'i').exec(policy) ?? [];
    if (sources !== undefined) return sources.toLowerCase();
  }
  return undefined;
}

function narrow(allowed: StylePolicy, policy: string, base: string): StylePolicy {
  const sources = sourcesOf(policy);
  if (sources === undefined) return allowed;
  const host = URL.canParse(base) ? new URL(base).host : undefined;
  return {
    // A nonce or a hash switches 'unsafe-inline' off.
    inline: allowed.inline && sources.includes("'unsafe-inline'") && !/'(nonce|sha\d+)-/.test(sources),
    file:
      allowed.file && (/'self'|\s(\*|https?:)(\s|$)/.test(sources) || (host !== undefined && sources.includes(host))),
  };
}

/**
 * Reads the policies in the hosting config files. Each is assumed to apply to every page, which at worst links a
 * stylesheet that could have been inline.
 */
export function readHostPolicy({ site, cwd, configFile, base }: Settings): StylePolicy {
  let allowed = { inline: true, file: true };
  for (const folder of new Set([site, configFile ? path.dirname(configFile) : cwd])) {
    for (const name of HOST_FILES) {
      let text: string;
      try {
        text = readText(readFileSync(path.join(folder, name))).text.replace(/^\s*#.*/gm, '');
      } catch {
        continue;
      }
      for (const policy of text.split(/content-security-policy/i)) {
        if (!/^-report-only/i.test(policy))
          allowed = narrow(allowed, name === '_headers' ? policy.replace(/\n/g, ';') : policy, base);
      }
    }
  }
  return allowed;
}

export function pagePolicy({ elements }: Document, host: StylePolicy, base: string): StylePolicy {
  return elements
    .filter(
      (element) =>
        element.tagName === 'meta' &&
        attribute(element, 'http-equiv')?.trim().toLowerCase() === 'content-security-policy',
    )
    .reduce((allowed, meta) => narrow(allowed, attribute(meta, 'content') ?? '', base), host);
}

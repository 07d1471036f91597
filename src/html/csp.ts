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

/** Returns the source list of the directive that governs stylesheets, if the policy has one. */
function sourcesOf(policy: string): string | undefined {
  for (const directive of ['style-src-elem', 'style-src', 'default-src']) {
    const sources = new RegExp(`(?:^|[\\s;:"',])${directive}(?![\\w-])([^;"]*)`, 'i').exec(policy)?.[1];
    if (sources !== undefined) return sources.toLowerCase();
  }
  return undefined;
}

/** Applies one more policy. A browser allows only what every policy allows. */
function narrow(allowed: StylePolicy, policy: string, base: string): StylePolicy {
  const sources = sourcesOf(policy);
  if (sources === undefined) return allowed;
  const host = URL.canParse(base) ? new URL(base).host : undefined;
  // A nonce or a hash switches 'unsafe-inline' off.
  const allowsInline = sources.includes("'unsafe-inline'") && !/'(nonce|sha\d+)-/.test(sources);
  const allowsFile = /'self'|\s(\*|https?:)(\s|$)/.test(sources) || (host !== undefined && sources.includes(host));
  return { inline: allowed.inline && allowsInline, file: allowed.file && allowsFile };
}

/**
 * Reads the policies in the hosting config files. Each is assumed to apply to every page, which at worst links a
 * stylesheet that could have been inline.
 */
export function readHostPolicy({ site, cwd, configFile, base }: Settings): StylePolicy {
  let allowed = { inline: true, file: true };
  const projectFolder = configFile ? path.dirname(configFile) : cwd;
  for (const folder of new Set([site, projectFolder])) {
    for (const name of HOST_FILES) {
      let text: string;
      try {
        text = readText(readFileSync(path.join(folder, name))).text.replace(/^\s*#.*/gm, '');
      } catch {
        continue;
      }
      for (const policy of text.split(/content-security-policy/i)) {
        if (/^-report-only/i.test(policy)) continue;
        // In `_headers` a policy has no quotes around it, so the end of a line has to end a directive.
        const directives = name === '_headers' ? policy.replace(/\n/g, ';') : policy;
        allowed = narrow(allowed, directives, base);
      }
    }
  }
  return allowed;
}

/** Narrows the host's policy by those in the page's `<meta>` tags. */
export function pagePolicy({ elements }: Document, host: StylePolicy, base: string): StylePolicy {
  let allowed = host;
  for (const element of elements) {
    if (element.tagName !== 'meta') continue;
    if (attribute(element, 'http-equiv')?.trim().toLowerCase() !== 'content-security-policy') continue;
    allowed = narrow(allowed, attribute(element, 'content') ?? '', base);
  }
  return allowed;
}

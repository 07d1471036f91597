// The schema of the `cdn` key, which is a name, an object or a function.
import * as v from 'valibot';
import { HOST_PROVIDERS, SERVICE_PROVIDERS } from '../markup/cdn-providers.js';
import {
  anyForm,
  hint,
  inOwnSpelling,
  isRecord,
  matches,
  NOTHING,
  needs,
  oneOf,
  options,
  rule,
  TEXT,
  text,
} from './validators.js';

type ServiceProvider = (typeof SERVICE_PROVIDERS)[number];

const EXAMPLES: Record<ServiceProvider, string> = {
  cloudinary: "url: 'https://res.cloudinary.com/CLOUD_NAME'",
  imgix: "url: 'https://example.imgix.net'",
  sirv: "url: 'https://example.sirv.com'",
  bunny: "url: 'https://example.b-cdn.net'",
  pixelpuppy: "project: 'my-project'",
};

const isHostProvider = (name: unknown): boolean => HOST_PROVIDERS.some((provider) => provider === name);
const isServiceProvider = (name: unknown): name is ServiceProvider =>
  SERVICE_PROVIDERS.some((provider) => provider === name);
const refusal = (fix: string): v.GenericSchema => rule(() => false, fix, NOTHING);

/** A name or a password in the address would be published in every page. */
const isAddress = (value: unknown): boolean =>
  matches(value, /^https?:\/\/[^\s?#@/][^\s?#@]*$/i) && URL.canParse(value as string);

export const cdnOptions = {
  provider: oneOf(...SERVICE_PROVIDERS),
  url: rule(isAddress, "Use the CDN's address with no query or password, such as 'https://example.imgix.net'.", TEXT),
  project: text('my-project'),
};

const anyService = needs(options(cdnOptions), ['provider'], `Add provider: one of ${SERVICE_PROVIDERS.join(', ')}.`);
const anyHost = oneOf(...HOST_PROVIDERS);

function schemaForObject(value: Record<string, unknown>): v.GenericSchema {
  const provider = inOwnSpelling(value.provider);
  if (isHostProvider(provider)) return refusal(`That CDN takes no options. Write cdn: '${provider}'.`);
  if (!isServiceProvider(provider)) return anyService;
  if (provider === 'pixelpuppy') return needs(anyService, ['project'], `Add ${EXAMPLES[provider]}.`);
  if (value.project !== undefined) return refusal("Only 'pixelpuppy' takes a project. Remove that key.");
  if (provider === 'cloudinary' && matches(value.url, /^https?:\/\/res\.cloudinary\.com\/?$/i))
    return refusal(`Add your cloud's name to the address, as in ${EXAMPLES[provider]}.`);
  return needs(anyService, ['url'], `Add ${EXAMPLES[provider]}.`);
}

export const cdnSchema = anyForm([oneOf(false), anyHost, anyService], (value) => {
  if (value === false || typeof value === 'function') return v.any();
  if (isRecord(value)) return schemaForObject(value);
  const name = inOwnSpelling(value);
  if (isHostProvider(name)) return anyHost;
  if (isServiceProvider(name)) return refusal(`Write { provider: '${name}', ${EXAMPLES[name]} }.`);
  const near = hint(value, [...HOST_PROVIDERS, ...SERVICE_PROVIDERS]);
  return refusal(`Use 'netlify', 'vercel', 'cloudflare', { provider, url }, a function or false.${near}`);
});

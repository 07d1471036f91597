// Writes the URLs of the image CDNs that imgpipe knows. The loader for Next runs this in browsers, so it imports nothing
// from Node. Each URL asks for a width only, and leaves the format to the CDN wherever the CDN can choose one.
import { encodePath } from './url.js';

/** The CDNs that answer on the site's own host. */
export const HOST_PROVIDERS = ['netlify', 'vercel', 'cloudflare'] as const;
/** The CDNs that have a host of their own. */
export const SERVICE_PROVIDERS = ['cloudinary', 'imgix', 'sirv', 'bunny', 'pixelpuppy'] as const;

export type Provider = (typeof HOST_PROVIDERS)[number] | (typeof SERVICE_PROVIDERS)[number];

/** A known CDN with its settings. It is plain data, so that a script can hold it. */
export interface CdnService {
  provider: Provider;
  /** The CDN's address, with no slash at the end. It is empty for a CDN on the site's own host. */
  url: string;
  project?: string;
  /** The CDN accepts only these widths, which are ascending. Without this list, it accepts any. */
  widths?: number[];
  quality?: number;
}

/** The file that a CDN reads. */
interface SiteFile {
  /** The site's scheme and host. Only a CDN for which `needsSiteOrigin` holds uses it. */
  origin: string;
  /** The file's URL path, which is already encoded. */
  path: string;
}

type UrlBuilder = (service: CdnService, file: SiteFile, width: number) => string;

const isCloudinaryFetch = ({ provider, url }: CdnService): boolean =>
  provider === 'cloudinary' && url.endsWith('/image/fetch');

const cloudinaryUrl: UrlBuilder = (service, { origin, path }, width) => {
  const operations = `c_limit,f_auto,q_auto,w_${width}`;
  // Cloudinary decodes a fetched URL once before it asks for it, so that URL's own escapes are encoded again.
  if (isCloudinaryFetch(service))
    return `${service.url}/${operations}/${encodePath(origin + path).replaceAll('%3A', ':')}`;
  const [cloud, folder = ''] = service.url.split(/\/image\/upload(?=\/|$)/);
  // The version keeps Cloudinary from taking a folder such as `my_photos` for another operation.
  return `${cloud}/image/upload/${operations}/v1${folder}${path}`;
};

const URL_BUILDERS: Record<Provider, UrlBuilder> = {
  netlify: (_, { path }, width) => `/.netlify/images?url=${encodeURIComponent(path)}&w=${width}`,
  vercel: ({ quality }, { path }, width) => `/_vercel/image?url=${encodeURIComponent(path)}&w=${width}&q=${quality}`,
  // With `onerror`, a file that Cloudflare cannot resize is sent as it is.
  cloudflare: (_, { path }, width) =>
    `/cdn-cgi/image/width=${width},format=auto,fit=scale-down,onerror=redirect${path}`,
  cloudinary: cloudinaryUrl,
  imgix: ({ url }, { path }, width) => `${url}${path}?w=${width}&fit=max&auto=format`,
  sirv: ({ url }, { path }, width) => `${url}${path}?w=${width}&format=optimal&scale.option=noup`,
  bunny: ({ url }, { path }, width) => `${url}${path}?width=${width}`,
  pixelpuppy: ({ url, project = '' }, { origin, path }, width) => {
    const query = new URLSearchParams({ project, url: origin + path, format: 'webp', width: String(width) });
    return `${url}/api/image?${query}`;
  },
};

export function serviceUrl(service: CdnService, file: SiteFile, width: number): string {
  return URL_BUILDERS[service.provider](service, file, width);
}

/** Tells whether the CDN's URLs hold the whole URL of the file, and not only its path. */
export function needsSiteOrigin(service: CdnService): boolean {
  return service.provider === 'pixelpuppy' || isCloudinaryFetch(service);
}

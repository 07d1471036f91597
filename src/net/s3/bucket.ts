// The few S3 operations that imgpipe needs. A path is a key without the prefix that the config gives.
import { createHash } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { type BucketSettings, bucketUrlOf } from '../../config/buckets.js';
import { locateBucket, readCredentials } from './access.js';
import { BucketError } from './bucket-error.js';
import { type Body, Connection, type ConnectionOptions, type Request } from './connection.js';
import { elementsOf, textOf } from './xml.js';

/** Times are in whole seconds since 1970, by the store's clock. */
export interface ListedObject {
  path: string;
  bytes: number;
  /** This changes with the contents. It is often their MD5, but not after a multipart upload or with encryption. */
  etag: string;
  modifiedAt: number;
}

/** These are S3's limits for a key, and for an object that is sent in one request. */
export const MAX_KEY_BYTES = 1024;
export const MAX_OBJECT_BYTES = 5_000_000_000;

/** S3 signs with every character encoded but those that RFC 3986 calls unreserved. */
function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

const toSeconds = (date: string | undefined): number => Math.floor(Date.parse(date ?? '') / 1000);
const unquote = (etag = ''): string => etag.replaceAll('"', '');

const readAll = async (response: IncomingMessage): Promise<Buffer> => Buffer.concat(await response.toArray());

/** Reads one page of a listing. `next` is the token that asks for the following page. */
export function parseListing(xml: string, prefix: string): { objects: ListedObject[]; next: string | undefined } {
  const next = textOf(xml, 'NextContinuationToken') || undefined;
  const isTruncated = textOf(xml, 'IsTruncated') === 'true';
  if (!xml.includes('</ListBucketResult>') || (isTruncated && !next)) {
    const message =
      "does not answer with a whole list of objects. Check that the endpoint is the store's S3 API, and not its console or website.";
    throw new BucketError('bucket-failed', message);
  }
  // Some stores ignore the request to encode keys. Amazon writes a space as a plus sign.
  const isEncoded = textOf(xml, 'EncodingType') === 'url';
  const objects = elementsOf(xml, 'Contents').map((element): ListedObject => {
    const key = textOf(element, 'Key') ?? '';
    return {
      path: (isEncoded ? decodeURIComponent(key.replaceAll('+', ' ')) : key).slice(prefix.length),
      bytes: Number(textOf(element, 'Size')),
      etag: unquote(textOf(element, 'ETag')),
      modifiedAt: toSeconds(textOf(element, 'LastModified')),
    };
  });
  return { objects, next: isTruncated ? next : undefined };
}

export class Bucket {
  /** The time of the latest answer, by the store's clock. Machines that share a bucket need not agree on the time. */
  now = Math.floor(Date.now() / 1000);
  readonly #settings: BucketSettings;
  readonly #connection: Connection;

  /** Throws a `BucketError` if the credentials are missing. It makes no request. */
  constructor(settings: BucketSettings, options: ConnectionOptions) {
    this.#settings = settings;
    this.#connection = new Connection(locateBucket(settings, process.env), readCredentials(process.env), options);
  }

  urlOf(path = ''): string {
    return bucketUrlOf(this.#settings, path);
  }

  /** Lists all objects whose paths start with `start`. */
  async list(start = ''): Promise<ListedObject[]> {
    const { prefix } = this.#settings;
    const query = `?list-type=2&encoding-type=url&prefix=${encode(prefix + start)}`;
    const objects: ListedObject[] = [];
    let token: string | undefined;
    do {
      const target = token === undefined ? query : `${query}&continuation-token=${encode(token)}`;
      const xml = await this.#send({ method: 'GET', target, permission: 's3:ListBucket' }, readAll);
      const page = parseListing(String(xml), prefix);
      objects.push(...page.objects);
      token = page.next;
    } while (token !== undefined);
    return objects;
  }

  /** Returns what `read` makes of an object, or undefined if there is none. A retry calls `read` again. */
  get<T>(path: string, read: (contents: IncomingMessage) => Promise<T>): Promise<T | undefined> {
    return this.#send({ method: 'GET', target: this.#targetOf(path), permission: 's3:GetObject' }, read);
  }

  read(path: string): Promise<Buffer | undefined> {
    return this.get(path, readAll);
  }

  head(path: string): Promise<IncomingHttpHeaders | undefined> {
    return this.#sendForHeaders({ method: 'HEAD', target: this.#targetOf(path), permission: 's3:GetObject' });
  }

  /** Returns the new object's ETag. */
  async put(path: string, body: Body, headers: Record<string, string>): Promise<string> {
    const target = this.#targetOf(path);
    const answer = await this.#sendForHeaders({ method: 'PUT', target, permission: 's3:PutObject', headers, body });
    return unquote(answer?.etag);
  }

  async write(path: string, contents: Buffer, headers = { 'content-type': 'application/octet-stream' }): Promise<void> {
    const md5 = createHash('md5').update(contents).digest('hex');
    await this.put(path, { bytes: contents.length, md5, open: () => contents }, headers);
  }

  async delete(path: string): Promise<void> {
    await this.#sendForHeaders({ method: 'DELETE', target: this.#targetOf(path), permission: 's3:DeleteObject' });
  }

  close(): void {
    this.#connection.close();
  }

  #targetOf(path: string): string {
    return encode(this.#settings.prefix + path).replaceAll('%2F', '/');
  }

  #send<T>(request: Request, read: (response: IncomingMessage) => Promise<T>): Promise<T | undefined> {
    return this.#connection.send(request, (response) => {
      this.now = toSeconds(response.headers.date) || Math.floor(Date.now() / 1000);
      return read(response);
    });
  }

  #sendForHeaders(request: Request): Promise<IncomingHttpHeaders | undefined> {
    return this.#send(request, async (response) => {
      // The connection can be used again only after the body has been read.
      await response.toArray();
      return response.headers;
    });
  }
}

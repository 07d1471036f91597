const MAX_KEPT = 200;

/** A value from a cache that keeps only the entries that were used last. */
export function remember<T>(cache: Map<string, T>, key: string, make: () => T): T {
  const value = cache.has(key) ? (cache.get(key) as T) : make();
  cache.delete(key);
  cache.set(key, value);
  if (cache.size > MAX_KEPT) cache.delete(cache.keys().next().value as string);
  return value;
}

const MAX_ENTRIES = 200;

/**
 * Uses a Map as an LRU cache: returns the value for `key`, and calls `make` if there is none.
 * A Map keeps its keys in order of insertion, so the first key is the least recently used.
 */
export function remember<T>(cache: Map<string, T>, key: string, make: () => T): T {
  const value = cache.has(key) ? (cache.get(key) as T) : make();
  cache.delete(key);
  cache.set(key, value);
  if (cache.size > MAX_ENTRIES) cache.delete(cache.keys().next().value as string);
  return value;
}

/** A `Map` or a `WeakMap`. */
interface Store<Key, Value> {
  get(key: Key): Value | undefined;
  has(key: Key): boolean;
  set(key: Key, value: Value): unknown;
}

/**
 * Returns the map's value for a key, and computes and stores it first if there is none.
 * A promise is stored at once, so callers share the pending work, and a rejection is kept too.
 */
export function getOrCompute<Key, Value>(map: Store<Key, Value>, key: Key, compute: (key: Key) => Value): Value {
  const cached = map.get(key);
  if (cached !== undefined || map.has(key)) return cached as Value;
  const value = compute(key);
  map.set(key, value);
  return value;
}

/** Returns a function that calls `compute` once for each key and caches the result. */
export function memoize<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const cache = new Map<Key, Value>();
  return (key) => getOrCompute(cache, key, compute);
}

/** As `memoize`, but a result is kept no longer than its key. */
export function memoizeWeakly<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const cache = new WeakMap<Key, Value>();
  return (key) => getOrCompute(cache, key, compute);
}

/** Returns a function that calls `compute` on first use and caches the result. */
export function once<Value>(compute: () => Value): () => Value {
  let cache: { value: Value } | undefined;
  return () => (cache ??= { value: compute() }).value;
}

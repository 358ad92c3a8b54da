export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) obtain(groups, keyOf(item), () => []).push(item);
  return groups;
}

export function indexBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T> {
  return new Map(items.map((item) => [keyOf(item), item]));
}

interface Store<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: NoInfer<V>): unknown;
}

/** The value under a key, made on first use. */
export function obtain<K, V extends NonNullable<unknown>>(store: Store<K, V>, key: K, create: () => NoInfer<V>): V {
  let value = store.get(key);
  if (value === undefined) {
    value = create();
    store.set(key, value);
  }
  return value;
}

export function addTo<K>(totals: Map<K, bigint>, key: K, amount: bigint): void {
  totals.set(key, (totals.get(key) ?? 0n) + amount);
}

export function distinct<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

/** Those that pass the test, if any do; else all. */
export function preferring<T>(items: readonly T[], isBetter: (item: T) => boolean): readonly T[] {
  return items.some(isBetter) ? items.filter(isBetter) : items;
}

export function* chunks<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/** The groups that agree in every key, in the order of the keys. It builds no joint key, which is what takes the time. */
export function* groupsOf<T>(items: readonly T[], keys: readonly ((item: T) => string)[]): Generator<readonly T[]> {
  const pending = items.length > 0 ? [{ some: items, depth: 0 }] : [];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { some, depth } = next;
    const keyOf = keys[depth];
    if (!keyOf || some.length === 1) {
      yield some;
      continue;
    }
    const groups = groupBy(some, keyOf);
    for (const key of [...groups.keys()].sort().reverse())
      pending.push({ some: groups.get(key) as T[], depth: depth + 1 });
  }
}

/** For `sort`. Text compares by code unit, the same in every locale. */
export function compare<T extends string | number | bigint>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Nulls first, and then by code point: as the database sorts. */
export function compareTexts(a: string | null | undefined, b: string | null | undefined): number {
  if (a === b) return 0;
  if (typeof a !== 'string' || typeof b !== 'string') return typeof a === 'string' ? 1 : -1;
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

export function larger<T extends string | bigint>(a: T, b: T): T {
  return compare(a, b) < 0 ? b : a;
}

/** A copy for keeping. A slice of a string holds all of the string that it was cut from in memory. */
export function detached(text: string): string {
  return Buffer.from(text, 'utf16le').toString('utf16le');
}

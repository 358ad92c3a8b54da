import { escape as escapeValue } from 'sql-escaper';

// Bulk rows come in order of time, so most repeat the last one's.
let lastDate = { time: Number.NaN, literal: '' };

/** Values are written here, not by the driver: it is slow at it, and would use the zone of the process for dates. */
export function literalOf(value: unknown): string {
  // Between single quotes, nothing else has a meaning. Escaping the double quotes of JSON would slow every import.
  if (typeof value === 'string') return /['\\\0]/.test(value) ? escapeValue(value) : `'${value}'`;
  if (value === null || value === undefined) return 'NULL';
  if (typeof value === 'bigint' || typeof value === 'boolean' || Number.isFinite(value)) return String(value);
  if (Array.isArray(value)) return value.map(literalOf).join(',');
  if (!(value instanceof Date)) throw new TypeError(`SQL has no literal for ${String(value)}.`);
  const time = value.getTime();
  if (time !== lastDate.time) lastDate = { time, literal: `'${value.toISOString().slice(0, 23)}'` };
  return lastDate.literal;
}

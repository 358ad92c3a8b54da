import { escape as escapeValue } from 'sql-escaper';
import { isoOf } from '../lib/time.js';

function textOfDate(date: Date): string {
  return isoOf(date).slice(0, 23);
}

/** Values are written here, not by the driver: it is slow at it, and would use the zone of the process for dates. */
export function literalOf(value: unknown): string {
  // Between single quotes, nothing else has a meaning. Escaping the double quotes of JSON would slow every import.
  if (typeof value === 'string') return /['\\\0]/.test(value) ? escapeValue(value) : `'${value}'`;
  if (value === null || value === undefined) return 'NULL';
  if (typeof value === 'bigint' || typeof value === 'boolean' || Number.isFinite(value)) return String(value);
  if (Array.isArray(value)) return value.map(literalOf).join(',');
  if (!(value instanceof Date)) throw new TypeError(`SQL has no literal for ${String(value)}.`);
  return `'${textOfDate(value)}'`;
}

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n' };

/** As LOAD DATA reads a field by default. */
export function fieldOf(value: unknown): string {
  if (typeof value === 'string')
    return /[\\\t\n]/.test(value) ? value.replace(/[\\\t\n]/g, (mark) => ESCAPES[mark] as string) : value;
  if (value === null || value === undefined) return '\\N';
  return value instanceof Date ? textOfDate(value) : literalOf(typeof value === 'boolean' ? Number(value) : value);
}

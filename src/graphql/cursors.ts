import { raw, type Sql, sql } from '../db/sql.js';
import { badInput } from '../lib/errors.js';
import { isStorable } from '../lib/time.js';

/** A list's order. The columns together are unique. Only an ascending order may have a column that can be null. */
export interface Order<T> {
  columns: readonly OrderColumn<T>[];
  descending?: boolean;
}

interface OrderColumn<T> {
  name: keyof T & string;
  type: 'number' | 'time';
}

/** The order of writing. */
export const BY_SEQ = { columns: [{ name: 'seq', type: 'number' }] } as const;

/** By a time, and among equal times in the order of writing. */
export function byTime<const Time extends string, const Tie extends string = 'seq'>(
  time: Time,
  tie = 'seq' as Tie,
): { columns: [{ name: Time; type: 'time' }, { name: Tie; type: 'number' }] } {
  return {
    columns: [
      { name: time, type: 'time' },
      { name: tie, type: 'number' },
    ],
  };
}

function sortValue<T>(row: T, { name }: OrderColumn<T>): number | null {
  return row[name] === null ? null : Number(row[name]);
}

export function compareRows<T>({ columns, descending }: Order<T>): (a: T, b: T) => number {
  return (a, b) => {
    for (const column of columns) {
      const [left, right] = [sortValue(a, column), sortValue(b, column)];
      if (left === right) continue;
      const isBefore = left === null || (right !== null && left < right);
      return isBefore === Boolean(descending) ? 1 : -1;
    }
    return 0;
  };
}

export function orderBy<T>(table: string, { columns, descending }: Order<T>): Sql {
  return raw(columns.map(({ name }) => `${table}.${name}${descending ? ' DESC' : ''}`).join(', '));
}

export function cursorOf<T>(table: string, order: Order<T>, row: T): string {
  const values = order.columns.map((column) => sortValue(row, column) ?? '');
  return Buffer.from([table, ...values].join(':')).toString('base64url');
}

/** The rows that come after the cursor. Spelled with OR, which unlike a row comparison both servers index. */
export function afterCursor<T>(table: string, { columns, descending }: Order<T>, cursor: string): Sql {
  const [list, ...parts] = Buffer.from(cursor, 'base64url').toString().split(':');
  const isValid = (part: string, index: number): boolean =>
    /^(-?\d{1,15})?$/.test(part) && (columns[index]?.type === 'number' || isStorable(Number(part)));
  if (list !== table || parts.length !== columns.length || !parts.every(isValid)) {
    throw badInput('after', 'after must be a cursor from this list.');
  }

  return columns.reduceRight<Sql>((tieBreak, { name, type }, index) => {
    const column = raw(`${table}.${name}`);
    // Nulls sort first.
    if (parts[index] === '') return sql`(${column} IS NOT NULL OR ${tieBreak})`;
    const value = type === 'number' ? Number(parts[index]) : new Date(Number(parts[index]));
    return sql`(${column} ${raw(descending ? '<' : '>')} ${value} OR (${column} = ${value} AND ${tieBreak}))`;
  }, sql`FALSE`);
}

export function reversed<T>(order: Order<T>): Order<T> {
  return { ...order, descending: !order.descending };
}

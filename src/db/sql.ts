import { empty, join, raw, type Sql, sqltag as sql } from '@prisma/client/runtime/client';
import { chunks, distinct } from '../lib/collections.js';
import type { StoredDecimal } from '../lib/decimal.js';
import { badInput } from '../lib/errors.js';
import type { TimeBucket } from '../lib/ranges.js';
import type { Prisma } from './generated/prisma/client.js';

export { empty, join, raw, type Sql, sql };

/** A model's row, from Prisma or from SQL. Its decimals offer no arithmetic: that is for lib/decimal. */
export type Row<Model> = { [K in keyof Model]: Column<Model[K]> };
type Column<T> = T extends Prisma.Decimal ? StoredDecimal : T;

export interface Outcome {
  affectedRows: number;
  insertId: bigint;
}

/** DATETIME arrives as a Date, BOOLEAN as a boolean, DATE and DECIMAL as strings, BIGINT and COUNT as bigint. */
export interface Queryable {
  rows<T>(query: Sql): Promise<T[]>;
  run(statement: Sql): Promise<Outcome>;
  /** LOAD DATA LOCAL: only in a transaction, and where the server allows it. `bulk.ts` is what uses it. */
  load?: ((statement: string, data: readonly Buffer[]) => Promise<void>) | undefined;
}

export const TRUE = sql`TRUE`;
export const FALSE = sql`FALSE`;

export type Condition = Sql | false | null | undefined;

export function all(...conditions: Condition[]): Sql {
  const given = conditions.filter((condition): condition is Sql => Boolean(condition) && condition !== TRUE);
  return given.length === 0 ? TRUE : join(given, ') AND (', '(', ')');
}

export function isIn(column: string, values: readonly unknown[]): Sql {
  return values.length === 0 ? FALSE : sql`${raw(column)} IN (${values})`;
}

/** MariaDB turns a list of 1,000 values into a join, and MySQL gives up on ranges that outgrow their memory. */
export const MAX_KEYS_LISTED = 900;

/** The rows of a query for any number of keys, in lists so short that both servers keep to the index. */
export async function rowsFor<T, Key>(db: Queryable, keys: readonly Key[], query: (some: Key[]) => Sql): Promise<T[]> {
  const found: T[][] = [];
  for (const some of chunks(distinct(keys), MAX_KEYS_LISTED)) found.push(await db.rows<T>(query(some)));
  return found.flat();
}

/** An exact match; no condition when there is no value. */
export function equals(column: string, value: string | number | bigint | null | undefined): Condition {
  if (value === null || value === undefined) return undefined;
  // No stored identifier is this long, or has a trailing space, which MySQL would ignore.
  return typeof value === 'string' && (value.length > 2048 || value.endsWith(' '))
    ? FALSE
    : sql`${raw(column)} = ${value}`;
}

/** Any of the columns holds the text, whatever its case; no condition when there is no text. */
export function contains(columns: readonly string[], text: string | null | undefined): Condition {
  if (!text) return undefined;
  if (text.length > 255) throw badInput('search', 'search must have at most 255 characters.');
  const pattern = `%${text.replace(/[!%_]/g, '!$&')}%`;
  return join(
    columns.map((column) => sql`LOWER(${raw(column)}) LIKE LOWER(${pattern}) ESCAPE '!'`),
    ' OR ',
  );
}

/** What to group a long text by. MySQL would pad each key to the column's whole width, and spill it to disk. */
export function hashOf(column: string): Sql {
  return raw(`UNHEX(SHA2(${column}, 256))`);
}

/** Where the groups must also be in order. Bytes sort as the text does, and MySQL does not pad them. */
export function sortKeyOf(column: string | Sql): Sql {
  return sql`CAST(${typeof column === 'string' ? raw(column) : column} AS BINARY)`;
}

/** The first instant of the bucket that a time lies in. */
export function bucketOf(bucket: TimeBucket, time: string): Sql {
  const back = { HOUR: '0', DAY: '0', WEEK: `WEEKDAY(${time})`, MONTH: `DAYOFMONTH(${time}) - 1` }[bucket];
  const midnight = `CAST(DATE(${time}) - INTERVAL (${back}) DAY AS DATETIME)`;
  return raw(bucket === 'HOUR' ? `${midnight} + INTERVAL HOUR(${time}) HOUR` : midnight);
}

/** For arithmetic: next to a plain string parameter, MySQL would compute in floating point. */
export function decimal(value: string): Sql {
  return sql`CAST(${value} AS DECIMAL(38,18))`;
}

export async function firstRow<T>(db: Queryable, query: Sql): Promise<T | undefined> {
  return (await db.rows<T>(query))[0];
}

/** For statements that always answer with a row, such as a sum. */
export async function onlyRow<T>(db: Queryable, query: Sql): Promise<T> {
  const row = await firstRow<T>(db, query);
  if (!row) throw new Error(`Expected a row from: ${query.sql}`);
  return row;
}

export async function exists(db: Queryable, table: string, where: Sql): Promise<boolean> {
  return (await db.rows(sql`SELECT 1 FROM ${raw(table)} WHERE ${where} LIMIT 1`)).length > 0;
}

/** Holds the name until the transaction ends. For work that has no row of its own to lock. */
export async function lockName(tx: Queryable, name: string): Promise<void> {
  await tx.run(sql`INSERT INTO named_locks (name) VALUES (${name}) ON DUPLICATE KEY UPDATE name = name`);
}

import { type Entity, visible } from '../access/entity.js';
import { all, isIn, raw, rowsFor, sql } from '../db/sql.js';
import { groupBy, indexBy } from '../lib/collections.js';
import { notFound } from '../lib/errors.js';
import { type Columns, selectList, unionOf } from './batches.js';
import type { GraphContext } from './context.js';
import { sharedBatch } from './sharing.js';

type Key = string | number | bigint;
type Column<T> = keyof T & string;

function select<T>(
  ctx: GraphContext,
  entity: Entity<T>,
  column: Column<T>,
  keys: readonly Key[],
  columns?: Columns,
): Promise<T[]> {
  const from = sql`SELECT ${selectList(entity.table, unionOf([[column], columns]))} FROM ${raw(entity.table)}`;
  const rule = visible(entity, ctx.viewer);
  return rowsFor(ctx.db, keys, (some) => sql`${from} WHERE ${all(isIn(`${entity.table}.${column}`, some), rule)}`);
}

/** The visible rows that have the key in a column. For lists that are short by nature; others are connections. */
export function loadAll<T>(ctx: GraphContext, entity: Entity<T>, column: Column<T>, key: Key): Promise<T[]> {
  return ctx.batch(entity, `all ${column}`, key, async (keys) => {
    const found = groupBy(await select(ctx, entity, column, keys), (row): unknown => row[column]);
    return keys.map((wanted) => found.get(wanted) ?? []);
  });
}

/** Each key's row, with at least those columns; null if there is none, or the viewer may not see it. */
export function loadEach<T>(
  ctx: GraphContext,
  entity: Entity<T>,
  keys: readonly (Key | null)[],
  column = 'id' as Column<T>,
  columns?: Columns,
): Promise<(T | null)[]> {
  return sharedBatch(ctx, entity, column, { keys, columns }, async (reader, asked) => {
    const wanted = unionOf(asked.map((one) => one.columns));
    const given = asked.flatMap((one) => one.keys).filter((key) => key !== null);
    const found = indexBy(await select(reader, entity, column, given, wanted), (row): unknown => row[column]);
    return asked.map((one) => one.keys.map((key) => found.get(key) ?? null));
  });
}

export async function load<T>(
  ctx: GraphContext,
  entity: Entity<T>,
  key: Key | null,
  column?: Column<T>,
  columns?: Columns,
): Promise<T | null> {
  return key === null ? null : ((await loadEach(ctx, entity, [key], column, columns))[0] ?? null);
}

/** For a row that the rules let every reader of the referring row see. */
export function gone({ noun }: Pick<Entity<unknown>, 'noun'>): Error {
  return notFound(`The ${noun} was deleted, or passed out of your sight, during this request.`);
}

export async function loadRequired<T>(ctx: GraphContext, entity: Entity<T>, key: Key, column?: Column<T>): Promise<T> {
  return (await load(ctx, entity, key, column)) ?? Promise.reject(gone(entity));
}

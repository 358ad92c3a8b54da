import { type Entity, visible } from '../access/entity.js';
import { all, isIn, raw, sql } from '../db/sql.js';
import { distinct, groupBy } from '../lib/collections.js';
import { notFound } from '../lib/errors.js';
import type { GraphContext } from './context.js';

type Key = string | number | bigint;

/** The visible rows that have the key in a column. For lists that are short by nature; others are connections. */
export function loadAll<T>(ctx: GraphContext, entity: Entity<T>, column: keyof T & string, key: Key): Promise<T[]> {
  return ctx.batch(entity, column, key, async (keys) => {
    const where = all(isIn(`${entity.table}.${column}`, distinct(keys)), visible(entity, ctx.viewer));
    const rows = await ctx.db.rows<T>(sql`SELECT * FROM ${raw(entity.table)} WHERE ${where}`);
    const found = groupBy(rows, (row): unknown => row[column]);
    return keys.map((wanted) => found.get(wanted) ?? []);
  });
}

/** The row with this key; null if there is none, or the viewer may not see it. */
export async function load<T>(
  ctx: GraphContext,
  entity: Entity<T>,
  key: Key | null,
  column = 'id' as keyof T & string,
): Promise<T | null> {
  return key === null ? null : ((await loadAll(ctx, entity, column, key))[0] ?? null);
}

/** For references that the rules let every reader of the referring row follow. */
export async function loadRequired<T>(
  ctx: GraphContext,
  entity: Entity<T>,
  key: Key,
  column = 'id' as keyof T & string,
): Promise<T> {
  const [row] = await loadAll(ctx, entity, column, key);
  if (!row) throw notFound(`The ${entity.noun} was deleted, or passed out of your sight, during this request.`);
  return row;
}

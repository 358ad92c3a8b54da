import { type Entity, visible } from '../access/entity.js';
import { all, isIn, raw, sql } from '../db/sql.js';
import { distinct, groupBy, indexBy } from '../lib/collections.js';
import { notFound } from '../lib/errors.js';
import type { GraphContext } from './context.js';

type Key = string | number | bigint;
type Column<T> = keyof T & string;

function select<T>(ctx: GraphContext, entity: Entity<T>, column: Column<T>, keys: readonly Key[]): Promise<T[]> {
  const where = all(isIn(`${entity.table}.${column}`, distinct(keys)), visible(entity, ctx.viewer));
  return ctx.db.rows<T>(sql`SELECT * FROM ${raw(entity.table)} WHERE ${where}`);
}

/** A batch function that answers each key with its row, or else with `missing`. */
function oneEach<T, Missing>(
  ctx: GraphContext,
  entity: Entity<T>,
  column: Column<T>,
  missing: () => Missing,
): (keys: readonly Key[]) => Promise<(T | Missing)[]> {
  return async (keys) => {
    const found = indexBy(await select(ctx, entity, column, keys), (row): unknown => row[column]);
    return keys.map((key) => found.get(key) ?? missing());
  };
}

/** The visible rows that have the key in a column. For lists that are short by nature; others are connections. */
export function loadAll<T>(ctx: GraphContext, entity: Entity<T>, column: Column<T>, key: Key): Promise<T[]> {
  return ctx.batch(entity, `all ${column}`, key, async (keys) => {
    const found = groupBy(await select(ctx, entity, column, keys), (row): unknown => row[column]);
    return keys.map((wanted) => found.get(wanted) ?? []);
  });
}

/** The row with this key; null if there is none, or the viewer may not see it. */
export function load<T>(
  ctx: GraphContext,
  entity: Entity<T>,
  key: Key | null,
  column = 'id' as Column<T>,
): Promise<T | null> {
  return key === null
    ? Promise.resolve(null)
    : ctx.batch(
        entity,
        `optional ${column}`,
        key,
        oneEach(ctx, entity, column, () => null),
      );
}

/** For references that the rules let every reader of the referring row follow. */
export function loadRequired<T>(
  ctx: GraphContext,
  entity: Entity<T>,
  key: Key,
  column = 'id' as Column<T>,
): Promise<T> {
  const gone = (): Error =>
    notFound(`The ${entity.noun} was deleted, or passed out of your sight, during this request.`);
  return ctx.batch<Key, T>(entity, column, key, oneEach(ctx, entity, column, gone));
}

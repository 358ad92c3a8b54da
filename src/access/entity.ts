import { all, empty, equals, FALSE, firstRow, type Queryable, raw, type Sql, sql, TRUE } from '../db/sql.js';
import { badInput, notFound, quoted } from '../lib/errors.js';
import { isAdmin, type Viewer } from './viewer.js';

/** A table, and the one rule for who sees its rows. Every read on behalf of a caller goes through one. */
export interface Entity<T> {
  /** For messages. */
  noun: string;
  table: string;
  /** The rows that a viewer other than ADMIN sees. Columns are written with the table's name. */
  rule(viewer: Viewer): Sql;
  /** Set when a row is visible exactly if the row that this column refers to is. */
  ownerColumn?: keyof T & string;
}

export function visible<T>(entity: Entity<T>, viewer: Viewer): Sql {
  return isAdmin(viewer) ? TRUE : entity.rule(viewer);
}

export function everyone(): Sql {
  return TRUE;
}

/** An entity that is seen by whoever sees its owner. */
export function ownedBy<T, Owner>(
  owner: Entity<Owner>,
  entity: { noun: string; table: string; ownerColumn: keyof T & string },
  ownerKey = 'id',
): Entity<T> {
  const column = raw(`${entity.table}.${entity.ownerColumn}`);
  const owners = raw(`SELECT ${owner.table}.${ownerKey} FROM ${owner.table}`);
  return { ...entity, rule: (viewer) => sql`${column} IN (${owners} WHERE ${owner.rule(viewer)})` };
}

interface Lookup<T> {
  /** The unique column to look in, if not `id`. */
  by?: keyof T & string;
  /** Holds the row until the transaction ends. */
  lock?: boolean;
  /** The input field that gave the id. A miss is then BAD_USER_INPUT, not NOT_FOUND. */
  field?: string;
}

export function find<T>(
  db: Queryable,
  viewer: Viewer,
  entity: Entity<T>,
  key: string,
  { by, lock }: Lookup<T> = {},
): Promise<T | undefined> {
  const where = all(equals(`${entity.table}.${by ?? 'id'}`, key) ?? FALSE, visible(entity, viewer));
  return firstRow<T>(db, sql`SELECT * FROM ${raw(entity.table)} WHERE ${where} ${lock ? sql`FOR UPDATE` : empty}`);
}

/** A row that the viewer sees. One that is hidden fails just as one that does not exist. */
export async function get<T>(
  db: Queryable,
  viewer: Viewer,
  entity: Entity<T>,
  key: string,
  lookup: Lookup<T> = {},
): Promise<T> {
  // The rule is checked without the lock, which would otherwise spread to the rows that the rule reads.
  const checksFirst = lookup.lock && !isAdmin(viewer);
  let row = await find(db, viewer, entity, key, { ...lookup, lock: lookup.lock && !checksFirst });
  if (row && checksFirst) row = await find(db, viewer, { ...entity, rule: everyone }, key, lookup);
  if (row) return row;
  const message = `There is no ${entity.noun} ${quoted(key)}.`;
  throw lookup.field ? badInput(lookup.field, message) : notFound(message);
}

// What a field can tell the executor, so that it is resolved for many parents at once and reads no more than is asked.
import type { Entity } from '../access/entity.js';
import { raw, type Sql } from '../db/sql.js';
import { distinct } from '../lib/collections.js';
import type { GraphContext } from './context.js';

/** A foreign key: the parent's column `from` holds what the entity has in `to`, which is unique. */
export interface Link {
  entity: Omit<Entity<unknown>, 'ownerColumn'>;
  from: string;
  to: string;
}

/** What is read of the row at the other end of a link. */
export interface Linked {
  link: Link;
  columns: Columns;
}

/** The columns that a selection reads of its rows; undefined where it may read any. */
export type Columns = readonly (string | Linked)[] | undefined;

/** Answers for each parent in turn. An Error fails its parent's field alone. */
export type ResolveAll<Parent, Value> = (
  parents: readonly Parent[],
  ctx: GraphContext,
  columns: Columns,
) => Promise<(Value | Error)[]>;

export interface Batching {
  /** All that the field reads of its parent's row. `selection`: it only hands the row on, as an edge's `node` does. */
  reads?: Columns | 'selection';
  /** Its value is the row at the other end. */
  follows?: Link;
  resolveAll?: ResolveAll<never, unknown>;
}

/** From the `info` that the executor gives a resolver. */
export function selectedColumns(info: object): Columns {
  return (info as { columns?: Columns }).columns;
}

/** What serves all of these. */
export function unionOf(selections: readonly Columns[]): Columns {
  return selections.includes(undefined) ? undefined : distinct(distinct(selections).flat() as (string | Linked)[]);
}

/** Those of the row itself. */
export function ownColumns(columns: NonNullable<Columns>): string[] {
  return columns.filter((column) => typeof column === 'string');
}

/** For a SELECT of the table. */
export function selectList(table: string, columns: Columns): Sql {
  return raw(
    columns
      ? ownColumns(columns)
          .map((name) => `${table}.\`${name}\``)
          .join()
      : `${table}.*`,
  );
}

/** The options of a field that reads only this of its parent, and that whoever has reached that may read. */
export function reading(reads: Batching['reads']): { access: 'parent'; extensions: { batching: Batching } } {
  return { access: 'parent', extensions: { batching: { reads } } };
}

/** The options of a field that has no arguments, and that whoever has reached its parent may read. */
export function batched<Parent, Value>(
  reads: readonly ((keyof Parent & string) | Linked)[],
  resolveAll: ResolveAll<Parent, Value>,
  follows?: Link,
): {
  access: 'parent';
  extensions: { batching: Batching };
  resolve(parent: Parent, args: object, ctx: GraphContext): Promise<Value>;
} {
  return {
    access: 'parent',
    extensions: { batching: { reads, resolveAll, follows } },
    // For an executor that knows nothing of this.
    resolve: (parent, _, ctx) =>
      resolveAll([parent], ctx, undefined).then(([value]) =>
        value instanceof Error ? Promise.reject(value) : (value as Value),
      ),
  };
}

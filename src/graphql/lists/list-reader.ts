import { type Entity, visible } from '../../access/entity.js';
import { all, type Condition, isIn, join, raw, type Sql, sql } from '../../db/sql.js';
import { chunks, distinct, groupBy } from '../../lib/collections.js';
import { type Columns, selectList, unionOf } from '../batches.js';
import type { GraphContext } from '../context.js';
import { joinsFor } from '../links.js';
import { comparerFor, type Order, type Orders, orderBy } from './orders.js';

export const DEFAULT_PAGE_SIZE = 100;
const PARENTS_PER_STATEMENT = 1000;

export type ParentKey = string | number;

/** A kind of list. Declare it once, outside the resolver: lists of one kind are read together. */
export interface List<T> {
  entity: Entity<T>;
  order: Order<NoInfer<T>>;
  /** Those that `orderBy` can ask for instead. */
  orders?: Orders<NoInfer<T>>;
  /** For a list under a parent: the column that holds the parent's key, or the condition on its rows. */
  under?: (keyof NoInfer<T> & string) | ((parentKey: ParentKey) => Sql);
}

/** Which rows of each parent's list to read. */
export interface Window<T> {
  order: Order<T>;
  size: number;
  skip: number;
  bounds: Condition[];
}

export interface Page<T> {
  nodes: T[];
  /** More rows follow, in the direction of reading. */
  hasMore: boolean;
}

/** One list as a field asks for it, ready to be read for any number of parents. */
export class ListReader<T> {
  constructor(
    private readonly ctx: GraphContext,
    private readonly list: List<T>,
    private readonly filter: Sql,
    private readonly source = raw(list.entity.table),
  ) {}

  async pages(
    parents: readonly ParentKey[],
    { order, size, skip, bounds }: Window<T>,
    wanted?: Columns,
  ): Promise<Page<T>[]> {
    const { entity, under } = this.list;
    const placing = [under, ...order.columns.flatMap(({ name, minus }) => [name, minus])].filter(
      (name) => typeof name === 'string',
    );
    const columns = selectList(entity.table, unionOf([wanted, placing]));
    const comparer = comparerFor(order);
    const keys = distinct(parents);
    const where = all(this.#scope(), ...bounds);
    // A caller who asks for less than a default page expects to cut lists short.
    const mayAllFit = comparer && keys.length > 1 && size >= DEFAULT_PAGE_SIZE && skip === 0;
    let found = mayAllFit ? await this.#allChildren(keys, columns, wanted, where, size) : undefined;
    if (!found) {
      const sorting = sql`ORDER BY ${orderBy(entity.table, order)}`;
      const tail = sql`${sorting} LIMIT ${size + 1} OFFSET ${skip}`;
      found = await this.#forEach<T>(keys, columns, where, tail, comparer ? undefined : sorting);
    }
    return parents.map((key) => {
      const rows = found.get(key) ?? [];
      // Neither way of reading promises an order by itself, and sorting here is quicker than sorting a union.
      if (comparer) rows.sort(comparer);
      return { nodes: rows.slice(0, size), hasMore: rows.length > size };
    });
  }

  async counts(parents: readonly ParentKey[]): Promise<number[]> {
    const found = await this.#forEach<{ count: bigint }>(
      distinct(parents),
      sql`COUNT(*) AS count`,
      this.#scope(),
      sql``,
    );
    return parents.map((key) => Number(found.get(key)?.[0]?.count));
  }

  #scope(): Sql {
    const { entity, under } = this.list;
    // The parent was read through its rule, and under its owner that is the row's whole rule.
    const isUnderOwner = under !== undefined && under === entity.ownerColumn;
    return all(this.filter, !isUnderOwner && visible(entity, this.ctx.viewer));
  }

  /** The quick way, for short lists: one plain statement. It gives up once it has read as much as the pages hold. */
  async #allChildren(
    keys: readonly ParentKey[],
    columns: Sql,
    wanted: Columns,
    where: Sql,
    first: number,
  ): Promise<Map<ParentKey, T[]> | undefined> {
    const { entity, under } = this.list;
    if (typeof under !== 'string') return undefined;
    const limit = keys.length * first + 1;
    const joins = joinsFor(entity.table, wanted, this.ctx.viewer);
    const rows = await this.ctx.readRows<T>(
      (allowed) =>
        sql`SELECT ${columns}${joins.columns} FROM ${this.source}${joins.tables} WHERE ${all(isIn(`${entity.table}.${under}`, keys), where)} LIMIT ${Math.min(limit, allowed)}`,
    );
    const keyOf = (row: T): ParentKey => (typeof row[under] === 'string' ? row[under] : Number(row[under]));
    return rows.length < limit ? groupBy(rows, keyOf) : undefined;
  }

  /** A SELECT for each parent, in one union, so that each has its own LIMIT however many children it has. */
  async #forEach<R>(
    keys: readonly ParentKey[],
    columns: Sql,
    where: Sql,
    tail: Sql,
    sorting?: Sql,
  ): Promise<Map<ParentKey, R[]>> {
    const { entity, under } = this.list;
    const found = new Map<ParentKey, R[]>();
    for (const some of chunks(keys, PARENTS_PER_STATEMENT)) {
      const parts = some.map((key, index) => {
        const parent = typeof under === 'string' ? isIn(`${entity.table}.${under}`, [key]) : under?.(key);
        return sql`SELECT ${index} AS parentIndex, ${columns} FROM ${this.source} WHERE ${all(parent, where)} ${tail}`;
      });
      const rows = await this.ctx.readRows<R & { parentIndex: number | bigint }>((allowed) => {
        if (parts.length === 1) return join(parts);
        const union = sql`${join(parts, ') UNION ALL (', '(', ')')} LIMIT ${allowed}`;
        return sorting ? sql`SELECT * FROM (${union}) ${raw(entity.table)} ${sorting}` : union;
      });
      for (const [index, group] of groupBy(rows, (row) => Number(row.parentIndex)))
        found.set(some[index] as ParentKey, group);
    }
    return found;
  }
}

import { z } from 'zod';
import { type Entity, visible } from '../access/entity.js';
import { all, type Condition, isIn, join, raw, type Sql, sql } from '../db/sql.js';
import { chunks, distinct, groupBy } from '../lib/collections.js';
import { orDefault, parseInput } from '../lib/input.js';
import { type GraphContext, tooManyRows } from './context.js';
import { afterCursor, compareRows, cursorOf, type Order, orderBy } from './cursors.js';

export interface PageArgs {
  first?: number | null;
  after?: string | null;
  skip?: number | null;
}

/** A kind of list. Declare it once, outside the resolver: lists of one kind are read together. */
export interface List<T> {
  entity: Entity<T>;
  order: Order<NoInfer<T>>;
  /** For a list under a parent: the column that holds the parent's key, or the condition on its rows. */
  under?: (keyof NoInfer<T> & string) | ((parentKey: ParentKey) => Sql);
}

export interface Page<T> {
  nodes: T[];
  hasNextPage: boolean;
}

/** Reads nothing until asked, so that a query pays only for what it selects. */
export interface Connection<T> {
  hasPreviousPage: boolean;
  page(): Promise<Page<T>>;
  count(): Promise<number>;
  cursorOf(row: T): string;
}

type ParentKey = string | number;

interface Selection {
  parent?: ParentKey;
  where?: Condition[];
  /** A query whose rows stand in for the entity's table. */
  from?: Sql;
}

export const DEFAULT_PAGE_SIZE = 100;
export const MAX_PAGE_SIZE = 1000;
const PARENTS_PER_STATEMENT = 1000;

const pageArgs = z.object({
  first: orDefault(z.int().min(1).max(MAX_PAGE_SIZE), DEFAULT_PAGE_SIZE),
  skip: orDefault(z.int().min(0), 0),
  after: z.string().nullish(),
});

/** One list as a field asks for it, ready to be read for any number of parents. */
class Reader<T> {
  constructor(
    private readonly ctx: GraphContext,
    private readonly list: List<T>,
    private readonly filter: Sql,
    private readonly source = raw(list.entity.table),
  ) {}

  /** A limit for each parent, in SQL: nothing beyond a page is read, however many children there are. */
  async pages(parents: readonly ParentKey[], first: number, skip: number, after: Condition): Promise<Page<T>[]> {
    const { entity, order } = this.list;
    const table = raw(entity.table);
    const where = all(this.#scope(), after);
    const tail = sql`ORDER BY ${orderBy(entity.table, order)} LIMIT ${first + 1} OFFSET ${skip}`;
    const found = await this.#forEach<T>(parents, (tag, parent) => {
      return sql`SELECT ${tag}, ${table}.* FROM ${this.source} WHERE ${all(parent, where)} ${tail}`;
    });
    return found.map((rows) => {
      // A union promises no order.
      rows.sort(compareRows(order));
      return { nodes: rows.slice(0, first), hasNextPage: rows.length > first };
    });
  }

  async counts(parents: readonly ParentKey[]): Promise<number[]> {
    const where = this.#scope();
    const found = await this.#forEach<{ count: bigint }>(parents, (tag, parent) => {
      return sql`SELECT ${tag}, COUNT(*) AS count FROM ${this.source} WHERE ${all(parent, where)}`;
    });
    return found.map((rows) => Number(rows[0]?.count));
  }

  #scope(): Sql {
    const { entity, under } = this.list;
    // The parent was read through its rule, and under its owner that is the row's whole rule.
    const isUnderOwner = under !== undefined && under === entity.ownerColumn;
    return all(this.filter, !isUnderOwner && visible(entity, this.ctx.viewer));
  }

  async #forEach<R>(parents: readonly ParentKey[], select: (tag: Sql, parent: Condition) => Sql): Promise<R[][]> {
    const { entity, under } = this.list;
    const found = new Map<ParentKey, R[]>();
    let loaded = 0;
    for (const keys of chunks(distinct(parents), PARENTS_PER_STATEMENT)) {
      const parts = keys.map((key, index) => {
        const parent = typeof under === 'string' ? isIn(`${entity.table}.${under}`, [key]) : under?.(key);
        return select(raw(`${index} AS parentIndex`), parent);
      });
      // Each parent may bring one row more than it lists. Past that, the request is over its limit for certain.
      const allowed = Math.max(this.ctx.rowsLeft, 0) + parents.length - loaded;
      const query =
        parts.length > 1 ? sql`${join(parts, ') UNION ALL (', '(', ')')} LIMIT ${allowed + 1}` : join(parts);
      const rows = await this.ctx.db.rows<R & { parentIndex: number | bigint }>(query);
      loaded += rows.length;
      if (rows.length > allowed) throw tooManyRows();
      for (const [index, group] of groupBy(rows, (row) => Number(row.parentIndex))) {
        found.set(keys[index] as ParentKey, group);
      }
    }
    return parents.map((key) => found.get(key) ?? []);
  }
}

function variantOf(filter: Sql): string {
  return filter.values.length === 0 ? filter.sql : `${filter.sql} ${JSON.stringify(filter.values)}`;
}

export function connection<T>(
  ctx: GraphContext,
  list: List<T>,
  args: PageArgs,
  { parent = '', where = [], from }: Selection = {},
): Connection<T> {
  const { first, skip, after } = parseInput(pageArgs, args);
  const position = typeof after === 'string' && afterCursor(list.entity.table, list.order, after);
  const filter = all(...where);
  const reader = new Reader(ctx, list, filter, from && sql`(${from}) ${raw(list.entity.table)}`);
  const variant = variantOf(from ? sql`${from} ${filter}` : filter);

  let page: Promise<Page<T>> | undefined;
  return {
    hasPreviousPage: Boolean(position) || skip > 0,
    cursorOf: (row) => cursorOf(list.entity.table, list.order, row),
    count: () => ctx.batch(list, `count ${variant}`, parent, (parents) => reader.counts(parents)),
    page(): Promise<Page<T>> {
      page ??= ctx.batch(list, `${first} ${skip} ${after} ${variant}`, parent, (parents) =>
        reader.pages(parents, first, skip, position),
      );
      return page;
    },
  };
}

/** The first row of a list, for fields such as "the latest". */
export async function firstOf<T>(ctx: GraphContext, list: List<T>, selection: Selection): Promise<T | null> {
  return (await connection(ctx, list, { first: 1 }, selection).page()).nodes[0] ?? null;
}

/** All of a parent's list, for lists that a rule of the domain keeps to `max` rows. */
export async function wholeList<T>(ctx: GraphContext, list: List<T>, parent: ParentKey, max: number): Promise<T[]> {
  const reader = new Reader(ctx, list, all());
  const { nodes } = await ctx.batch(list, 'whole', parent, (parents) => reader.pages(parents, max, 0, undefined));
  return ctx.listed(nodes);
}

import { z } from 'zod';
import { all, type Condition, raw, type Sql, sql } from '../../db/sql.js';
import { obtain } from '../../lib/collections.js';
import { badInput } from '../../lib/errors.js';
import { orDefault, parseInput } from '../../lib/input.js';
import { type Columns, reading, unionOf } from '../batches.js';
import type { GraphContext } from '../context.js';
import { beyondCursor, cursorOf, MAX_CURSOR_LENGTH } from './cursors.js';
import { DEFAULT_PAGE_SIZE, type List, ListReader, type ParentKey } from './list-reader.js';
import { type Order, reversed } from './orders.js';

export { DEFAULT_PAGE_SIZE, type List };

export interface PageArgs {
  first?: number | null;
  after?: string | null;
  last?: number | null;
  before?: string | null;
  skip?: number | null;
  orderBy?: { field: string; direction: 'ASC' | 'DESC' } | null;
}

interface Page<T> {
  nodes: T[];
  hasNextPage: boolean;
  hasPreviousPage: boolean;
}

/** Reads nothing until asked, so that a query pays only for what it selects. */
export interface Connection<T> {
  /** Its rows have at least these columns, and those of their cursor. Calls in one tick share a read. */
  page(columns?: Columns): Promise<Page<T>>;
  count(): Promise<number>;
  cursorOf(row: T): string;
}

interface Selection {
  parent?: ParentKey;
  where?: Condition[];
  /** A query whose rows stand in for the entity's table. */
  from?: Sql;
  /** The index to read the table by, where the optimizer cannot be trusted to pick it. */
  index?: string;
}

export const MAX_PAGE_SIZE = 1000;

const pageSize = z.int().min(1).max(MAX_PAGE_SIZE).nullish();
const cursor = z.string().max(MAX_CURSOR_LENGTH).nullish();
const pageArgs = z.object({
  first: pageSize,
  last: pageSize,
  skip: orDefault(z.int().min(0), 0),
  after: cursor,
  before: cursor,
});

function orderOf<T>({ order, orders }: List<T>, { orderBy }: PageArgs): Order<T> {
  const columns = orderBy && orders?.[orderBy.field]?.columns;
  if (!columns) return order;
  const descending = orderBy.direction === 'DESC';
  // Naming the list's own order is no reason to refuse its cursors.
  if (columns === order.columns && descending === Boolean(order.descending)) return order;
  return { columns, descending, name: `${orderBy.field} ${orderBy.direction}` };
}

function variantOf(filter: Sql): string {
  return filter.values.length === 0
    ? filter.sql
    : `${filter.sql} ${JSON.stringify(filter.values, (_, value) => (typeof value === 'bigint' ? `${value}n` : value))}`;
}

type PageRequest = z.output<typeof pageArgs> & { size: number; isBackward: boolean };

/** All parents of a field are given one object of arguments. */
const requests = new WeakMap<PageArgs, PageRequest>();

export function readPageArgs(args: PageArgs): PageRequest {
  return obtain(requests, args, () => {
    const checked = parseInput(pageArgs, args);
    const { first, last, after, before } = checked;
    if (first && last) throw badInput('last', 'Give first or last, not both.');
    const isBackward = Boolean(last || (!first && before && !after));
    return { ...checked, isBackward, size: first ?? last ?? DEFAULT_PAGE_SIZE };
  });
}

/** Gives each parent its connection. All that does not depend on the parent is worked out once. */
function connections<T>(
  ctx: GraphContext,
  list: List<T>,
  args: PageArgs,
  { where = [], from, index }: Selection = {},
): (parent: ParentKey) => Connection<T> {
  const { size, isBackward, skip, after, before } = readPageArgs(args);
  const order = orderOf(list, args);
  const bounds = [
    typeof after === 'string' && beyondCursor(list.entity.table, order, 'after', after),
    typeof before === 'string' && beyondCursor(list.entity.table, order, 'before', before),
  ];
  const window = { order: isBackward ? reversed(order) : order, size, skip, bounds };
  const filter = all(...where);
  const table = raw(list.entity.table + (index ? ` FORCE INDEX (${index})` : ''));
  const source = from ? sql`(${from}) ${table}` : table;
  const reader = new ListReader(ctx, list, filter, source);
  const variant = variantOf(sql`${source} ${filter}`);

  const key = `${isBackward} ${size} ${skip} ${order.name} ${after} ${before} ${variant}`;
  const hasPassed = Boolean(isBackward ? before : after) || skip > 0;

  async function pages(asked: readonly { parent: ParentKey; columns: Columns }[]): Promise<Page<T>[]> {
    const parents = asked.map(({ parent }) => parent);
    return (await reader.pages(parents, window, unionOf(asked.map(({ columns }) => columns)))).map(
      ({ nodes, hasMore }) =>
        isBackward
          ? { nodes: nodes.toReversed(), hasNextPage: hasPassed, hasPreviousPage: hasMore }
          : { nodes, hasNextPage: hasMore, hasPreviousPage: hasPassed },
    );
  }

  return (parent) => ({
    cursorOf: (row) => cursorOf(list.entity.table, order, row),
    count: () => ctx.batch(list, `count ${variant}`, parent, (parents) => reader.counts(parents)),
    page: (columns) => ctx.batch(list, key, { parent, columns }, pages),
  });
}

export function connection<T>(
  ctx: GraphContext,
  list: List<T>,
  args: PageArgs,
  selection: Selection = {},
): Connection<T> {
  return connections(ctx, list, args, selection)(selection.parent ?? '');
}

/** The options of a field that is the list under its parent's `key`, and has no filter. */
export function childList<Key extends string, T>(
  key: Key,
  list: List<T>,
): ReturnType<typeof reading> & {
  resolve(parent: Record<Key, ParentKey>, args: PageArgs, ctx: GraphContext): Connection<T>;
} {
  const prepared = new WeakMap<PageArgs, (parent: ParentKey) => Connection<T>>();
  return {
    ...reading([key]),
    resolve: (parent, args, ctx) => obtain(prepared, args, () => connections(ctx, list, args))(parent[key]),
  };
}

/** The first row of a list, for fields such as "the latest". */
export async function firstOf<T>(ctx: GraphContext, list: List<T>, selection: Selection): Promise<T | null> {
  return (await connection(ctx, list, { first: 1 }, selection).page()).nodes[0] ?? null;
}

/** All of a parent's list, for lists that a rule of the domain keeps to `max` rows. */
export async function wholeList<T>(ctx: GraphContext, list: List<T>, parent: ParentKey, max: number): Promise<T[]> {
  const reader = new ListReader(ctx, list, all());
  const window = { order: list.order, size: max, skip: 0, bounds: [] };
  const { nodes } = await ctx.batch(list, 'whole', parent, (parents) => reader.pages(parents, window));
  return ctx.listed(nodes);
}

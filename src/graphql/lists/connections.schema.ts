import type { ArgumentRef, ObjectRef } from '@pothos/core';
import { reading, selectedColumns } from '../batches.js';
import { builder, type SchemaTypes } from '../builder.js';
import type { GraphContext } from '../context.js';
import { enumValues } from '../fields.js';
import { type Connection, DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE, type PageArgs } from './connections.js';
import type { Orders } from './orders.js';

export const pageArgs = builder.args((t) => ({
  first: t.int({ description: `Rows in the page: 1 to ${MAX_PAGE_SIZE}, and ${DEFAULT_PAGE_SIZE} if omitted.` }),
  after: t.string({ description: "Start behind this cursor: usually the previous page's `endCursor`." }),
  last: t.int({ description: 'In place of `first`: so many rows from the end. They come in the same order.' }),
  before: t.string({ description: "End ahead of this cursor: usually the next page's `startCursor`, with `last`." }),
}));

const DirectionType = builder.enumType('Direction', {
  description: 'Which way an order runs.',
  values: enumValues({ ASC: 'Smallest or earliest first. Nulls come last.', DESC: 'Exactly the reverse.' }),
});

/** The arguments of a list that declares these `orders`. `name` starts the names of their types. */
export function orderedArgs<T>(
  name: string,
  orders: Orders<T>,
): typeof pageArgs & { orderBy: ArgumentRef<SchemaTypes, PageArgs['orderBy']> } {
  const FieldType = builder.enumType(`${name}OrderField`, {
    description: 'What to sort by. Ties go in the order of writing.',
    values: enumValues(
      Object.fromEntries(Object.entries(orders).map(([field, { description }]) => [field, description])),
    ),
  });
  const type = builder.inputType(`${name}Order`, {
    description: 'An order of a list.',
    fields: (t) => ({
      field: t.field({ type: FieldType, required: true, description: 'What to sort by.' }),
      direction: t.field({ type: DirectionType, required: true, defaultValue: 'ASC', description: 'Which way.' }),
    }),
  });
  const description = "In place of the list's own order. A cursor serves only the order that it came from.";
  return { ...pageArgs, ...builder.args((t) => ({ orderBy: t.field({ type, description }) })) };
}

export const gridArgs = {
  ...pageArgs,
  ...builder.args((t) => ({
    skip: t.int({ description: 'Rows to pass over first, to jump to a page. Far pages are faster by cursor.' }),
  })),
};

async function cursorAt(list: Connection<unknown>, index: number): Promise<string | null> {
  const row = (await list.page([])).nodes.at(index);
  return row === undefined ? null : list.cursorOf(row);
}

async function listedRows<T>(list: Connection<T>, ctx: GraphContext, info: object): Promise<T[]> {
  return ctx.listed((await list.page(selectedColumns(info))).nodes);
}

const PageInfoType = builder.objectRef<Connection<unknown>>('PageInfo').implement({
  description: 'Where a page lies in its list.',
  fields: (t) => ({
    hasNextPage: t.boolean({
      description: 'Whether more rows follow. When paging backwards, whether `before` or `skip` was used.',
      access: 'parent',
      resolve: async (list) => (await list.page([])).hasNextPage,
    }),
    hasPreviousPage: t.boolean({
      description: 'Whether `after` or `skip` was used. When paging backwards, whether more rows come before.',
      access: 'parent',
      resolve: async (list) => (await list.page([])).hasPreviousPage,
    }),
    startCursor: t.string({
      description: "The first row's cursor; null in an empty page.",
      nullable: true,
      access: 'parent',
      resolve: (list) => cursorAt(list, 0),
    }),
    endCursor: t.string({
      description: "The last row's cursor, to pass as `after` for the next page; null in an empty page.",
      nullable: true,
      access: 'parent',
      resolve: (list) => cursorAt(list, -1),
    }),
  }),
});

/** The Connection and Edge types of a node type. */
export function connectionType<T>(node: ObjectRef<SchemaTypes, T>): ObjectRef<SchemaTypes, Connection<T>> {
  // The field builder cannot work out the shape of a type parameter, so inside, rows are plain objects.
  const type = node as unknown as ObjectRef<SchemaTypes, object>;
  const edge = builder.objectRef<{ list: Connection<object>; node: object }>(`${node.name}Edge`).implement({
    description: `One ${node.name} with its place in the list.`,
    fields: (t) => ({
      cursor: t.string({
        description: 'Pass as `after` to list what follows this row.',
        ...reading([]),
        resolve: (parent) => parent.list.cursorOf(parent.node),
      }),
      node: t.expose('node', { type, description: 'The row.', ...reading('selection') }),
    }),
  });

  return builder.objectRef<Connection<object>>(`${node.name}Connection`).implement({
    description: `A page of ${node.name} rows.`,
    fields: (t) => ({
      nodes: t.field({
        type: [type],
        description: "The page's rows.",
        access: 'parent',
        resolve: (list, _, ctx, info) => listedRows(list, ctx, info),
      }),
      edges: t.field({
        type: [edge],
        description: "The page's rows, each with its cursor.",
        access: 'parent',
        resolve: async (list, _, ctx, info) => (await listedRows(list, ctx, info)).map((row) => ({ list, node: row })),
      }),
      pageInfo: t.field({
        type: PageInfoType,
        description: 'How to go on from this page.',
        access: 'parent',
        resolve: (list) => list,
      }),
      totalCount: t.int({
        description: 'Rows in all pages. It is counted only when asked for.',
        access: 'parent',
        resolve: (list) => list.count(),
      }),
    }),
  }) as unknown as ObjectRef<SchemaTypes, Connection<T>>;
}

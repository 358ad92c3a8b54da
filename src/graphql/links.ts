// Following a foreign key. A nested list can bring the rows that its own refer to, which saves a statement with a key for each.
import { visible } from '../access/entity.js';
import type { Viewer } from '../access/viewer.js';
import { NESTING } from '../db/driver.js';
import { raw, type Sql, TRUE } from '../db/sql.js';
import { groupBy } from '../lib/collections.js';
import { type Columns, type Link, type Linked, ownColumns, unionOf } from './batches.js';
import type { GraphContext } from './context.js';
import { loadEach } from './loaders.js';

type Row = Record<string, unknown>;

/** The property under which a row holds the one that was joined to it. */
function placeOf({ from, entity, to }: Link): string {
  return `${from} ${entity.table} ${to}`;
}

/** A rule is left to a statement of its own, where it is worked out once for each row that is referred to. */
function isOpen({ entity }: Link, viewer: Viewer): boolean {
  return visible(entity, viewer) === TRUE;
}

/** What goes behind a SELECT's own columns, and behind its table. */
export function joinsFor(table: string, wanted: Columns, viewer: Viewer): { columns: Sql; tables: Sql } {
  const linked = (wanted ?? [])
    .filter((column) => typeof column !== 'string')
    .filter(({ link }) => isOpen(link, viewer));
  let [columns, tables] = ['', ''];
  for (const [index, [place, uses]] of [...groupBy(linked, ({ link }) => placeOf(link))].entries()) {
    const { entity, from, to } = (uses[0] as Linked).link;
    const read = unionOf([[to], ...uses.map((use) => use.columns)]);
    if (!read) continue;
    // Renamed in a derived table, which the server merges away, so that no name in a filter becomes ambiguous.
    const [names, alias] = [ownColumns(read), `link${index}`];
    const renamed = names.map((name) => `\`${name}\` AS ${alias}_${name}`);
    for (const name of names) columns += `, ${alias}_${name} AS \`${place}${NESTING}${name}\``;
    tables += ` LEFT JOIN (SELECT ${renamed} FROM ${entity.table}) ${alias} ON ${alias}_${to} = ${table}.${from}`;
  }
  return { columns: raw(columns), tables: raw(tables) };
}

/** For each parent, the row that it refers to; null if there is none that the viewer may see. */
export async function follow<T>(
  ctx: GraphContext,
  link: Link,
  parents: readonly object[],
  columns: Columns,
): Promise<(T | null)[]> {
  const { entity, from, to } = link;
  const place = placeOf(link);
  const joined = parents.map((parent) => (parent as Row)[place] as Row | undefined);
  if (columns && !joined.includes(undefined) && isOpen(link, ctx.viewer))
    return joined.map((row) => (row?.[to] === null ? null : (row as T)));
  const keys = parents.map((parent) => ((parent as Row)[from] ?? null) as string | number | bigint | null);
  return loadEach<T>(ctx, entity, keys, to as keyof T & string, columns);
}

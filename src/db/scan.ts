import { all, type Condition, type Queryable, raw, type Sql, sql } from './sql.js';

export interface Scan<T> {
  /** SELECT … FROM …, which must select the key's columns. */
  select: Sql;
  where: Sql;
  /** Unique among the rows, and in the order of an index. */
  key: readonly (keyof T & string)[];
  pageSize: number;
}

function after<T>(key: Scan<T>['key'], row: T): Sql {
  return key.reduceRight<Sql>(
    (tieBreak, column) => sql`(${raw(column)} > ${row[column]} OR (${raw(column)} = ${row[column]} AND ${tieBreak}))`,
    sql`FALSE`,
  );
}

/** Any number of rows, a page at a time. The database reads the next page while the caller works on this one. */
export async function* scan<T>(db: Queryable, { select, where, key, pageSize }: Scan<T>): AsyncGenerator<T[]> {
  const read = (position: Condition): Promise<T[]> => {
    const page = db.rows<T>(
      sql`${select} WHERE ${all(where, position)} ORDER BY ${raw(key.join(', '))} LIMIT ${pageSize}`,
    );
    // A caller that stops early never awaits it.
    page.catch(() => {});
    return page;
  };
  for (let next: Promise<T[]> | undefined = read(undefined); next; ) {
    const rows: T[] = await next;
    const last = rows[pageSize - 1];
    next = last === undefined ? undefined : read(after(key, last));
    if (rows.length > 0) yield rows;
  }
}

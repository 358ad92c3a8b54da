import { type Queryable, raw, type Sql, sql } from './sql.js';

/** Something that always holds in sound books. */
export interface Check {
  name: string;
  /** Selects the rows for which it does not. */
  violations: Sql;
}

const MAX_VIOLATIONS = 10;

/** Holds when two selections of (key columns…, measures…) sum to the same for every key. */
export function sameSums(
  name: string,
  keys: readonly string[],
  measures: readonly string[],
  left: Sql,
  right: Sql,
): Check {
  const key = raw(keys.join(', '));
  const signed = (sign: string): Sql => raw(measures.map((measure) => `${sign}${measure} AS ${measure}`).join(', '));
  const differences = raw(measures.map((measure) => `SUM(${measure}) AS ${measure}Difference`).join(', '));
  return {
    name,
    violations: sql`
      SELECT SQL_BIG_RESULT ${key}, ${differences}
      FROM (SELECT ${key}, ${signed('')} FROM (${left}) l UNION ALL SELECT ${key}, ${signed('-')} FROM (${right}) r) sides
      GROUP BY ${key} HAVING ${raw(measures.map((measure) => `${measure}Difference <> 0`).join(' OR '))}`,
  };
}

export function violationsOf(db: Queryable, { violations }: Check): Promise<Record<string, unknown>[]> {
  return db.rows(sql`${violations} LIMIT ${MAX_VIOLATIONS}`);
}

import { type Queryable, sql } from './sql.js';

// Well under the smallest default max_allowed_packet (16 MB), at up to 3 bytes a character and with escapes.
const MAX_CHARACTERS = 2_000_000;
const MAX_ROWS = 5000;

/**
 * Inserts rows that all have the first one's keys, in as few statements as fit a packet.
 * `onDuplicate` is the assignment list of ON DUPLICATE KEY UPDATE.
 */
export async function insertRows<T extends object>(
  db: Queryable,
  table: string,
  rows: readonly T[],
  onDuplicate?: string,
): Promise<void> {
  const columns = Object.keys(rows[0] ?? {}) as (keyof T & string)[];
  const head = `INSERT INTO ${table} (${columns.map((column) => `\`${column}\``).join(',')}) VALUES (`;
  const tail = onDuplicate ? `) ON DUPLICATE KEY UPDATE ${onDuplicate}` : ')';

  let tuples: unknown[][] = [];
  let characters = 0;
  for (const [index, row] of rows.entries()) {
    const tuple = columns.map((column) => row[column]);
    for (const value of tuple) characters += typeof value === 'string' ? value.length + 3 : 12;
    tuples.push(tuple);
    if (characters < MAX_CHARACTERS && tuples.length < MAX_ROWS && index < rows.length - 1) continue;
    // An array is written as a list of escaped values.
    await db.run(sql([head, ...Array<string>(tuples.length - 1).fill('),('), tail], ...tuples));
    tuples = [];
    characters = 0;
  }
}

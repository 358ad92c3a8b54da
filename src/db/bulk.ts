import { literalOf } from './literals.js';
import { type Queryable, raw, type Sql } from './sql.js';

// Well under the smallest default max_allowed_packet (16 MB), at up to 3 bytes a character.
const MAX_CHARACTERS = 2_000_000;
const MAX_ROWS = 5000;

/**
 * As few statements as fit a packet, for rows that all have the first one's keys. Each is written out in full, so
 * that a caller can prepare one while the database runs another.
 * `onDuplicate` is the assignment list of ON DUPLICATE KEY UPDATE.
 */
export function* insertStatements<T extends object>(
  table: string,
  rows: readonly T[],
  onDuplicate?: string,
): Generator<Sql> {
  const columns = Object.keys(rows[0] ?? {}) as (keyof T & string)[];
  const head = `INSERT INTO ${table} (${columns.map((column) => `\`${column}\``).join(',')}) VALUES `;
  const tail = onDuplicate ? ` ON DUPLICATE KEY UPDATE ${onDuplicate}` : '';

  let tuples: string[] = [];
  let characters = 0;
  for (const [index, row] of rows.entries()) {
    let tuple = '';
    for (const column of columns) tuple += (tuple ? ',' : '(') + literalOf(row[column]);
    tuples.push(`${tuple})`);
    characters += tuple.length;
    if (characters < MAX_CHARACTERS && tuples.length < MAX_ROWS && index < rows.length - 1) continue;
    yield raw(head + tuples.join(',') + tail);
    tuples = [];
    characters = 0;
  }
}

export async function insertRows<T extends object>(
  db: Queryable,
  table: string,
  rows: readonly T[],
  onDuplicate?: string,
): Promise<void> {
  for (const statement of insertStatements(table, rows, onDuplicate)) await db.run(statement);
}

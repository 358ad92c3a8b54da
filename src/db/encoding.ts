// Turns rows into what is sent to the database.
import { chunks, obtain } from '../lib/collections.js';
import { fieldOf, literalOf } from './literals.js';

/** An INSERT, or a LOAD DATA with its rows. */
export interface Write {
  statement: string;
  data?: readonly Buffer[];
}

type RowText = (row: object) => string;
const rowWriters = new Map<string, RowText>();

/** Made for these columns, since reading a row's properties by a changing name is what takes the time. */
function writerFor(columns: readonly string[], form: 'tuple' | 'line'): RowText {
  const cells = columns.map((column) => `write(row[${JSON.stringify(column)}])`);
  const text = form === 'tuple' ? `'(' + ${cells.join(" + ',' + ")} + ')'` : `${cells.join(" + '\\t' + ")} + '\\n'`;
  return obtain(rowWriters, text, () =>
    new Function('write', `return (row) => ${text}`)(form === 'tuple' ? literalOf : fieldOf),
  );
}

function namesOf(columns: readonly string[]): string {
  return columns.map((column) => `\`${column}\``).join();
}

// Writing out one statement must not hold up other requests.
const MAX_CHARACTERS = 400_000;

/** Rows are taken only as statements are, so working them out can overlap with storing the last. */
export function* insertStatements(table: string, rows: Iterable<object>, onDuplicate?: string): Generator<Write> {
  const tail = onDuplicate ? ` ON DUPLICATE KEY UPDATE ${onDuplicate}` : '';
  let [head, tuples] = ['', ''];
  let tupleOf: RowText | undefined;
  for (const row of rows) {
    if (!tupleOf) {
      head = `INSERT INTO ${table} (${namesOf(Object.keys(row))}) VALUES `;
      tupleOf = writerFor(Object.keys(row), 'tuple');
    }
    tuples += tuples ? `,${tupleOf(row)}` : tupleOf(row);
    if (tuples.length < MAX_CHARACTERS) continue;
    yield { statement: head + tuples + tail };
    tuples = '';
  }
  if (tuples) yield { statement: head + tuples + tail };
}

/** Fewer rows than this are not worth a load's second round trip. */
const MIN_LOADED = 50;
/** The driver takes a new buffer of 16 MB for every load, so there should be few. A packet may hold 16 MB too. */
const LOAD_BYTES = 10 * 2 ** 20;
const ROWS_PER_PART = 200;

/** Gathers new rows of a table into writes. LOAD DATA takes the database half the time of INSERT. */
export class RowEncoder<T extends object> {
  #columns: string[] | undefined;
  /** Encoded as they come, so that the rows can be collected while they are young. */
  #parts: Buffer[] = [];
  #bytes = 0;

  constructor(
    private readonly table: string,
    private readonly mayLoad: boolean,
  ) {}

  /** The writes that these rows fill. */
  *add(rows: readonly T[]): Generator<Write> {
    if (rows.length === 0) return;
    if (!this.mayLoad || (rows.length < MIN_LOADED && this.#bytes === 0))
      return yield* insertStatements(this.table, rows);
    this.#columns ??= Object.keys(rows[0] as T);
    const lineOf = writerFor(this.#columns, 'line');
    for (const some of chunks(rows, ROWS_PER_PART)) {
      let text = '';
      for (const row of some) text += lineOf(row);
      const part = Buffer.from(text);
      if (this.#bytes + part.length > LOAD_BYTES) yield* this.flush();
      this.#parts.push(part);
      this.#bytes += part.length;
    }
  }

  /** A write for the rows that are left, if any are. */
  flush(): Write[] {
    if (this.#bytes === 0) return [];
    const data = this.#parts;
    [this.#parts, this.#bytes] = [[], 0];
    const columns = namesOf(this.#columns ?? []);
    return [
      { statement: `LOAD DATA LOCAL INFILE 'rows' INTO TABLE ${this.table} CHARACTER SET utf8mb4 (${columns})`, data },
    ];
  }
}

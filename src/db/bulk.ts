import { OneAhead, pause } from '../lib/async.js';
import { insertStatements, RowEncoder, type Write } from './encoding.js';
import { type Queryable, raw } from './sql.js';

/** About what a socket takes at once. */
const SOCKET_BYTES = 200_000;
/** About what a local socket carries in a millisecond, if it is refilled at once. */
const BYTES_PER_MILLISECOND = 250_000;

/** Sends writes in order, and lets the caller prepare the next while the database stores the last. */
class Writes {
  readonly #running = new OneAhead();

  constructor(private readonly db: Queryable) {}

  async send(writes: Iterable<Write>): Promise<void> {
    const { db } = this;
    for (const { statement, data } of writes) {
      await this.#running.start(() => (data && db.load ? db.load(statement, data) : db.run(raw(statement))));
      // The database starts only once it has all of a write, and a thread that is busy with the next sends slowly.
      const bytes = (data ?? []).reduce((total, { length }) => total + length, statement.length);
      if (bytes > SOCKET_BYTES) await pause(bytes / BYTES_PER_MILLISECOND);
    }
  }

  /** These, and all that were sent before, are stored. */
  async finish(last: Iterable<Write> = []): Promise<void> {
    await this.send(last);
    await this.#running.finish();
  }
}

/** The rows all have the first one's keys. `onDuplicate` is the assignment list of ON DUPLICATE KEY UPDATE. */
export function insertRows(db: Queryable, table: string, rows: Iterable<object>, onDuplicate?: string): Promise<void> {
  return new Writes(db).finish(insertStatements(table, rows, onDuplicate));
}

/** Adds any number of new rows to a table, by LOAD DATA where it can. */
export class RowWriter<T extends object> {
  readonly #writes: Writes;
  readonly #encoder: RowEncoder<T>;

  constructor(db: Queryable, table: string) {
    this.#writes = new Writes(db);
    this.#encoder = new RowEncoder(table, db.load !== undefined);
  }

  add(rows: readonly T[]): Promise<void> {
    return this.#writes.send(this.#encoder.add(rows));
  }

  /** All that has been added is stored. More may follow. */
  flush(): Promise<void> {
    return this.#writes.finish(this.#encoder.flush());
  }
}

/** For the large tables. Encodes the rows now, and answers with the step that stores them. */
export function preparedLoad<T extends object>(db: Queryable, table: string, rows: readonly T[]): () => Promise<void> {
  const encoder = new RowEncoder<T>(table, db.load !== undefined);
  const writes = [...encoder.add(rows), ...encoder.flush()];
  return () => new Writes(db).finish(writes);
}

export function loadRows<T extends object>(db: Queryable, table: string, rows: readonly T[]): Promise<void> {
  return preparedLoad(db, table, rows)();
}

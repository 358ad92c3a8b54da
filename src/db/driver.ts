import { Readable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import { type Connection, type ConnectionConfig, createConnection, type FieldInfo } from 'mariadb';
import { groupBy, obtain } from '../lib/collections.js';
import { literalOf } from './literals.js';
import type { Outcome, Queryable, Sql } from './sql.js';

/** Where a server is and how to sign in. Plain data, so that a thread can be given it. */
export type DatabaseAddress = Pick<
  ConnectionConfig,
  'host' | 'port' | 'socketPath' | 'user' | 'password' | 'database' | 'allowPublicKeyRetrieval'
> & { ssl?: Tls };

export interface Tls {
  ca?: string;
  cert?: string;
  key?: string;
  rejectUnauthorized: boolean;
  /** The certificate may be for any host. */
  ignoresName: boolean;
}

/** Makes every session behave alike, whatever the server's own defaults are. */
export function connectionConfig(address: DatabaseAddress, loads = false): ConnectionConfig {
  return {
    ...address,
    ssl: address.ssl && { ...address.ssl, ...(address.ssl.ignoresName && { checkServerIdentity: () => undefined }) },
    collation: 'UTF8MB4_BIN',
    dateStrings: true,
    rowsAsArray: true,
    connectTimeout: 10_000,
    keepAliveDelay: 30_000,
    permitLocalInfile: loads,
    // Whatever file a server asks for, it gets only what the statement brought.
    infileStreamFactory: () => Readable.from([]),
    // An error repeats only the start of its statement, which keeps users' data out of the log.
    logParam: false,
    debugLen: 40,
    // Replacing sql_mode also rules out NO_BACKSLASH_ESCAPES, under which escaping would not hold.
    initSql: [
      `SET SESSION time_zone = '+00:00', autocommit = 1,
        sql_mode = 'STRICT_ALL_TABLES,ONLY_FULL_GROUP_BY,NO_ENGINE_SUBSTITUTION',
        innodb_lock_wait_timeout = 3600, max_sort_length = 16384, sort_buffer_size = 8388608`,
      'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED',
    ],
  };
}

export async function connect(address: DatabaseAddress, loads = false): Promise<Connection> {
  const connection = await createConnection(connectionConfig(address, loads));
  // A lost connection fails its next statement; unheard, the event would end the process.
  connection.on('error', () => {});
  return connection;
}

/**
 * A connection that takes loads sends one statement at a time. When it is lost, the driver forgets those that wait in
 * its queue, and they never settle. So they wait here.
 */
export function oneAtATime(connection: Pick<Connection, 'query'>): Connection {
  let last: Promise<unknown> | undefined;
  const query = (...args: Parameters<Connection['query']>): Promise<unknown> => {
    const send = (): Promise<unknown> => connection.query(...args);
    const answer = last ? last.then(send, send) : send();
    const leave = (): void => {
      if (last === answer) last = undefined;
    };
    last = answer;
    answer.then(leave, leave);
    return answer;
  };
  return { query } as Connection;
}

function textOf({ strings, values }: Sql): string {
  let text = strings[0] as string;
  for (const [index, value] of values.entries()) text += literalOf(value) + strings[index + 1];
  return text;
}

type Decoder = (values: unknown[]) => unknown;

const decoders = new LRUCache<string, Decoder>({ max: 2000 });

function expressionFor({ type, columnLength }: FieldInfo, index: number): string {
  const value = `values[${index}]`;
  if (type === 'DATETIME') return `${value} === null ? null : timeOf(${value})`;
  return type === 'TINY' && columnLength === 1 ? `${value} === null ? null : ${value} !== 0` : value;
}

// Rows come in order of time, or were written together, so most repeat the last one's. They share its Date.
let lastTime = { text: '', date: new Date(0) };

function timeOf(text: string): Date {
  if (text !== lastTime.text) lastTime = { text, date: new Date(`${text}Z`) };
  return lastTime.date;
}

/** A column named `a»b` arrives as `b` of an object `a`. */
export const NESTING = '»';

function propertiesFor(fields: readonly FieldInfo[]): string {
  const columns = fields.map((field, index) => ({
    path: field
      .name()
      .split(NESTING)
      .map((name) => JSON.stringify(name)),
    value: expressionFor(field, index),
  }));
  return [...groupBy(columns, ({ path }) => path[0])]
    .map(([name, parts]) =>
      parts[0]?.path[1]
        ? `${name}: { ${parts.map(({ path, value }) => `${path[1]}: ${value}`)} }`
        : `${name}: ${parts.at(-1)?.value}`,
    )
    .join();
}

/** By an object literal made for these columns, which V8 builds several times as fast as one that is filled by name. */
function decode<T>(result: unknown[][] & { meta: FieldInfo[] }): T[] {
  if (result.length === 0) return [];
  const shape = result.meta.map((field) => `${field.name()}\0${expressionFor(field, 0)}`).join('\0');
  const decoder = obtain(decoders, shape, () =>
    new Function('timeOf', `return (values) => ({ ${propertiesFor(result.meta)} })`)(timeOf),
  );
  return result.map(decoder) as T[];
}

export function queryable(connection: Pick<Connection, 'query'>): Queryable {
  const send = <T>(query: Sql): Promise<T> => connection.query<T>(textOf(query));
  return {
    rows: async <T>(query: Sql) => decode<T>(await send(query)),
    run: (statement) => send<Outcome>(statement),
  };
}

/** Whether the server takes LOAD DATA LOCAL. MariaDB does unless told not to, and MySQL only if told to. */
export async function takesLoads(address: DatabaseAddress): Promise<boolean> {
  const connection = await connect(address);
  const [[isOn]] = await connection.query('SELECT @@local_infile').finally(() => connection.end());
  return Number(isOn) === 1;
}

/** For a transaction. LOCAL makes a warning of every error, and this makes it an error again. */
export function loader(connection: Pick<Connection, 'query'>): NonNullable<Queryable['load']> {
  return async (statement, data) => {
    const { warningStatus } = await connection.query({
      sql: statement,
      infileStreamFactory: () => Readable.from(data),
    });
    if (warningStatus === 0) return;
    const [[, errno, message]] = await connection.query('SHOW WARNINGS LIMIT 1');
    throw Object.assign(new Error(message), { errno: Number(errno), sqlState: 'HY000' });
  };
}

/** Runs the work between two statements, and rolls back if it fails. */
export async function inTransaction<T>(
  connection: Pick<Connection, 'query'>,
  work: () => Promise<T>,
  begin = 'START TRANSACTION',
): Promise<T> {
  await connection.query(begin);
  try {
    const result = await work();
    await connection.query('COMMIT');
    return result;
  } catch (error) {
    // If this fails the connection is gone, and the server has rolled back.
    await connection.query('ROLLBACK').catch(() => {});
    throw error;
  }
}

import { type Connection, createPool, type Pool } from 'mariadb';
import { within } from '../lib/async.js';
import {
  connect,
  connectionConfig,
  type DatabaseAddress,
  inTransaction,
  loader,
  oneAtATime,
  queryable,
  takesLoads,
} from './driver.js';
import { isReadOnlyServer, retryingDeadlocks } from './errors.js';
import type { Prisma } from './generated/prisma/client.js';
import { PrismaTransactions } from './prisma.js';
import type { Queryable, Sql } from './sql.js';
import { type Listeners, runOnThread, type Task } from './threads/tasks.js';

/** A READ COMMITTED transaction. Its work may run again after a deadlock, and must not take a second connection. */
export interface Tx extends Queryable {
  readonly prisma: Prisma.TransactionClient;
  /** Wakes the topic's listeners, if and when this commits. */
  announce(topic: string): void;
  /** Runs once the work is done, as the last thing before the commit. */
  beforeCommit(step: () => Promise<void>): void;
}

export interface Db extends Queryable {
  transaction<T>(work: (tx: Tx) => Promise<T>): Promise<T>;
  /** Reads that all see the database as it was at one moment. */
  snapshot<T>(work: (db: Queryable) => Promise<T>): Promise<T>;
}

export interface Session extends Db {
  /** Has the task done on a thread, with connections of its own. It takes most of a second to start. */
  onThread<Input, Result>(task: Task<Input>): Promise<Result>;
}

/** A connection outside the pool, for work that holds a session lock. */
export interface DedicatedDb extends Db {
  close(): Promise<void>;
}

export interface DatabaseOptions extends Listeners {
  maxOpen: number;
  maxIdle: number;
}

const THREAD_PATIENCE_MILLISECONDS = 10_000;

type Lend = <T>(work: (connection: Connection) => Promise<T>) => Promise<T>;

export class Database {
  readonly #pool: Pool;
  readonly #prisma: PrismaTransactions;
  readonly #tasks = new Set<Promise<unknown>>();

  private constructor(
    readonly address: DatabaseAddress,
    private readonly options: DatabaseOptions,
    private readonly loads: boolean,
  ) {
    this.#pool = createPool({
      ...connectionConfig(address, loads),
      connectionLimit: options.maxOpen,
      minimumIdle: options.maxIdle,
      idleTimeout: 60,
      acquireTimeout: 10_000,
      pingTimeout: 5000,
      // Connections come back with no transaction open, so the pool's extra ROLLBACK is a wasted round trip.
      noControlAfterUse: true,
    } as Parameters<typeof createPool>[0]);
    // Whoever waits for a connection gets the error.
    (this.#pool as unknown as NodeJS.EventEmitter).on('error', () => {});
    this.#prisma = new PrismaTransactions(this.#pool);
  }

  static async open(address: DatabaseAddress, options: DatabaseOptions): Promise<Database> {
    const database = new Database(address, options, await takesLoads(address));
    await database.#prisma.connect();
    return database;
  }

  /**
   * When the signal aborts, the session's running statements are killed and its open transactions roll back.
   * `turn` is awaited before each connection is taken, and what it gives is called when that is returned.
   */
  session(signal?: AbortSignal, turn?: () => Promise<() => void>): Session {
    const db = this.#over(async (work) => {
      const release = await turn?.();
      return this.#borrow(work, signal).finally(release);
    }, signal) as Session;
    db.onThread = (task) => this.#onThread(task, signal);
    return db;
  }

  async dedicated(): Promise<DedicatedDb> {
    const connection = await connect(this.address, this.loads);
    const queued = this.#queued(connection);
    return { ...this.#over((work) => work(queued)), close: () => connection.end().catch(() => {}) };
  }

  /** Ends a session from outside. It uses a connection of its own, since the pool may be what is stuck. */
  async kill(threadId: number): Promise<void> {
    const side = await connect(this.address);
    // It fails only if the session has ended already.
    await side.query('KILL ?', [threadId]).catch(() => {});
    await side.end();
  }

  get connections(): { active: number; idle: number; waiting: number } {
    const pool = this.#pool;
    return { active: pool.activeConnections(), idle: pool.idleConnections(), waiting: pool.taskQueueSize() };
  }

  async close(): Promise<void> {
    await this.#prisma.close();
    // A thread that was aborted has yet to kill its session.
    const threadsEnded = within(
      THREAD_PATIENCE_MILLISECONDS,
      Promise.allSettled(this.#tasks),
      () => new Error('Late.'),
    ).catch(() => {});
    await Promise.all([this.#pool.end(), threadsEnded]);
  }

  #onThread<Input, Result>(task: Task<Input>, signal?: AbortSignal): Promise<Result> {
    const running = runOnThread<Input, Result>(this.address, task, this.options, signal);
    this.#tasks.add(running);
    return running.finally(() => this.#tasks.delete(running));
  }

  #queued(connection: Connection): Connection {
    return this.loads ? oneAtATime(connection) : connection;
  }

  async #borrow<T>(work: (connection: Connection) => Promise<T>, signal?: AbortSignal): Promise<T> {
    signal?.throwIfAborted();
    const connection = await this.#pool.getConnection();
    let killed: Promise<void> | undefined;
    const kill = (): void => {
      killed = this.kill(connection.threadId ?? 0).catch(() => {});
    };
    let isReadOnly = false;
    signal?.addEventListener('abort', kill);
    try {
      signal?.throwIfAborted();
      return await work(this.#queued(connection));
    } catch (error) {
      isReadOnly = isReadOnlyServer(error);
      throw signal?.aborted ? signal.reason : error;
    } finally {
      signal?.removeEventListener('abort', kill);
      // A doomed connection must not go to the next borrower.
      if (killed) void killed.then(() => connection.destroy());
      // After a failover, only a new connection reaches the server that takes writes.
      else if (isReadOnly) connection.destroy();
      else void connection.release();
    }
  }

  #over(lend: Lend, signal?: AbortSignal): Db {
    const counted: Lend = (work) =>
      lend((connection) => {
        const query = (...args: Parameters<Connection['query']>): Promise<unknown> => {
          // The KILL can be slow, or fail. Nothing more may be sent meanwhile, least of all COMMIT.
          if (signal?.aborted) return Promise.reject(signal.reason);
          this.options.onStatements?.(1);
          return connection.query(...args);
        };
        return work({ query } as Connection);
      });

    return {
      rows: <T>(query: Sql) => counted((connection) => queryable(connection).rows<T>(query)),
      run: (statement) => counted((connection) => queryable(connection).run(statement)),
      transaction: (work) => retryingDeadlocks(() => counted((connection) => this.#transact(connection, work))),
      snapshot: (work) =>
        counted(async (connection) => {
          await connection.query('SET TRANSACTION ISOLATION LEVEL REPEATABLE READ');
          const begin = 'START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY';
          return inTransaction(connection, () => work(queryable(connection)), begin);
        }),
    };
  }

  async #transact<T>(connection: Connection, work: (tx: Tx) => Promise<T>): Promise<T> {
    const topics = new Set<string>();
    const lastSteps: (() => Promise<void>)[] = [];
    let isOpen = true;
    // Work left running by a failed transaction would otherwise commit by itself, on someone else's connection.
    const query = (...args: Parameters<Connection['query']>): Promise<unknown> =>
      isOpen ? connection.query(...args) : Promise.reject(new Error('The transaction has ended.'));

    const result = await this.#prisma.run(connection, async (prisma) => {
      try {
        const value = await work({
          ...queryable({ query } as Connection),
          load: this.loads ? loader({ query } as Connection) : undefined,
          prisma,
          announce: (topic) => topics.add(topic),
          beforeCommit: (step) => lastSteps.push(step),
        });
        for (const step of lastSteps) await step();
        return value;
      } finally {
        isOpen = false;
      }
    });
    for (const topic of topics) this.options.announce(topic);
    return result;
  }
}

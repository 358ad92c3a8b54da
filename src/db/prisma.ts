import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import type { Connection, Pool } from 'mariadb';
import { type Prisma, PrismaClient } from './generated/prisma/client.js';

const NO_TIMEOUT = 2 ** 31 - 1;

/**
 * Runs Prisma transactions on connections that the caller owns, so that Prisma and plain SQL share one
 * transaction and the caller can kill it.
 */
export class PrismaTransactions {
  readonly #client: PrismaClient;
  #offered: { connection: Pick<Connection, 'query'>; taken(): void } | undefined;
  #turn: Promise<void> = Promise.resolve();

  constructor(pool: Pool) {
    const lender = {
      query: pool.query.bind(pool),
      getConnection: async () => {
        if (!this.#offered) throw new Error('Prisma may only be used inside a transaction.');
        const { connection, taken } = this.#offered;
        taken();
        const ignore = (): void => {};
        return { query: connection.query.bind(connection), on: ignore, off: ignore, release: ignore };
      },
    };
    // The text protocol takes one round trip a statement, where preparing takes two.
    this.#client = new PrismaClient({
      adapter: new PrismaMariaDb(lender as unknown as Pool, { useTextProtocol: true }),
    });
  }

  async run<T>(
    connection: Pick<Connection, 'query'>,
    work: (prisma: Prisma.TransactionClient) => Promise<T>,
  ): Promise<T> {
    // Prisma does not say which transaction asks for a connection, so only one is on offer at a time.
    const previous = this.#turn;
    let nextTurn: () => void;
    this.#turn = new Promise((resolve) => {
      nextTurn = resolve;
    });
    await previous;
    const offer = {
      connection,
      taken: (): void => {
        if (this.#offered === offer) this.#offered = undefined;
        nextTurn();
      },
    };
    this.#offered = offer;
    try {
      return await this.#client.$transaction(work, { maxWait: NO_TIMEOUT, timeout: NO_TIMEOUT });
    } finally {
      offer.taken();
    }
  }

  async connect(): Promise<void> {
    await this.#client.$connect();
  }

  async close(): Promise<void> {
    await this.#client.$disconnect();
  }
}

import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { insertRows } from '../../src/db/bulk.js';
import { explainDatabaseError } from '../../src/db/errors.js';
import { lockName, sql } from '../../src/db/sql.js';
import { sessionsRunning } from '../support/database.js';
import { range } from '../support/seed.js';
import { useServer } from '../support/server.js';

const server = useServer({ RUN_MODE: 'api', DB_MAX_OPEN_CONNS: '4' });
const session = () => server.app.database.session();

test('Prisma and SQL share one transaction, also when many start together', async () => {
  const outcomes = await Promise.allSettled(
    range(40).map((index) =>
      session().transaction(async (tx) => {
        await tx.prisma.namedLock.create({ data: { name: `shared-${index}` } });
        const seen = await tx.rows(sql`SELECT name FROM named_locks WHERE name = ${`shared-${index}`}`);
        if (index % 2 === 1) throw new Error('Undo');
        return seen.length;
      }),
    ),
  );
  expect(outcomes.map((outcome) => outcome.value ?? outcome.reason.message)).toEqual(
    range(40).map((index) => (index % 2 ? 'Undo' : 1)),
  );
  expect(await server.rows("SELECT name FROM named_locks WHERE name LIKE 'shared-%'")).toHaveLength(20);
});

test("a deadlock's loser runs again", async () => {
  let attempts = 0;
  let holding = 0;
  const cross = (first, second) =>
    session().transaction(async (tx) => {
      attempts++;
      await lockName(tx, first);
      holding++;
      await expect.poll(() => holding).toBeGreaterThan(1);
      await lockName(tx, second);
    });
  await Promise.all([cross('left', 'right'), cross('right', 'left')]);
  expect(attempts).toBe(3);
});

test('a transaction that has ended takes no more statements', async () => {
  const ended = await session().transaction(async (tx) => ({ run: tx.run }));
  await expect(ended.run(sql`INSERT INTO named_locks VALUES ('late')`)).rejects.toThrow('has ended');
});

test('a snapshot does not see later commits', async () => {
  const seen = await session().snapshot(async (view) => {
    await server.run("INSERT INTO named_locks VALUES ('after')");
    return view.rows(sql`SELECT name FROM named_locks WHERE name = 'after'`);
  });
  expect(seen).toEqual([]);
});

test('any text is stored as it is', async () => {
  const unit = fc.constantFrom(...`'"\\\0\n\r\t\b\x1a%_?:;#-/*a\`é😀`);
  const texts = fc.sample(fc.string({ unit, maxLength: 6 }), { numRuns: 6000, seed: 1 });
  await server.run('CREATE TABLE texts (seq INT PRIMARY KEY, text TEXT) CHARACTER SET utf8mb4');
  await insertRows(
    session(),
    'texts',
    texts.map((text, seq) => ({ seq, text })),
  );
  expect((await server.rows('SELECT text FROM texts ORDER BY seq')).map(({ text }) => text)).toEqual(texts);
  await server.run('DROP TABLE texts');
});

test('a server that has become read-only is UNAVAILABLE, and its connection is not used again', async () => {
  const failing = session().transaction(async (tx) => {
    const [{ id }] = await tx.rows(sql`SELECT CONNECTION_ID() AS id`);
    // What a demoted primary answers. The test's user may have the right to write regardless.
    await tx
      .run(sql`SIGNAL SQLSTATE 'HY000' SET MYSQL_ERRNO = 1290`)
      .catch((error) => Promise.reject(Object.assign(error, { id })));
  });
  const error = await failing.catch((thrown) => thrown);
  expect(explainDatabaseError(error).code).toBe('UNAVAILABLE');
  await expect
    .poll(() => server.rows(`SELECT ID FROM information_schema.PROCESSLIST WHERE ID = ${error.id}`))
    .toEqual([]);
});

test("what a transaction's work refers to is let go when it ends", async () => {
  setFlagsFromString('--expose-gc');
  async function referredTo() {
    const batch = { rows: [] };
    await session().transaction(async () => batch.rows.length);
    return new WeakRef(batch);
  }
  const batch = await referredTo();
  const isKept = () => {
    runInNewContext('gc')();
    return batch.deref() !== undefined;
  };
  await expect.poll(isKept).toBe(false);
});

test.each(['pooled', 'dedicated'])(
  'a %s connection that is lost fails the statements that wait on it too',
  async (kind) => {
    const { database } = server.app;
    const db = kind === 'pooled' ? session() : await database.dedicated();
    let outcomes;
    const work = db.transaction(async (tx) => {
      const [{ id }] = await tx.rows(sql`SELECT CONNECTION_ID() AS id`);
      const statements = Promise.allSettled([sql`SELECT SLEEP(60)`, ...range(3).map(() => sql`SELECT 1`)].map(tx.rows));
      await expect.poll(() => sessionsRunning(database.address, 'SLEEP(60)')).toBe(1);
      await database.kill(Number(id));
      outcomes = await statements;
    });
    const failure = work.catch((error) => error);
    await expect
      .poll(() => outcomes?.slice(1).map(({ reason }) => explainDatabaseError(reason)?.code))
      .toEqual(Array(3).fill('UNAVAILABLE'));
    expect(await failure).toBeInstanceOf(Error);
  },
);

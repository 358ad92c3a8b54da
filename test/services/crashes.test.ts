import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startLocalServer } from '../../src/db/local/server.js';
import { RecordUsageDocument } from '../generated/graphql.js';
import { scratchFolder } from '../support/database.js';
import { expectSoundBooks, freePort, serve } from '../support/processes.js';
import { add, calendar, interval, range, reserve, seedOrganization, setLimit, usage } from '../support/seed.js';
import { addTenant, bill } from '../support/tenants.js';

const EVENTS = 'subscription ($after: String) { changeRequestEvents(after: $after) { id cursor } }';
const databasePid = (dataDir) => Number(readFileSync(join(dataDir, 'mariadb/server.pid'), 'utf8'));

/** Each kind of write is made of several rows that belong together. */
function writesFor(admin, org, tenant) {
  const { organizationId, allocationId } = org;
  return {
    usage: (index) =>
      admin.one(RecordUsageDocument, {
        records: range(5).map((part) => usage(org, { externalId: `${index}-${part}`, userId: org.member.userId })),
      }),
    reservation: () => reserve(admin, { organizationId, intervals: range(8).map((index) => interval(index, 4)) }),
    request: () =>
      add(admin, 'Request', {
        allocationId,
        requesterId: org.pi.userId,
        requestedSuAmount: '5',
        changeStatus: 'APPROVED',
      }),
    async upload(index) {
      const { status, body } = await tenant.upload(bill(range(50).map(() => ({ ResourceId: `file-${index}` }))), {
        delivery: 'one',
      });
      if (status !== 200) throw new Error(status === 503 ? 'UNAVAILABLE' : body.error);
      await tenant.start();
    },
  };
}

/** How many writes of each kind the database holds, by each part of them. A half-written one gives a fraction. */
async function stored(admin, org, tenant) {
  const {
    usage: records,
    diffs,
    changeRequests,
  } = await admin.one(`{ computeAllocation(id: "${org.allocationId}") {
    usage { totalCount } diffs { totalCount } changeRequests { totalCount } } }`);
  const { totalCount: events } = await admin.one('{ changeRequestEvents { totalCount } }');
  const held = (await calendar(admin, org.organizationId, 0, 8)).map((row) => row.reservedGb / 4);
  expect(new Set(held).size).toBe(1);
  expect([events / 2, diffs.totalCount - records.totalCount / 5]).toEqual([
    changeRequests.totalCount,
    changeRequests.totalCount,
  ]);
  await tenant.ended();
  await tenant.run();
  return {
    usage: records.totalCount / 5,
    reservation: held[0],
    request: changeRequests.totalCount,
    upload: (await tenant.total()) / 50,
  };
}

test.each(['server', 'database'])(
  'kill -9 of the %s under mixed writes loses nothing and leaves nothing half-written',
  async (victim) => {
    const env = { DATA_DIR: scratchFolder(), HTTP_ADDR: `127.0.0.1:${await freePort()}` };
    const server = await serve(env);
    const { admin } = server;
    const org = await seedOrganization(admin);
    const tenant = await addTenant(admin);
    await setLimit(admin, org.organizationId, 1_000_000);
    const streams = [admin.stream('ws', EVENTS, { after: await admin.one('{ eventCursor }') })];

    // A writer stops at its first failure, so each has at most one write whose fate is unknown.
    const acknowledged = {};
    const failures = [];
    let isOver = false;
    const writers = Object.entries(writesFor(admin, org, tenant)).map(async ([kind, write]) => {
      try {
        for (acknowledged[kind] = 0; !isOver && acknowledged[kind] < 5000; acknowledged[kind]++)
          await write(acknowledged[kind]);
      } catch (error) {
        failures.push(error.message);
      }
    });
    await expect.poll(() => Math.min(...Object.values(acknowledged))).toBeGreaterThan(10);

    process.kill(victim === 'server' ? server.pid : databasePid(env.DATA_DIR), 'SIGKILL');
    isOver = true;
    await Promise.all(writers);
    if (victim === 'server') {
      await serve(env);
      streams.push(admin.stream('ws', EVENTS, { after: streams[0].values.at(-1).cursor }));
    } else {
      expect(failures.filter((message) => !message.includes('UNAVAILABLE'))).toEqual([]);
      await expect.poll(() => admin.code('{ eventCursor }')).toBeUndefined();
    }

    for (const [kind, count] of Object.entries(await stored(admin, org, tenant))) {
      expect(count, kind).toBeOneOf([acknowledged[kind], acknowledged[kind] + 1]);
    }
    await writesFor(admin, org, tenant).request();
    const { nodes } = await admin.one('{ changeRequestEvents(first: 1000) { nodes { id cursor } } }');
    await expect.poll(() => streams.flatMap(({ values }) => values).slice(0, 1000)).toEqual(nodes);
    await expectSoundBooks(env);
  },
);

test('while an outside database is down, readiness is 503 and liveness 200; then Allot reconnects', async () => {
  const options = { dataDir: scratchFolder(), say() {} };
  const database = await startLocalServer(options);
  const env = { DATABASE_URL: `mysql://root@localhost/allot?socket=${database.address.socketPath}` };
  const { admin, stop } = await serve(env);
  const status = async (path) => (await admin.fetch(path)).status;
  expect(await status('/readyz')).toBe(200);
  await database.stop();
  await expect.poll(() => status('/readyz')).toBe(503);
  expect([await status('/healthz'), await admin.code('{ eventCursor }')]).toEqual([200, 'UNAVAILABLE']);

  const again = await startLocalServer(options);
  try {
    await expect.poll(() => status('/readyz')).toBe(200);
    await seedOrganization(admin);
    await expectSoundBooks(env);
  } finally {
    await stop();
    await again.stop();
  }
});

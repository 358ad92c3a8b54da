import { randomBytes } from 'node:crypto';
import { zipSync } from 'fflate';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { explainDatabaseError } from '../../src/db/errors.js';
import { holdLocks, sessionsRunning } from '../support/database.js';
import { range } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { JOB, sacct, slurmCentre } from '../support/slurm.js';
import { addTenant, bill } from '../support/tenants.js';

const server = useServer();
const { admin } = server;
const noise = (length) => randomBytes(length / 2).toString('hex');
/** Over 2 MiB, and over 20,000 lines. */
const largeBill = () =>
  bill(
    range(21_000).map((n) => ({ ChargePeriodStart: `2024-09-0${1 + (n % 3)}`, BilledCost: '0.1', SkuId: noise(100) })),
  );
const largeExtract = () =>
  sacct(
    range(6000).map((n) => ({ JobID: String(n + 1), JobName: noise(300) })),
    [...Object.keys(JOB), 'JobName'],
  );

test.each([
  ['fails', 'throw new Error("Broken")', 'Broken'],
  ['exits', 'process.exit()', 'ended before its work did'],
])('a thread that %s fails its task', async (_, program, message) => {
  const task = { program: new URL(`data:text/javascript,${encodeURIComponent(program)}`), input: null };
  await expect(server.app.database.session().onThread(task)).rejects.toThrow(message);
});

test("a thread's database error keeps its cause", async () => {
  const perform = new URL('../../dist/db/threads/on-thread.js', import.meta.url);
  const program = `import { perform } from '${perform}';
    await perform(({ database }) => database.session().run({ strings: ['KILL CONNECTION_ID()'], values: [] }));`;
  const task = { program: new URL(`data:text/javascript,${encodeURIComponent(program)}`), input: null };
  const error = await server.app.database
    .session()
    .onThread(task)
    .catch((thrown) => thrown);
  expect([error.message, explainDatabaseError(error).code]).toEqual([expect.stringContaining('KILL'), 'UNAVAILABLE']);
});

test('a Parquet file in a large archive is stored', async () => {
  const tenant = await addTenant(admin);
  const columnData = [
    { name: 'ChargePeriodStart', data: ['2024-09-01', '2024-09-02'], type: 'STRING' },
    { name: 'BilledCost', data: [0.1, 0.2], type: 'DOUBLE' },
    { name: 'x_Padding', data: [noise(2 ** 21), noise(2 ** 21)], type: 'STRING' },
  ];
  const archive = zipSync({ 'a.parquet': new Uint8Array(parquetWriteBuffer({ columnData })) }, { level: 0 });
  expect((await tenant.upload(Buffer.from(archive))).body).toEqual({ lines: 2 });
  await tenant.run();
  expect(await tenant.total()).toBe('0.3');
});

test('a large upload whose sender hangs up is rolled back', async () => {
  const tenant = await addTenant(admin);
  const { address } = server.database;
  const [body, sender] = [largeBill(), new AbortController()];
  const release = await holdLocks(address, 'LOCK TABLES billing_segments READ');
  const sent = admin.fetch(`/tenants/${tenant.name}/billing-files`, { method: 'POST', body, signal: sender.signal });
  await expect.poll(() => sessionsRunning(address, 'INSERT INTO billing_segments')).toBe(1);
  sender.abort();
  await expect(sent).rejects.toThrow('abort');
  await expect.poll(() => sessionsRunning(address, 'INSERT INTO billing_segments')).toBe(0);
  await release();
  expect((await tenant.upload(body)).body).toEqual({ lines: 21_000 });
});

test("a large tenant's run is watched, cut off and taken up again as a small one's is", async () => {
  const tenant = await addTenant(admin);
  const { address } = server.database;
  await tenant.upload(largeBill());
  const watch = `subscription { pipelineStatus(tenantName: "${tenant.name}") { currentRun { stage currentDate } } }`;
  const stream = admin.stream('sse', watch);
  const release = await holdLocks(address, 'LOCK TABLES tenant_dates READ');
  await tenant.start();
  await expect
    .poll(() => stream.values.at(-1)?.currentRun)
    .toEqual({ stage: 'GATHERING_RESOURCES', currentDate: '2024-09-01' });
  await server.stop();
  await release();
  await server.start();
  expect(await tenant.ended()).toMatchObject({ status: 'FAILED', errors: [expect.stringContaining('cut off')] });
  expect(await tenant.run()).toMatchObject({ status: 'COMPLETED', chargebackRowsWritten: 21_000 });
  expect(await tenant.total()).toBe('2100');
});

test('a large extract that loses its connection charges nothing, and is charged once when it is sent again', async () => {
  const own = await slurmCentre(admin);
  const { address } = server.database;
  const extract = largeExtract();
  const used = async () =>
    (await admin.one(`{ computeAllocation(id: "${own.allocationId}") { usedSuAmount } }`)).usedSuAmount;
  const release = await holdLocks(address, 'LOCK TABLES usage_sums READ');
  const sent = own.post(extract);
  await expect.poll(() => sessionsRunning(address, 'INSERT INTO usage_sums')).toBe(1);
  const [{ id }] = await server.rows(
    "SELECT ID AS id FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND INFO LIKE 'INSERT INTO usage_sums%'",
  );
  await server.run(`KILL ${id}`);
  expect([(await sent).status, await used()]).toEqual([503, '0']);
  await release();
  expect((await own.post(extract)).body).toMatchObject({ jobs: 6000, recorded: 6000 });
  expect(await used()).toBe('12000');
});

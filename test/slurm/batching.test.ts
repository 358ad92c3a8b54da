import fc from 'fast-check';
import { expect, test } from 'vitest';
import { batchesOf, JOBS_PER_TRANSACTION } from '../../src/slurm/batching.js';
import { add, addPricedResource, range } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { sacct, slurmCentre } from '../support/slurm.js';

const { admin } = useServer();

async function batched(jobs, size, known = []) {
  async function* entries() {
    for (const [line, job] of jobs.entries()) yield job ? { line, job } : { line, verdict: 'skipped' };
  }
  const batches = [];
  for await (const batch of batchesOf(entries(), async () => known, size)) batches.push(batch.map(({ line }) => line));
  return batches;
}

const anId = fc.nat(150).map(String);

test.each([
  ['JobIDRaw', { jobId: anId, rawJobId: fc.option(anId) }],
  ['JobID', { jobId: fc.option(anId), rawJobId: anId }],
  ['either id', { jobId: fc.option(anId), rawJobId: fc.option(anId) }],
])('every row is in one batch, and related rows keep their order, where %s may be missing', async (_, ids) => {
  const job = fc.record({ account: fc.constantFrom(...'aAbBcdefghijkl'), ...ids });
  const areRelated = (a, b) =>
    a.account.toLowerCase() === b.account.toLowerCase() ||
    [a.jobId, a.rawJobId].some((one) => one !== null && [b.jobId, b.rawJobId].includes(one));
  const property = fc.asyncProperty(
    fc.array(fc.option(job), { maxLength: 60, size: 'max' }),
    fc.integer({ min: 1, max: 8 }),
    fc.array(fc.constantFrom(...'aAbBcdez')),
    async (jobs, size, known) => {
      const batches = await batched(jobs, size, known);
      const lines = batches.flat();
      expect(lines.toSorted((a, b) => a - b)).toEqual(range(jobs.length));
      expect(batches.filter(({ length }) => length > size)).toEqual([]);
      const overtaking = lines.filter((line, place) =>
        lines
          .slice(place)
          .some((later) => later < line && jobs[line] && jobs[later] && areRelated(jobs[line], jobs[later])),
      );
      expect(overtaking).toEqual([]);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 300 });
});

test.each([
  [4, 4],
  [40, 4],
  [500, 50],
])('of %i accounts that take turns, a batch of 100 has %i', async (accounts, most) => {
  const jobs = range(2000).map((n) => ({ account: `a${n % accounts}`, jobId: String(n), rawJobId: null }));
  const counts = (await batched(jobs, 100)).map((lines) => new Set(lines.map((line) => jobs[line].account)).size);
  expect(Math.max(...counts)).toBe(most);
});

test('accounts go together as they are listed, and those that are not come last', async () => {
  const jobs = [...'abcdabcd'].map((account, n) => ({ account, jobId: String(n), rawJobId: null }));
  expect(await batched(jobs, 4, ['D', 'b', 'c'])).toEqual([
    [1, 3, 5, 7],
    [0, 2, 4, 6],
  ]);
});

test('rows with only a JobID and rows with only a JobIDRaw stay in order, since a stored run may have both', async () => {
  const jobs = [
    { account: 'b', jobId: '90_3', rawJobId: null },
    { account: 'a', jobId: null, rawJobId: '95' },
  ];
  expect(await batched(jobs, 1, ['a', 'b'])).toEqual([[0], [1]]);
});

test.each([
  ['slurm-usage', {}],
  ['slurm-sync', { until: '2026-03-02T00:00:00Z' }],
])('two runs of a job that one extract lists are two, also in different transactions of %s', async (route, query) => {
  const { clusterId, hours } = await slurmCentre(admin);
  const send = async (jobs) => (await admin.post(`/clusters/${clusterId}/${route}`, sacct(jobs), query)).body;
  const times = (Submit, Start, End) => ({
    Submit: `2026-03-01T${Submit}`,
    Start: `2026-03-01T${Start}`,
    End: `2026-03-01T${End}`,
  });
  const restarted = { JobID: '7', State: 'TIMEOUT', Elapsed: '00:30:00', AllocTRES: 'cpu=10' };
  const brief = { JobID: '8', State: 'REQUEUED', AllocTRES: 'cpu=100' };
  const extract = [
    { ...restarted, ...times('10:00:00', '10:00:05', '10:30:05') },
    { ...brief, ...times('10:00', '10:00', '10:00'), Elapsed: '00:00:18' },
    ...range(JOBS_PER_TRANSACTION).map(() => ({ Elapsed: '00:00:00' })),
    { ...restarted, ...times('11:00:00', '11:00:05', '11:30:05') },
    { ...brief, ...times('10:00', '10:00', '11:00') },
  ];
  expect(await send(extract)).toMatchObject({ recorded: 4, rejected: [] });
  expect(await send(extract)).toMatchObject({ duplicates: 4, rejected: [] });
  expect(await hours()).toBe(110.5);
});

test('an extract of thousands of accounts is charged and answered as in the order of its lines', async () => {
  const { send, hours, projectId, clusterId, allocationId } = await slurmCentre(admin);
  const other = await add(admin, 'Allocation', { projectId, clusterId, name: 'Other', slurmAccount: 'other' });
  await addPricedResource(admin, [other], { slurmTres: 'cpu' }, '1');
  const strangers = range(JOBS_PER_TRANSACTION + 1).map((n) => ({ JobID: String(100 + n), Account: `x${n % 3000}` }));
  const moved = { JobID: '2', AllocTRES: 'cpu=10' };

  const receipt = await send([{ JobID: '1' }, { ...moved, Account: 'other' }, ...strangers, moved, { JobID: '3' }]);

  expect(receipt).toMatchObject({ recorded: 3, duplicates: 1, rejectedCount: strangers.length });
  expect(receipt.rejected.map(({ line }) => line)).toEqual(range(100).map((n) => n + 4));
  expect([await hours(), await hours(other)]).toEqual([2, 10]);
  const { diffs } = await admin.one(`{ computeAllocation(id: "${allocationId}") { diffs { nodes { description } } } }`);
  expect(diffs.nodes).toEqual([{ description: 'Charged 4 SUs for 2 usage records' }]);
});

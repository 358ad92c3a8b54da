import fc from 'fast-check';
import { expect, test } from 'vitest';
import { priceSpan } from '../../src/allocations/usage/pricing.js';
import { computed, ONE } from '../../src/lib/decimal.js';
import { RecordUsageDocument } from '../generated/graphql.js';
import { add, addPricedResource, range, seedOrganization, usage } from '../support/seed.js';
import { useServer } from '../support/server.js';

const { admin } = useServer();
const record = (records) => admin.one(RecordUsageDocument, { records });
const balances = (id) =>
  admin.one(
    `{ computeAllocation(id: "${id}") { usedSuAmount remainingSuAmount memberships { nodes { usedSuAmount } } diffs { nodes { diffType newSuAmount } } } }`,
  );

test('a batch moves both balances, may overdraw, and appends one diff', async () => {
  const org = await seedOrganization(admin);
  const receipt = await record([
    usage(org, { quantity: '500.1', userId: org.member.userId }),
    usage(org, { quantity: '0.2' }),
  ]);
  expect(receipt).toEqual({ recorded: 2, duplicates: 0, rejected: [] });
  expect(await balances(org.allocationId)).toEqual({
    usedSuAmount: '1000.6',
    remainingSuAmount: '-0.6',
    memberships: { nodes: [{ usedSuAmount: '1000.2' }] },
    diffs: { nodes: [{ diffType: 'USAGE_UPDATE', newSuAmount: '-0.6' }] },
  });
});

test('a balance adds without losing a digit', async () => {
  const org = await seedOrganization(admin);
  for (const quantity of ['5000000000000000000', '0.000000000001']) await record([usage(org, { quantity })]);
  expect((await balances(org.allocationId)).usedSuAmount).toBe('10000000000000000000.000000000002');
});

test('a span that crosses a change of rate is charged pro rata', async () => {
  const org = await seedOrganization(admin);
  await add(admin, 'Rate', {
    resourceId: org.resourceId,
    rate: '5',
    startTime: '2026-03-01T00:20:00Z',
    endTime: '2026-03-01T00:40:00Z',
  });
  await record([usage(org, { quantity: '10' })]);
  expect((await balances(org.allocationId)).usedSuAmount).toBe('30');
});

test('a bad record is rejected with its reason, and the rest are kept', async () => {
  const org = await seedOrganization(admin);
  const { recorded, rejected } = await record([
    usage(org, { startTime: '1999-12-31T23:00:00Z' }),
    usage(org, { resourceId: await addPricedResource(admin, [], {}, '1') }),
    usage(org),
    usage(org, { allocationId: 'none' }),
    usage(org, { userId: 'none' }),
    usage(org, { quantity: '-1' }),
    usage(org, { endTime: '2026-02-01T00:00:00Z' }),
    usage(org, { quantity: '99999999999999999999' }),
  ]);
  expect(recorded).toBe(1);
  expect(rejected).toEqual(
    Object.entries({
      0: 'no rate',
      1: 'not attached',
      3: 'no allocation',
      4: 'no user',
      5: 'negative',
      6: 'before startTime',
      7: '20 digits',
    }).map(([index, reason]) => ({ index: Number(index), reason: expect.stringContaining(reason) })),
  );
});

test('a repeat is a duplicate, and the same id with other content is rejected', async () => {
  const org = await seedOrganization(admin);
  const first = usage(org, { externalId: 'job' });
  expect(await record([first, first, { ...first, externalId: 'JOB' }])).toMatchObject({ recorded: 2, duplicates: 1 });
  const again = await record([
    { ...first, quantity: '1.0', startTime: '2026-03-01T01:00:00+01:00' },
    { ...first, quantity: '2' },
    { ...first, userId: org.pi.userId },
  ]);
  expect(again).toMatchObject({ recorded: 0, duplicates: 1, rejected: [{ index: 1 }, { index: 2 }] });
  expect(await balances(org.allocationId)).toMatchObject({ usedSuAmount: '4', diffs: { nodes: { length: 1 } } });
});

test('racing, overlapping batches count each record once, for a member who joins meanwhile too', async () => {
  const orgs = [await seedOrganization(admin), await seedOrganization(admin)];
  const records = range(200).map((index) =>
    usage(orgs[index % 2], { quantity: '0.1', userId: orgs[index % 2].pi.userId }),
  );
  const batches = range(20)
    .map((index) => records.slice(index * 10, index * 10 + 30))
    .map((batch, index) => (index % 2 ? batch.reverse() : batch));
  const racing = Promise.all(batches.map(record));
  await add(admin, 'Membership', { allocationId: orgs[0].allocationId, userId: orgs[0].pi.userId });
  expect((await racing).reduce((total, receipt) => total + receipt.recorded, 0)).toBe(200);
  expect(await balances(orgs[0].allocationId)).toMatchObject({
    usedSuAmount: '20',
    memberships: { nodes: [{ usedSuAmount: '0' }, { usedSuAmount: '20' }] },
  });
});

test('records are listed by start, within from and to', async () => {
  const org = await seedOrganization(admin);
  await record(
    [3, 1, 2].map((day) =>
      usage(org, { externalId: `day-${day}`, startTime: `2026-02-0${day}T00:00:00Z`, userId: org.pi.userId }),
    ),
  );
  const { usage: page } = await org.member.one(`{ computeAllocation(id: "${org.allocationId}") {
    usage(from: "2026-02-01T00:00:00Z", to: "2026-02-03T00:00:00Z") { nodes { externalId suAmount user { id } } } } }`);
  expect(page.nodes).toEqual(
    ['day-1', 'day-2'].map((externalId) => ({ externalId, suAmount: '2', user: { id: org.pi.userId } })),
  );
});

test('pricing agrees with adding up the rate of each instant', () => {
  const instant = fc.integer({ min: 0, max: 30 });
  const window = fc.record({
    start: instant,
    length: fc.integer({ min: 1, max: 30 }),
    rate: fc.bigInt({ min: 0n, max: 9n * ONE }),
  });
  fc.assert(
    fc.property(
      fc.array(window, { maxLength: 6 }),
      instant,
      fc.integer({ min: 1, max: 15 }),
      (drawn, start, length) => {
        const windows = drawn.map((one) => ({ ...one, end: one.start + one.length })).sort((a, b) => a.start - b.start);
        const rates = range(length).map(
          (at) => windows.filter((one) => one.start <= start + at && start + at < one.end).at(-1)?.rate,
        );
        const expected = rates.includes(undefined)
          ? { noRateAt: start + rates.indexOf(undefined) }
          : { sus: computed(7n * rates.reduce((a, b) => a + b), BigInt(length)) };
        expect(priceSpan(windows, { units: 7n * ONE, per: 1n }, start, start + length)).toEqual(expected);
      },
    ),
    { seed: 4, numRuns: 1000 },
  );
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RecordMemoryDocument } from '../generated/graphql.js';
import { add, interval, range, reserve, slot } from '../support/seed.js';
import { useServer } from '../support/server.js';

const { admin } = useServer();
const newOrganization = () => add(admin, 'Organization', { name: 'Org' });
const second = (count) => new Date(Date.parse(slot(0)) + count * 1000).toISOString();
const span = (externalId, memoryGb, from, to) => ({
  externalId,
  memoryGb,
  startTime: second(from),
  endTime: second(to),
});
const record = (organizationId, records) => admin.one(RecordMemoryDocument, { organizationId, records });
const query = (id, from, to) =>
  `{ organization(id: "${id}") { settlement(from: "${slot(from)}", to: "${slot(to)}") { reservedGbSeconds overageGbSeconds } } }`;
const settle = async (id, from, to) => Object.values((await admin.one(query(id, from, to))).settlement);

test('a reservation is paid in full, and unused room does not pay for a later peak', async () => {
  const organizationId = await newOrganization();
  await reserve(admin, { organizationId, intervals: [interval(0, 16)] });
  await record(organizationId, [span('a', 8, 0, 600), span('b', 30, 600, 660)]);
  expect(await settle(organizationId, 0, 1)).toEqual(['14400', '840']);
});

test('a span counts once, fractions are exact, and a year carries a long span through', async () => {
  const id = await newOrganization();
  const long = span('long', '0.5', -86_400, 400 * 86_400);
  expect(
    await record(id, [
      long,
      long,
      span('brief', '0.001', 0, 0.001),
      span('backwards', 1, 5, 4),
      { ...long, memoryGb: 1 },
    ]),
  ).toMatchObject({
    recorded: 2,
    duplicates: 1,
    rejected: [{ index: 3 }, { index: 4 }],
  });
  expect(await record(id, [long])).toMatchObject({ duplicates: 1 });
  expect(await settle(id, 0, 366 * 96)).toEqual(['0', `${366 * 43_200}.000001`]);
  for (const to of [366 * 96 + 1, 0.5, 0]) expect(await admin.code(query(id, 0, to))).toBe('BAD_USER_INPUT');
});

test('settlement agrees with adding up minute by minute', async () => {
  const minute = fc.integer({ min: -20, max: 80 });
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.nat(6), { minLength: 4, maxLength: 4 }),
      fc.array(fc.tuple(fc.nat(20), minute, minute), { maxLength: 8 }),
      fc.nat(3),
      async (units, drawn, from) => {
        const organizationId = await newOrganization();
        const intervals = units
          .map((count, index) => interval(index, 4 * count))
          .filter(({ capacityGb }) => capacityGb > 0);
        if (intervals.length > 0) await reserve(admin, { organizationId, intervals });
        const spans = drawn.map(([gb, a, b]) => ({ gb, start: Math.min(a, b), end: Math.max(a, b) }));
        await record(
          organizationId,
          spans.map(({ gb, start, end }, index) => span(`s${index}`, gb, start * 60, end * 60)),
        );

        const expected = [0, 0];
        for (const at of range(60).slice(from * 15)) {
          const held = 4 * units[Math.floor(at / 15)];
          const used = spans.reduce((total, { gb, start, end }) => total + (start <= at && at < end ? gb : 0), 0);
          expected[0] += 60 * held;
          expected[1] += 60 * Math.max(0, used - held);
        }
        expect(await settle(organizationId, from, 4)).toEqual(expected.map(String));
      },
    ),
    { seed: 8, numRuns: 40 },
  );
});

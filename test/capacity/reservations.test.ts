import fc from 'fast-check';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { CalendarDocument, ReserveDocument } from '../generated/graphql.js';
import { holdLocks, sessionsRunning } from '../support/database.js';
import {
  add,
  calendar,
  interval,
  QUARTER,
  range,
  reserve,
  seedOrganization,
  setLimit,
  setPlatformLimit,
  slot,
} from '../support/seed.js';
import { useServer } from '../support/server.js';

const SETTINGS = { RUN_MODE: 'api' };
const server = useServer(SETTINGS);
const { admin } = server;
const newOrganization = () => add(admin, 'Organization', { name: 'Org' });
const reserved = async (id, from, to) => (await calendar(admin, id, from, to)).map((row) => row.reservedGb);
const at = (time, capacityGb = 4, length = QUARTER) => ({
  startsAt: new Date(time).toISOString(),
  endsAt: new Date(time + length).toISOString(),
  capacityGb,
});
const thisQuarter = () => Math.floor(Date.now() / QUARTER) * QUARTER;

beforeEach(() => setPlatformLimit(admin, null).then(() => {}));

test("reserves intervals in any order, for the caller's organization and one of its projects", async () => {
  const [own, other] = [await seedOrganization(admin), await seedOrganization(admin)];
  const made = await reserve(own.orgAdmin, { projectId: own.projectId, intervals: [interval(2, 8), interval(0, 16)] });
  expect(made.intervals).toEqual([interval(0, 16), interval(2, 8)]);
  expect(
    await own.member.one(`{ reservation(id: "${made.id}") { organization { id maxMemoryGb } project { id } } }`),
  ).toEqual({
    organization: { id: own.organizationId, maxMemoryGb: 256 },
    project: { id: own.projectId },
  });
  const intervals = [interval(0, 4)];
  expect(await own.orgAdmin.error(ReserveDocument, { input: { projectId: other.projectId, intervals } })).toMatchObject(
    { code: 'BAD_USER_INPUT', field: 'projectId' },
  );
  expect(await admin.error(ReserveDocument, { input: { intervals } })).toMatchObject({ field: 'organizationId' });
  expect(await own.pi.code(ReserveDocument, { input: { intervals } })).toBe('FORBIDDEN');
});

test.each([
  ['15-minute grid', () => at(Date.parse(slot(1)) + 60_000)],
  ['exactly 15 minutes', () => at(Date.parse(slot(1)), 4, 2 * QUARTER)],
  ['multiple of 4', () => interval(1, 6)],
  ['multiple of 4', () => interval(1, 0)],
  ['twice', () => interval(0, 8)],
  ['30 minutes from now', () => at(thisQuarter() + 2 * QUARTER)],
  ['two years ahead', () => interval(96 * 732, 4)],
])('names the interval and the rule: %s', async (rule, bad) => {
  const organizationId = await newOrganization();
  const intervals = [interval(0, 4), bad()];
  const error = await admin.error(ReserveDocument, { input: { organizationId, intervals } });
  expect(error).toMatchObject({ code: 'BAD_USER_INPUT', field: expect.stringMatching(/^intervals\.1\./) });
  expect(error.message).toMatch(new RegExp(`${intervals[1].startsAt}.*${rule}`));
  expect(await reserved(organizationId, 0, 1)).toEqual([0]);
});

test('takes 1 to 2,976 intervals, in the same number of statements', async () => {
  const organizationId = await newOrganization();
  const input = (count) => ({
    organizationId,
    idempotencyKey: `key-${count}`,
    intervals: range(count).map((index) => interval(index, 4)),
  });
  const statements = (count) =>
    admin.statementsDuring(async () => expect((await reserve(admin, input(count))).intervals).toHaveLength(count));
  expect(await statements(2976)).toBe(await statements(1));
  for (const count of [0, 2977])
    expect(await admin.error(ReserveDocument, { input: input(count) })).toMatchObject({ field: 'intervals' });
});

test('reserves nothing unless all fit, and lists every interval that does not', async () => {
  const [organizationId, rival] = [await newOrganization(), await newOrganization()];
  await setLimit(admin, organizationId, 30);
  await setPlatformLimit(admin, 100);
  await reserve(admin, { organizationId: rival, intervals: [interval(4002, 92)] });
  const answer = await reserve(admin, {
    organizationId,
    intervals: [interval(4000, 32), interval(4001, 28), interval(4002, 12)],
  });
  expect(answer.shortfalls).toEqual([
    { startsAt: slot(4000), requestedGb: 32, reservableGb: 28, reason: 'INSUFFICIENT_CAPACITY' },
    { startsAt: slot(4002), requestedGb: 12, reservableGb: 8, reason: 'INSUFFICIENT_CAPACITY' },
  ]);
  expect(await reserved(organizationId, 4000, 4003)).toEqual([0, 0, 0]);
});

test('one that fitted on arrival and lost the race is told CONCURRENT_WRITE', async () => {
  const input = { organizationId: await newOrganization(), intervals: [interval(0, 200)] };
  const { address } = server.database;
  const release = await holdLocks(address, 'SELECT * FROM platform_capacity FOR UPDATE');
  const racing = Promise.all([reserve(admin, input), reserve(admin, input)]);
  await expect.poll(() => sessionsRunning(address, 'FOR UPDATE')).toBe(2);
  await release();
  expect((await racing).flatMap((answer) => answer.shortfalls ?? [])).toEqual([
    { startsAt: slot(0), requestedGb: 200, reservableGb: 56, reason: 'CONCURRENT_WRITE' },
  ]);
});

describe('idempotency', () => {
  test('the same request gets the first answer, however it is spelt or sent, together and after a restart', async () => {
    const organizationId = await newOrganization();
    const input = { organizationId, idempotencyKey: 'nightly', intervals: [interval(0, 8), interval(1, 4)] };
    const answers = await Promise.all(range(12).map(() => reserve(admin, input)));
    await server.restart(SETTINGS);
    const respelt = input.intervals
      .toReversed()
      .map((one) => ({ ...one, startsAt: one.startsAt.replace('.000Z', '+00:00') }));
    answers.push(await reserve(admin, { organizationId, intervals: respelt }, { 'Idempotency-Key': 'nightly' }));
    expect(answers).toEqual(Array(13).fill(answers[0]));
    expect(await reserved(organizationId, 0, 2)).toEqual([8, 4]);

    expect((await reserve(admin, { ...input, intervals: [interval(0, 8)] })).__typename).toBe('IdempotencyKeyConflict');
    expect((await reserve(admin, { ...input, organizationId: await newOrganization() })).id).not.toBe(answers[0].id);
  });

  test('a retry gets its answer once the lead time has passed', async () => {
    const input = { organizationId: await newOrganization(), idempotencyKey: 'k', intervals: [interval(0, 4)] };
    const { id } = await reserve(admin, input);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(slot(10)) });
    onTestFinished(() => vi.useRealTimers());
    expect((await reserve(admin, input)).id).toBe(id);
    expect(await admin.code(ReserveDocument, { input: { ...input, idempotencyKey: 'other' } })).toBe('BAD_USER_INPUT');
  });

  test('a shortfall is kept for 24 hours, and an invalid request uses up no key', async () => {
    const organizationId = await newOrganization();
    const input = { organizationId, idempotencyKey: 'k', intervals: [interval(400, 260)] };
    expect(await admin.code(ReserveDocument, { input: { ...input, projectId: 'none' } })).toBe('BAD_USER_INPUT');
    const shortfall = await reserve(admin, input);
    await setLimit(admin, organizationId, 512);
    onTestFinished(() => vi.useRealTimers());
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 23.9 * 3_600_000 });
    expect(await reserve(admin, input)).toEqual({ ...shortfall, __typename: 'CapacityNotAvailable' });
    vi.setSystemTime(Date.now() + 0.2 * 3_600_000);
    expect((await reserve(admin, input)).__typename).toBe('Reservation');
  });
});

test('the audit list is newest first, and paging it while others write neither skips nor repeats', async () => {
  const organizationId = await newOrganization();
  const make = () => reserve(admin, { organizationId, intervals: [interval(0, 4)] });
  const made = [];
  for (const _ of range(9)) made.unshift(await make());
  const list = async (rest) =>
    (
      await admin.one(
        `{ organization(id: "${organizationId}") { reservations(${rest}) { nodes { id } pageInfo { endCursor hasNextPage } } } }`,
      )
    ).reservations;
  const seen = [];
  for (let pageInfo = { hasNextPage: true, endCursor: null }; pageInfo.hasNextPage; await make()) {
    const page = await list(
      `first: 2, from: "2000-01-01T00:00:00Z", to: "2100-01-01T00:00:00Z", after: ${JSON.stringify(pageInfo.endCursor)}`,
    );
    seen.push(...page.nodes);
    ({ pageInfo } = page);
  }
  expect(seen).toEqual(made.map(({ id }) => ({ id })));
  const [from, to] = [made[5].createdAt, made[1].createdAt];
  expect((await list(`from: "${from}", to: "${to}"`)).nodes).toEqual(
    made.filter(({ createdAt }) => createdAt >= from && createdAt < to).map(({ id }) => ({ id })),
  );
});

describe('the calendar', () => {
  test('keeps what is held when a limit is lowered, and then offers nothing', async () => {
    const organizationId = await newOrganization();
    await reserve(admin, { organizationId, intervals: [interval(0, 64)] });
    await setLimit(admin, organizationId, 18);
    expect(await calendar(admin, organizationId, 0, 2)).toEqual([
      { startsAt: slot(0), endsAt: slot(1), reservationLimitGb: 18, reservedGb: 64, reservableGb: 0 },
      { startsAt: slot(1), endsAt: slot(2), reservationLimitGb: 18, reservedGb: 0, reservableGb: 16 },
    ]);
  });

  test('offers nothing inside the lead time, and takes an aligned window of up to 35 days', async () => {
    const id = await newOrganization();
    const { startsAt: from, endsAt: to } = at(thisQuarter(), 0, 5 * QUARTER);
    const rooms = (await admin.one(CalendarDocument, { id, from, to })).capacityCalendar.map((row) => row.reservableGb);
    expect([...rooms.slice(0, 3), rooms[4]]).toEqual([0, 0, 0, 256]);
    expect(await calendar(admin, id, 0, 35 * 96)).toHaveLength(35 * 96);
    for (const end of [slot(35 * 96 + 1), slot(0), slot(1.5)]) {
      expect(await admin.error(CalendarDocument, { id, from: slot(0), to: end })).toMatchObject({
        code: 'BAD_USER_INPUT',
        field: 'to',
      });
    }
  });
});

test('reserving agrees with a plain model', async () => {
  const asks = fc.uniqueArray(fc.tuple(fc.nat(3), fc.integer({ min: 1, max: 5 })), {
    selector: ([index]) => index,
    minLength: 1,
  });
  const step = fc.oneof(
    { weight: 5, arbitrary: fc.record({ who: fc.nat(1), asks }) },
    { weight: 1, arbitrary: fc.record({ who: fc.nat(2), limit: fc.nat(50) }) },
  );
  let base = 5000;
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 14 }), async (steps) => {
      base += 4;
      const ids = [await newOrganization(), await newOrganization()];
      const limits = [30, 30, 42];
      const setLimitOf = (who) =>
        who === 2 ? setPlatformLimit(admin, limits[2]) : setLimit(admin, ids[who], limits[who]);
      for (const who of range(3)) await setLimitOf(who);
      const held = [Array(4).fill(0), Array(4).fill(0)];
      const room = (who, index) =>
        4 *
        Math.floor(
          Math.max(0, Math.min(limits[who] - held[who][index], limits[2] - held[0][index] - held[1][index])) / 4,
        );

      for (const { who, asks: asked, limit } of steps) {
        if (!asked) {
          limits[who] = limit;
          await setLimitOf(who);
          continue;
        }
        const short = asked
          .filter(([index, units]) => 4 * units > room(who, index))
          .map(([index]) => [slot(base + index), room(who, index)]);
        const answer = await reserve(admin, {
          organizationId: ids[who],
          intervals: asked.map(([index, units]) => interval(base + index, 4 * units)),
        });
        expect((answer.shortfalls ?? []).map((one) => [one.startsAt, one.reservableGb])).toEqual(short.sort());
        if (short.length === 0) for (const [index, units] of asked) held[who][index] += 4 * units;
      }
      for (const who of range(2)) {
        const rows = await calendar(admin, ids[who], base, base + 4);
        expect(rows.map((row) => [row.reservedGb, row.reservableGb])).toEqual(
          range(4).map((index) => [held[who][index], room(who, index)]),
        );
      }
    }),
    { seed: 6, numRuns: 20 },
  );
});

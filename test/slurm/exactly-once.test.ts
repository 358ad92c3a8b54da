import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { VoidDocument } from '../generated/graphql.js';
import { holdLocks, sessionsRunning } from '../support/database.js';
import { addPricedResource, range } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { columnsBut, JOB, sacct, slurmCentre } from '../support/slurm.js';

const server = useServer();
const { admin } = server;
const centre = () => slurmCentre(admin);

const MIDNIGHT = Date.UTC(2026, 2, 1) / 1000;
const HOUR = 3600;
const WITH_ELAPSED_RAW = [...columnsBut('Elapsed'), 'ElapsedRaw'];
const CLOCKS = {
  local: (seconds) => new Date((MIDNIGHT + seconds) * 1000).toISOString().slice(0, 19),
  minutes: (seconds) => CLOCKS.local(seconds).slice(0, 16).replace('T', ' '),
  ahead: (seconds) => CLOCKS.local(seconds + 5.75 * HOUR),
  epoch: (seconds) => String(MIDNIGHT + seconds),
};

/** A row, from seconds after midnight. With 3,600 CPUs, its hours are its seconds. */
const run = (submit, start, end, rest = {}) => ({ submit, start, end, AllocTRES: 'cpu=3600', ...rest });

function sender({ send }) {
  return (runs, { clock = 'local', without = [], adding = [] } = {}) => {
    const rows = runs.map(({ submit, start, end, ...rest }) => {
      const [Submit, Start, End] = [submit, start, end].map(CLOCKS[clock]);
      return { Submit, Start, End, ElapsedRaw: end - start, ...rest };
    });
    return send(rows, {}, [...WITH_ELAPSED_RAW.filter((column) => !without.includes(column)), ...adding]);
  };
}

/** Sends each extract, and answers with the seconds charged and the reasons of all rejections. */
async function outcomeOf(...extracts) {
  const own = await centre();
  const reasons = [];
  for (const extract of extracts) {
    const { rejected } = await sender(own)(...(Array.isArray(extract[0]) ? extract : [extract]));
    reasons.push(...rejected.map(({ reason }) => reason));
  }
  return [await own.hours(), ...reasons];
}

const [NO_SUBMIT, RAW, BOTH] = [
  { without: ['Submit'] },
  { without: ['JobID'], adding: ['JobIDRaw'] },
  { adding: ['JobIDRaw'] },
];
const ZONE = expect.stringContaining('another timezone');
const WHICH_ID = expect.stringContaining('Send both JobID and JobIDRaw');

describe('one run', () => {
  const whole = run(7, 65, 7265);
  const task = { ...whole, JobID: '100_7', JobIDRaw: '107' };

  test.each([
    ['both ids, then the raw one', [[task], BOTH], [[task], RAW]],
    ['both ids, then JobID', [[task], BOTH], [task]],
    ['a plain JobID, then the raw one', [whole], [[{ ...whole, JobIDRaw: '1' }], RAW]],
    ['seconds, then none', [whole], [[whole], { clock: 'minutes' }]],
    ['local times, then epoch seconds', [whole], [[whole], { clock: 'epoch' }]],
    ['Submit, then none', [whole], [[whole], NO_SUBMIT]],
    ['End, then none', [{ ...whole, end: 9000, ElapsedRaw: 7200 }], [[whole], { without: ['End'] }]],
    ['all of it, then a clip', [whole], [run(7, HOUR, 7265)]],
    ['all of it, then a clip without Submit', [whole], [[run(7, 100, 200)], NO_SUBMIT]],
    ['all of it, then a clip without seconds', [whole], [[run(7, HOUR, 7265)], { clock: 'minutes' }]],
    ['windows that overlap', [run(7, 65, 5000)], [run(7, HOUR, 7265)]],
    ['equal windows an hour apart', [run(7, 65, 3665)], [run(7, 3665, 7265)]],
    ['windows that meet, one while it ran', [run(7, 65, HOUR, { State: 'RUNNING' })], [run(7, HOUR, 7265)]],
    ['suspended, then a clip', [{ ...whole, end: 9000, ElapsedRaw: 7200 }], [run(7, 1000, 2000, { ElapsedRaw: 500 })]],
  ])('is charged once under %s, in either order', async (_, first, second) => {
    expect([await outcomeOf(first, second, first), await outcomeOf(second, first, second)]).toEqual([[7200], [7200]]);
  });

  test.each([
    ['another zone', [whole], [[whole], { clock: 'ahead' }], ZONE],
    ['another zone, on the hour', [run(0, HOUR, 3 * HOUR)], [run(3 * HOUR, 4 * HOUR, 6 * HOUR)], ZONE],
    ['another zone, without Submit', [whole], [[whole], { clock: 'ahead', ...NO_SUBMIT }], ZONE],
    ['another zone, and epoch seconds', [[whole], { clock: 'epoch' }], [[whole], { clock: 'ahead' }], ZONE],
    ['a zone whose clocks changed as it waited', [whole], [run(7 + HOUR, 65 + 2 * HOUR, 7265 + 2 * HOUR)], ZONE],
    ['only JobID, then only the raw one', [task], [[task], RAW], WHICH_ID],
    ['the other id in another zone', [task], [[task], { ...RAW, clock: 'ahead' }], WHICH_ID],
    ['another size', [whole], [{ ...whole, AllocTRES: 'cpu=7200', end: 3665 }], expect.stringContaining('other times')],
  ])('is rejected, and not charged again, under %s', async (_, first, second, reason) => {
    expect([await outcomeOf(first, second), await outcomeOf(second, first)]).toEqual([
      [7200, reason],
      [7200, reason],
    ]);
  });

  test("that waited while London's clocks changed is rejected in the other zone", async () => {
    const change = (28 * 24 + 1) * HOUR;
    const inZone = (ahead) => [run(change - HOUR, change + 65 + ahead, change + 7265 + ahead)];
    expect(await outcomeOf(inZone(0), inZone(HOUR))).toEqual([7200, ZONE]);
  });

  test.each(['COMPLETED', 'REQUEUED'])(
    'in another zone is not taken for the %s run that it then overlaps',
    async (State) => {
      const runs = (ahead) => [
        run(ahead + 5, ahead + 7, ahead + 3607, { State: 'REQUEUED' }),
        run(ahead + 3607, ahead + 3737, ahead + 10_937, { State }),
      ];
      expect(await outcomeOf([runs(0), NO_SUBMIT], runs(1.5 * HOUR))).toEqual([10_800, ZONE, ZONE]);
    },
  );

  test('in two zones is rejected within one file too', async () => {
    const { post, hours } = await centre();
    const inZone = (hour) =>
      sacct([
        {
          State: 'REQUEUED',
          ...Object.fromEntries(
            ['Submit', 'Start', 'End'].map((column, index) => [
              column,
              CLOCKS.local((hour + Math.floor(index / 2)) * HOUR),
            ]),
          ),
        },
      ]);
    expect((await post(inZone(0) + inZone(2))).body.rejected).toEqual([{ line: 4, reason: ZONE }]);
    expect(await hours()).toBe(1);
  });

  test('whose suspension may lie in a part that is charged is rejected, until it comes whole', async () => {
    const [early, late] = [run(7, 65, 5000, { ElapsedRaw: 4000 }), run(7, HOUR, 9000, { ElapsedRaw: 4200 })];
    expect(await outcomeOf([early], [late], [run(7, 65, 9000, { ElapsedRaw: 7200 })])).toEqual([
      7200,
      expect.stringContaining('without --truncate'),
    ]);
  });

  test('that was charged past its end gets a warning', async () => {
    const send = sender(await centre());
    await send([run(7, 65, 8000, { State: 'RUNNING' })]);
    expect((await send([whole])).warnings).toEqual([{ reason: expect.stringContaining('past its end'), count: 1 }]);
  });

  test.each([
    ['replaced by one spelt otherwise', 'detach', 'CPU', 0],
    ['replaced by one for billing', 'detach', 'billing', 1],
    ['stripped of its TRES, and replaced', null, 'cpu', 0],
    ['respelt', 'CPU', undefined, 0],
    ['retyped', 'billing', undefined, 1],
    ['retyped, and replaced', 'node', 'cpu', 1],
  ])('is not charged again after its resource was %s', async (_, change, successor, warnings) => {
    const { send, hours, allocationId, resourceId } = await centre();
    const jobs = [{ AllocTRES: 'billing=9,cpu=4,node=1' }];
    await send(jobs);
    await admin.one(
      change === 'detach'
        ? `mutation { detachResource(allocationId: "${allocationId}", resourceId: "${resourceId}") { id } }`
        : `mutation { updateComputeResource(id: "${resourceId}", input: { slurmTres: ${JSON.stringify(change)} }) { id } }`,
    );
    if (successor) await addPricedResource(admin, [allocationId], { slurmTres: successor }, '1');
    expect(await send(jobs)).toMatchObject({ duplicates: 1, warnings: { length: warnings } });
    expect(await hours()).toBe(4);
  });
});

describe('different runs', () => {
  const resized = [run(0, 0, 36, { State: 'RESIZING', AllocTRES: 'cpu=7200' }), run(36, 36, 1036)];
  const hourly = (State) => range(3).map((hour) => run(hour * HOUR, hour * HOUR, hour * HOUR + 100, { State }));

  test.each([
    ['a resize in the first minute', resized, 1072],
    ['a resize whose rows overlap', [resized[0], run(36, 0, 1000)], 1072],
    ['a requeue in the first minute', [run(0, 0, 10, { State: 'REQUEUED' }), run(10, 20, 1020)], 1010],
    ['a requeue on the hour', [run(0, 0, HOUR, { State: 'REQUEUED' }), run(HOUR, HOUR, 2 * HOUR)], 7200],
    ['tasks that are alike in all but id', range(3).map((task) => run(1, 2, 102, { JobID: `9_${task}` })), 300],
    ['a recycled id', [run(1, 2, 102), run(1 + 720 * HOUR, 2 + 720 * HOUR, 102 + 720 * HOUR)], 200],
  ])('are all charged: %s', async (_, runs, seconds) => {
    for (const options of [{}, NO_SUBMIT, { clock: 'minutes' }, { clock: 'epoch' }]) {
      const oneByOne = runs.map((one) => [[one], options]);
      expect(await outcomeOf([runs, options], [runs, options]), JSON.stringify(options)).toEqual([seconds]);
      expect(await outcomeOf(...oneByOne.toReversed(), [runs, options]), JSON.stringify(options)).toEqual([seconds]);
    }
  });

  test('that repeat by the hour are told from a shift of zone by their state, or by epoch seconds', async () => {
    expect(await outcomeOf(hourly('REQUEUED'))).toEqual([300]);
    expect(await outcomeOf(hourly('COMPLETED'), [hourly('COMPLETED'), { clock: 'epoch' }])).toEqual([300, ZONE, ZONE]);
  });

  test('of an array are told apart once both ids are sent', async () => {
    const tasks = range(2).map((task) => run(1, 2, 102, { JobID: `9_${task}`, JobIDRaw: 10 - task }));
    expect(await outcomeOf([tasks[0]], [[tasks[1]], RAW], [tasks, BOTH], [tasks, RAW], tasks)).toEqual([200, WHICH_ID]);
  });
});

test('whatever views of the runs arrive, also at once, none is charged too much, and a whole one completes them', async () => {
  const life = fc.array(fc.record({ wait: fc.nat(400), length: fc.integer({ min: 61, max: 9000 }) }), {
    minLength: 1,
    maxLength: 3,
  });
  const view = fc.record({
    window: fc.option(fc.tuple(fc.nat(150), fc.integer({ min: 1, max: 200 })), { freq: 3 }),
    clock: fc.constantFrom('local', 'minutes', 'epoch'),
    ids: fc.constantFrom({}, RAW, BOTH),
    without: fc.subarray(['Submit', 'User']),
  });
  const property = fc.asyncProperty(
    fc.array(life, { minLength: 1, maxLength: 3 }),
    fc.array(view, { maxLength: 5 }),
    async (lives, views) => {
      const runs = lives.flatMap((attempts, job) => {
        let now = 7;
        return attempts.map(({ wait, length }, attempt) => {
          const State = attempt < attempts.length - 1 ? 'REQUEUED' : JOB.State;
          const [submit, start] = [now, now + wait];
          now = start + length;
          return run(submit, start, now, { State, JobID: job === 0 ? '5' : `6_${job}`, JobIDRaw: 5 + job });
        });
      });
      const seconds = runs.reduce((sum, { start, end }) => sum + end - start, 0);
      const own = await centre();
      await Promise.all(
        views.map(({ window, clock, ids, without }) => {
          const [from, to] = window ? [window[0] * 60, (window[0] + window[1]) * 60] : [0, Number.POSITIVE_INFINITY];
          const clips = runs.map((one) => ({ ...one, start: Math.max(one.start, from), end: Math.min(one.end, to) }));
          const options = { ...ids, clock, without: [...without, ...(ids.without ?? [])] };
          return sender(own)(
            clips.filter(({ start, end }) => start < end),
            options,
          );
        }),
      );
      const story = JSON.stringify({ runs, views });
      expect(await own.hours(), story).toBeLessThanOrEqual(seconds);
      const { rejected } = await sender(own)(runs, { ...BOTH, clock: 'epoch' });
      // A clip without seconds can leave its run in doubt. The answer then says so.
      const isInDoubt = rejected.length > 0 && views.some(({ clock, window }) => clock === 'minutes' && window);
      if (isInDoubt) expect(await own.hours(), story).toBeLessThanOrEqual(seconds);
      else expect([await own.hours(), rejected], story).toEqual([seconds, []]);
    },
  );
  await fc.assert(property, { seed: 11, numRuns: 60, endOnFailure: true });
});

test('a run whose windows lie thousands of jobs apart in one extract is charged once', async () => {
  const own = await centre();
  const others = (from) => range(5100).map((n) => run(0, 0, 1, { JobID: String(from + n) }));
  const extract = [run(7, 65, 5000), ...others(10_000), run(7, HOUR, 7000), ...others(20_000), run(7, 65, 7265)];
  expect(await sender(own)(extract)).toMatchObject({ recorded: 10_203, rejected: [] });
  expect(await sender(own)(extract)).toMatchObject({ duplicates: 10_203 });
  const { usedSuAmount } = await admin.one(`{ computeAllocation(id: "${own.allocationId}") { usedSuAmount } }`);
  expect(usedSuAmount).toBe(String(2 * (7200 + 10_200)));
});

test('a job that is refunded while an import waits for its allocation gets no further seconds charged', async () => {
  const own = await centre();
  const { address } = server.database;
  await sender(own)([run(7, 65, 5000)]);
  const release = await holdLocks(
    address,
    `SELECT 1 FROM compute_allocations WHERE id = '${own.allocationId}' FOR UPDATE`,
  );
  const refund = admin.one(VoidDocument, { where: { allocationId: own.allocationId } });
  await expect.poll(() => sessionsRunning(address, 'FOR UPDATE')).toBe(1);
  const importing = sender(own)([run(7, 65, 7265)]);
  await expect.poll(() => sessionsRunning(address, 'FOR UPDATE')).toBe(2);
  await release();
  expect([await refund, await importing, await own.hours()]).toMatchObject([{ records: 1 }, { duplicates: 1 }, 0]);
});

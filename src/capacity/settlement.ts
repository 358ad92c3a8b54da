import type { Db } from '../db/database.js';
import { onlyRow, type Queryable, sql } from '../db/sql.js';
import { computed, formatUnits, toUnits, type Units } from '../lib/decimal.js';
import { DAY, SECOND } from '../lib/time.js';
import { assertAlignedWindow, INTERVAL, type Window } from './grid.js';
import { integrateOverage } from './overage.js';

export interface Settlement {
  reservedGbSeconds: string;
  overageGbSeconds: string;
}

const MAX_DAYS = 366;
/** Spans are read a week at a time, so that a year of them is never in memory. */
const STRETCH = 7 * DAY;

/** What the organization reserved, in GB-seconds, and its exact overage, in GB-milliseconds. */
export async function measureMemory(
  db: Queryable,
  organizationId: string,
  { from, to }: Window,
): Promise<{ reservedGbSeconds: bigint; overage: Units }> {
  const own = sql`organizationId = ${organizationId}`;
  const slots = await db.rows<{ startsAt: Date; reservedGb: number }>(
    sql`SELECT startsAt, reservedGb FROM organization_slots WHERE ${own} AND startsAt >= ${from} AND startsAt < ${to}`,
  );
  const reservedGb = new Map(slots.map((slot) => [+slot.startsAt, slot.reservedGb]));
  const carried = await onlyRow<{ gb: string }>(
    db,
    sql`SELECT COALESCE(SUM(memoryGb), 0) AS gb FROM memory_usage WHERE ${own} AND startTime < ${from} AND endTime >= ${from}`,
  );

  let levelGb = toUnits(carried.gb);
  let overage = 0n;
  for (let start = +from; start < +to; start += STRETCH) {
    const [first, last] = [new Date(start), new Date(Math.min(start + STRETCH, +to))];
    const rows = await db.rows<{ at: Date; gb: string }>(sql`
      SELECT startTime AS at, memoryGb AS gb FROM memory_usage WHERE ${own} AND startTime >= ${first} AND startTime < ${last}
      UNION ALL
      SELECT endTime, -memoryGb FROM memory_usage WHERE ${own} AND endTime >= ${first} AND endTime < ${last}
      ORDER BY at`);
    const steps = rows.map(({ at, gb }) => ({ at: +at, gb: toUnits(gb) }));
    const stretch = integrateOverage({ from: start, to: +last, levelGb, steps, reservedGb });
    overage += stretch.overage;
    levelGb = stretch.levelGb;
  }
  const gbIntervals = slots.reduce((total, slot) => total + BigInt(slot.reservedGb), 0n);
  return { reservedGbSeconds: gbIntervals * BigInt(INTERVAL / SECOND), overage };
}

export async function settle(db: Db, organizationId: string, window: Window): Promise<Settlement> {
  assertAlignedWindow(window, MAX_DAYS);
  const { reservedGbSeconds, overage } = await db.snapshot((view) => measureMemory(view, organizationId, window));
  return {
    reservedGbSeconds: String(reservedGbSeconds),
    overageGbSeconds: formatUnits(computed(overage, BigInt(SECOND))),
  };
}

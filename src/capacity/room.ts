import { insertRows } from '../db/bulk.js';
import { type Queryable, sql } from '../db/sql.js';
import { indexBy } from '../lib/collections.js';
import {
  assertAlignedWindow,
  bookableRange,
  endOfInterval,
  GRAIN_GB,
  INTERVAL,
  type Interval,
  type Window,
} from './grid.js';

/** What one organization holds and could still take. */
export interface Room {
  limitGb: number;
  reservedGb(startsAt: Date): number;
  reservableGb(startsAt: Date): number;
}

export interface CalendarInterval {
  startsAt: Date;
  endsAt: Date;
  reservationLimitGb: number;
  reservedGb: number;
  reservableGb: number;
}

interface SlotRow {
  limitGb: number;
  platformLimitGb: number | null;
  startsAt: Date | null;
  platformGb: bigint | null;
  ownGb: number | null;
}

const MAX_CALENDAR_DAYS = 35;

/** Limits and holdings come from one statement, and so from one moment. */
export async function readRoom(db: Queryable, organizationId: string, { from, to }: Window): Promise<Room> {
  const rows = await db.rows<SlotRow>(sql`
    SELECT o.maxMemoryGb AS limitGb, c.memoryGb AS platformLimitGb, p.startsAt, p.reservedGb AS platformGb,
      s.reservedGb AS ownGb
    FROM platform_capacity c JOIN organizations o ON o.id = ${organizationId}
    LEFT JOIN platform_slots p ON p.startsAt >= ${from} AND p.startsAt < ${to}
    LEFT JOIN organization_slots s ON s.organizationId = o.id AND s.startsAt = p.startsAt
    WHERE c.id = 1`);
  const { limitGb = 0, platformLimitGb } = rows[0] ?? {};
  const slots = indexBy(rows, (row) => row.startsAt?.getTime());
  const reservedGb = (startsAt: Date): number => slots.get(+startsAt)?.ownGb ?? 0;
  return {
    limitGb,
    reservedGb,
    reservableGb(startsAt: Date): number {
      const onPlatform = (platformLimitGb ?? Number.POSITIVE_INFINITY) - Number(slots.get(+startsAt)?.platformGb ?? 0);
      const free = Math.max(0, Math.min(limitGb - reservedGb(startsAt), onPlatform));
      return free - (free % GRAIN_GB);
    },
  };
}

/** The caller holds the capacity lock, and has seen under it that the intervals fit. */
export async function takeRoom(tx: Queryable, organizationId: string, intervals: readonly Interval[]): Promise<void> {
  const slots = intervals.map(({ startsAt, capacityGb }) => ({ startsAt, reservedGb: capacityGb }));
  const add = 'reservedGb = reservedGb + VALUES(reservedGb)';
  await insertRows(tx, 'platform_slots', slots, add);
  await insertRows(
    tx,
    'organization_slots',
    slots.map((slot) => ({ organizationId, ...slot })),
    add,
  );
}

export async function capacityCalendar(
  db: Queryable,
  organizationId: string,
  window: Window,
): Promise<CalendarInterval[]> {
  assertAlignedWindow(window, MAX_CALENDAR_DAYS);
  const room = await readRoom(db, organizationId, window);
  const { earliest, latest } = bookableRange(new Date());
  return Array.from({ length: (+window.to - +window.from) / INTERVAL }, (_, index) => {
    const startsAt = new Date(+window.from + index * INTERVAL);
    return {
      startsAt,
      endsAt: endOfInterval(startsAt),
      reservationLimitGb: room.limitGb,
      reservedGb: room.reservedGb(startsAt),
      reservableGb: +startsAt >= earliest && +startsAt <= latest ? room.reservableGb(startsAt) : 0,
    };
  });
}

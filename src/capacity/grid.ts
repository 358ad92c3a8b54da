import { badInput } from '../lib/errors.js';
import { DAY, MINUTE } from '../lib/time.js';

export const INTERVAL = 15 * MINUTE;
export const GRAIN_GB = 4;
export const MAX_INTERVALS = 31 * 96;
const LEAD_TIME = 30 * MINUTE;

export interface Interval {
  startsAt: Date;
  endsAt: Date;
  capacityGb: number;
}

export interface Window {
  from: Date;
  to: Date;
}

function isAligned(time: Date): boolean {
  return time.getTime() % INTERVAL === 0;
}

export function endOfInterval(startsAt: Date): Date {
  return new Date(startsAt.getTime() + INTERVAL);
}

/** The first and last start, in milliseconds, that can be reserved now. */
export function bookableRange(now: Date): { earliest: number; latest: number } {
  return { earliest: now.getTime() + LEAD_TIME, latest: new Date(now).setUTCFullYear(now.getUTCFullYear() + 2) };
}

function refuse(intervals: readonly Interval[], index: number, field: keyof Interval, rule: string): never {
  const start = intervals[index]?.startsAt.toISOString();
  throw badInput(`intervals.${index}.${field}`, `Interval ${index} (starting ${start}) ${rule}.`);
}

/** The rules that do not depend on the clock. */
export function assertWellFormed(intervals: readonly Interval[]): void {
  if (intervals.length === 0 || intervals.length > MAX_INTERVALS) {
    throw badInput('intervals', `A request holds 1 to ${MAX_INTERVALS} intervals, not ${intervals.length}.`);
  }
  const starts = new Set<number>();
  for (const [index, { startsAt, endsAt, capacityGb }] of intervals.entries()) {
    if (!isAligned(startsAt)) refuse(intervals, index, 'startsAt', 'must be aligned to the UTC 15-minute grid');
    if (+endsAt - +startsAt !== INTERVAL) refuse(intervals, index, 'endsAt', 'must last exactly 15 minutes');
    if (capacityGb <= 0 || capacityGb % GRAIN_GB !== 0) {
      refuse(intervals, index, 'capacityGb', `must ask for a positive multiple of ${GRAIN_GB} GB`);
    }
    if (starts.has(+startsAt)) refuse(intervals, index, 'startsAt', 'is in the request twice');
    starts.add(+startsAt);
  }
}

export function assertBookable(intervals: readonly Interval[], now: Date): void {
  const { earliest, latest } = bookableRange(now);
  for (const [index, { startsAt }] of intervals.entries()) {
    if (+startsAt < earliest) refuse(intervals, index, 'startsAt', 'must start at least 30 minutes from now');
    if (+startsAt > latest) refuse(intervals, index, 'startsAt', 'must start at most two years ahead');
  }
}

export function assertAlignedWindow(window: Window, maxDays: number): void {
  for (const field of ['from', 'to'] as const) {
    if (!isAligned(window[field])) throw badInput(field, `${field} must be aligned to the UTC 15-minute grid.`);
  }
  if (window.to <= window.from) throw badInput('to', 'to must be after from.');
  if (+window.to - +window.from > maxDays * DAY)
    throw badInput('to', `The window can be at most ${maxDays} days long.`);
}

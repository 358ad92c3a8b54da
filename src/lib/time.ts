import { ValueError } from './errors.js';

/** A UTC calendar day, as YYYY-MM-DD. These sort as text. */
export type Day = string;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

// What DATETIME holds.
const EARLIEST = Date.UTC(1000, 0, 1);
const LATEST = Date.UTC(10_000, 0, 1);

const RFC_3339 = /^(\d{4})-(\d\d)-(\d\d)[Tt ](\d\d):(\d\d):(\d\d)(?:\.(\d+))?([Zz]|[+-]\d\d:\d\d)$/;

/** Year, month, day, hour, minute and second as a UTC instant. Refuses what `Date` would roll over: 30 February. */
export function fromFields(fields: readonly number[], fraction = '', offset = 'Z'): number {
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = fields;
  const midnight = new Date(Date.UTC(year, month - 1, day));
  const [, sign, offsetHours = '0', offsetMinutes = '0'] = /^([+-])(\d\d):?(\d\d)?$/.exec(offset) ?? [];
  const isDate = midnight.getUTCMonth() === month - 1 && midnight.getUTCDate() === day;
  const isTime = hour < 24 && minute < 60 && second < 60 && Number(offsetHours) < 24 && Number(offsetMinutes) < 60;
  if (!isDate || !isTime) throw new ValueError('is not a date or time that exists');

  const ahead = (Number(offsetHours) * HOUR + Number(offsetMinutes) * MINUTE) * (sign === '-' ? -1 : 1);
  const clock = hour * HOUR + minute * MINUTE + second * SECOND + Number(fraction.slice(0, 3).padEnd(3, '0'));
  const instant = midnight.getTime() + clock - ahead;
  if (year < 1000 || !isStorable(instant)) throw new ValueError('is not between 1000-01-01 and 9999-12-31');
  return instant;
}

export function isStorable(instant: number): boolean {
  return instant >= EARLIEST && instant < LATEST;
}

export function parseDateTime(text: string): Date {
  const match = RFC_3339.exec(text);
  if (!match) throw new ValueError('is not an RFC 3339 time with a zone, such as 2026-05-16T12:34:56Z');
  return new Date(fromFields(match.slice(1, 7).map(Number), match[7], match[8]));
}

export function parseDay(text: string): Day {
  if (!/^\d{4}-\d\d-\d\d$/.test(text)) throw new ValueError('is not a date of the form YYYY-MM-DD');
  fromFields(text.split('-').map(Number));
  return text;
}

// Date takes a microsecond to write itself, which shows in bulk work. Most instants are on the last one's day.
let lastDay = { number: Number.NaN, text: '' };

export function dayOf(instant: Date | number): Day {
  const number = Math.floor(+instant / DAY);
  if (number !== lastDay.number) lastDay = { number, text: new Date(instant).toISOString().slice(0, 10) };
  return lastDay.text;
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));

function written(instant: number): string {
  const day = dayOf(instant);
  // A year of more than four digits has a sign.
  if (day[4] !== '-') return new Date(instant).toISOString();
  const time = instant - lastDay.number * DAY;
  const part = (unit: number): string | undefined => TWO_DIGITS[Math.floor(time / unit) % 60];
  return `${day}T${part(HOUR)}:${part(MINUTE)}:${part(SECOND)}.${String(time % SECOND).padStart(3, '0')}Z`;
}

// Long lists and bulk rows come in order of time, so most repeat the last one's.
let lastInstant = { time: Number.NaN, text: '' };

/** `toISOString`, several times as fast. */
export function isoOf(instant: Date | number): string {
  const time = typeof instant === 'number' ? instant : instant.getTime();
  if (time !== lastInstant.time) lastInstant = { time, text: written(time) };
  return lastInstant.text;
}

export function today(): Day {
  return dayOf(Date.now());
}

export function startOf(day: Day): Date {
  return new Date(`${day}T00:00:00Z`);
}

/** The first instant after the day. That of 9999-12-31 cannot be written in SQL. */
export function endOf(day: Day): Date {
  return new Date(startOf(day).getTime() + DAY);
}

export function addDays(day: Day, days: number): Day {
  return dayOf(startOf(day).getTime() + days * DAY);
}

export function firstOfMonth(day: Day): Day {
  return `${day.slice(0, 8)}01`;
}

export function lastOfMonth(day: Day): Day {
  const first = startOf(firstOfMonth(day));
  return dayOf(first.setUTCMonth(first.getUTCMonth() + 1, 0));
}

export function nextMonth(day: Day): Day {
  return addDays(lastOfMonth(day), 1);
}

/** As YYYY-MM. */
export function monthName(day: Day): string {
  return day.slice(0, 7);
}

/** The first day of a month that is written as YYYY-MM, or by any day in it. */
export function parseMonth(text: string): Day {
  if (!/^\d{4}-\d\d(?:-\d\d)?$/.test(text)) throw new ValueError('is not a month of the form YYYY-MM');
  return firstOfMonth(parseDay(text.length === 7 ? `${text}-01` : text));
}

/** Both ends are included. */
export function daysBetween(first: Day, last: Day): Day[] {
  const count = (startOf(last).getTime() - startOf(first).getTime()) / DAY + 1;
  return Array.from({ length: Math.max(0, count) }, (_, index) => addDays(first, index));
}

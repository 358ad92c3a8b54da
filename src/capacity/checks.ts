import { type Check, sameSums } from '../db/checks.js';
import { sql } from '../db/sql.js';

const RESERVED = sql`
  SELECT r.organizationId, i.startsAt, i.capacityGb AS gb
  FROM reserved_intervals i JOIN reservations r ON r.position = i.reservationPosition`;

export const capacityChecks: Check[] = [
  sameSums(
    "Organizations' calendars equal their reservations",
    ['organizationId', 'startsAt'],
    ['gb'],
    sql`SELECT organizationId, startsAt, reservedGb AS gb FROM organization_slots`,
    RESERVED,
  ),
  sameSums(
    "The platform's calendar equals all reservations",
    ['startsAt'],
    ['gb'],
    sql`SELECT startsAt, reservedGb AS gb FROM platform_slots`,
    RESERVED,
  ),
];

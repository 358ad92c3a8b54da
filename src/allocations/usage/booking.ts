import { randomUUID } from 'node:crypto';
import type { Viewer } from '../../access/viewer.js';
import { preparedLoad } from '../../db/bulk.js';
import type { Tx } from '../../db/database.js';
import type { UsageRecord } from '../../db/generated/prisma/client.js';
import { isIn, type Queryable, type Row, rowsFor, sql } from '../../db/sql.js';
import { OTHER_CONTENT, type Verdict } from '../../graphql/receipt.js';
import { distinct, groupBy, indexBy, obtain } from '../../lib/collections.js';
import { computed, fitsColumn, formatUnits, toUnits } from '../../lib/decimal.js';
import { quoted } from '../../lib/errors.js';
import { dayOf } from '../../lib/time.js';
import { type Allocation, lockAllocations } from '../allocations.js';
import { type Movement, moveBalances } from './balances.js';
import { priceSpan, type Quantity, type RateWindow, rateWindows } from './pricing.js';

export interface Usage {
  externalId: string;
  allocationId: string;
  resourceId: string;
  userId: string | null;
  quantity: Quantity;
  startTime: Date;
  endTime: Date;
  /** The run's `seq` is read only when the books are written, so a new run can be stored in between. */
  slurm?: { run: { seq?: bigint | undefined; rawJobId: string | null }; tres: string };
}

/** All that the records to come may name. */
export type Mentions = Record<'externalId' | 'allocationId' | 'resourceId' | 'userId', readonly (string | null)[]>;

export interface OpenBooks {
  /** Takes all of the records or none. `sameUser`: whether a repeat must name the same user to be a duplicate. */
  enter(records: readonly Usage[], options: { sameUser: boolean }): Verdict;
  /** What has been taken so far, with its price. */
  readonly charges: readonly Priced[];
  /** Encodes the first so many of the charges now, and answers with the step that stores them, ahead of `write`. */
  prepareUpTo(count: number): () => Promise<void>;
  /** Stores the rest, and moves the balances. */
  write(): Promise<void>;
}

type Content = Pick<
  Row<UsageRecord>,
  'allocationId' | 'resourceId' | 'userId' | 'quantity' | 'startTime' | 'endTime'
> & { voidedAt?: Date | null };

/** A record as it is stored. */
export interface Priced extends Omit<Usage, 'quantity' | 'slurm'>, Movement {
  quantity: string;
  slurm: Usage['slurm'];
}

interface Books {
  allocations: Map<string, Allocation>;
  /** By allocation, with the organization that pays. */
  attachments: Map<string, { resourceId: string; organizationId: string }[]>;
  rates: Map<string, RateWindow[]>;
  userIds: Set<string>;
  /** By external id. */
  recorded: Map<string, Content[]>;
}

export function storedQuantity({ units, per }: Quantity): string {
  return formatUnits(per === 1n ? units : computed(units, per));
}

async function readBooks(tx: Queryable, mentions: Mentions): Promise<Books> {
  const named = (key: keyof Mentions): (string | null)[] => distinct(mentions[key]);
  const allocationIds = named('allocationId');
  const allocations = await lockAllocations(tx, allocationIds);
  // Sent together, which saves their round trips.
  const [attachments, rates, users, recorded] = await Promise.all([
    tx.rows<Pick<Usage, 'allocationId' | 'resourceId'> & { organizationId: string }>(sql`
      SELECT t.allocationId, t.resourceId, pi.organizationId FROM resource_attachments t
      JOIN compute_allocations a ON a.id = t.allocationId JOIN projects p ON p.id = a.projectId JOIN users pi ON pi.id = p.piId
      WHERE ${isIn('t.allocationId', allocationIds)}`),
    rateWindows(tx, named('resourceId')),
    tx.rows<{ id: string }>(sql`SELECT id FROM users WHERE ${isIn('id', named('userId'))}`),
    rowsFor<Row<UsageRecord>, string | null>(
      tx,
      mentions.externalId,
      (some) => sql`SELECT * FROM usage_records WHERE ${isIn('externalId', some)}`,
    ),
  ]);
  return {
    allocations: indexBy(allocations, (allocation) => allocation.id),
    attachments: groupBy(attachments, ({ allocationId }) => allocationId),
    rates,
    userIds: new Set(users.map((user) => user.id)),
    recorded: groupBy(recorded, ({ externalId }) => externalId),
  };
}

function judge(books: Books, record: Usage, sameUser: boolean): Priced | Exclude<Verdict, 'recorded'> {
  const { externalId, allocationId, resourceId, userId, startTime, endTime, slurm } = record;
  const quantity = storedQuantity(record.quantity);
  const earlier = books.recorded
    .get(externalId)
    ?.find((one) => one.allocationId === allocationId && one.resourceId === resourceId);
  if (earlier) {
    const isSame =
      (!sameUser || earlier.userId === userId) &&
      toUnits(earlier.quantity) === toUnits(quantity) &&
      +earlier.startTime === +startTime &&
      +earlier.endTime === +endTime;
    if (isSame) return 'duplicate';
    return earlier.voidedAt
      ? { rejected: 'A voided record keeps this externalId. Give the right one another.' }
      : OTHER_CONTENT;
  }

  const allocation = books.allocations.get(allocationId);
  if (!allocation) return { rejected: `There is no allocation ${quoted(allocationId)}.` };
  if (userId !== null && !books.userIds.has(userId)) return { rejected: `There is no user ${quoted(userId)}.` };
  const payer = books.attachments.get(allocationId)?.find((one) => one.resourceId === resourceId);
  if (!payer) return { rejected: `Resource ${quoted(resourceId)} is not attached to the allocation.` };
  const price = priceSpan(books.rates.get(resourceId) ?? [], record.quantity, +startTime, +endTime);
  if ('noRateAt' in price) {
    return { rejected: `Resource ${quoted(resourceId)} has no rate for all or part of ${dayOf(price.noRateAt)}.` };
  }
  if (!fitsColumn(price.sus)) return { rejected: 'The charge has more than 20 digits.' };
  // Spelt out: a spread takes longer than all of the above.
  return {
    externalId,
    allocationId,
    resourceId,
    userId,
    quantity,
    startTime,
    endTime,
    slurm,
    allocation,
    organizationId: payer.organizationId,
    sus: price.sus,
    day: dayOf(endTime),
    records: 1,
  };
}

function prepared(tx: Tx, charges: readonly Priced[]): () => Promise<void> {
  const rows = charges.map(
    ({ sus, quantity, slurm, externalId, allocationId, resourceId, userId, organizationId, startTime, endTime }) => ({
      externalId,
      allocationId,
      resourceId,
      userId,
      organizationId,
      startTime,
      endTime,
      slurmJobSeq: slurm?.run.seq,
      slurmTres: slurm?.tres,
      id: randomUUID(),
      quantity,
      suAmount: formatUnits(sus),
    }),
  );
  return preparedLoad(tx, 'usage_records', rows);
}

/** Locks the allocations, and then reads all that judging records takes. */
export async function openBooks(tx: Tx, viewer: Viewer, mentions: Mentions): Promise<OpenBooks> {
  const books = await readBooks(tx, mentions);
  const charges: Priced[] = [];
  let stored = 0;
  function prepareUpTo(count: number): () => Promise<void> {
    const some = charges.slice(stored, count);
    stored = count;
    return prepared(tx, some);
  }
  return {
    enter(records, { sameUser }): Verdict {
      const fresh: Priced[] = [];
      for (const record of records) {
        const judged = judge(books, record, sameUser);
        if (judged === 'duplicate') continue;
        if ('rejected' in judged) return judged;
        fresh.push(judged);
      }
      for (const charge of fresh) obtain(books.recorded, charge.externalId, () => []).push(charge);
      charges.push(...fresh);
      return fresh.length > 0 ? 'recorded' : 'duplicate';
    },
    charges,
    prepareUpTo,
    async write(): Promise<void> {
      await prepareUpTo(charges.length)();
      await moveBalances(tx, viewer, charges, { verb: 'recorded' });
    },
  };
}

import type { Db } from '../../db/database.js';
import { join, onlyRow, raw, sortKeyOf, sql } from '../../db/sql.js';
import { compare, compareTexts, distinct, groupBy, obtain } from '../../lib/collections.js';
import { formatUnits, sum, toUnits } from '../../lib/decimal.js';
import type { DateRange, TimeBucket } from '../../lib/ranges.js';
import { type CostFilter, rangeOf } from '../costs/filters.js';
import type { Tenant } from '../tenants.js';
import type { GroupColumn } from './rollups.js';
import {
  type Amounts,
  type Bucket,
  fewStoredSums,
  filteredRequest,
  filteredSums,
  MAX_BUCKETS,
  partialSums,
  SHARED_PART,
} from './sums.js';

export interface Aggregate extends Amounts, DateRange {
  buckets: Bucket[];
  truncated: boolean;
}

const AMOUNTS = sql`SUM(amount) AS amount, SUM(${SHARED_PART}) AS shared, SUM(rowCount) AS rowCount`;

export function usageOf({ amount, shared }: Amounts): string {
  return shared === null ? amount : formatUnits(toUnits(amount) - toUnits(shared));
}

export function sharedOf({ shared }: Amounts): string {
  return shared ?? '0';
}

function totalOf(parts: readonly Amounts[], key: keyof Amounts): string {
  return formatUnits(sum(parts.map((part) => toUnits(`${part[key] ?? 0}`))));
}

/** Each total is summed only if it is read. */
function withTotals(buckets: Bucket[], range: DateRange): Aggregate {
  const totals = new Map<keyof Amounts, string>();
  const total = (key: keyof Amounts): string => obtain(totals, key, () => totalOf(buckets, key));
  return {
    buckets,
    truncated: false,
    ...range,
    get amount() {
      return total('amount');
    },
    get shared() {
      return total('shared');
    },
    get rowCount() {
      return total('rowCount');
    },
  };
}

/** Stable, and quick where keys repeat, since only the different ones are compared. */
function sortedBy<Key>(
  parts: readonly Bucket[],
  keyOf: (part: Bucket) => Key,
  order: (a: Key, b: Key) => number,
): Bucket[] {
  const sorted: Bucket[] = [];
  for (const [, group] of [...groupBy(parts, keyOf)].sort(([a], [b]) => order(a, b))) sorted.push(...group);
  return sorted;
}

function inBuckets(parts: Bucket[], grouped: readonly GroupColumn[]): Bucket[] {
  const byColumns = grouped.reduceRight((some, column) => sortedBy(some, (part) => part[column], compareTexts), parts);
  const buckets: Bucket[] = [];
  for (const part of sortedBy(byColumns, ({ bucket }) => bucket.getTime(), compare)) {
    const last = buckets.at(-1);
    if (last?.bucket.getTime() !== part.bucket.getTime() || grouped.some((column) => last[column] !== part[column]))
      buckets.push(part);
    else for (const key of ['amount', 'shared', 'rowCount'] as const) last[key] = totalOf([last, part], key);
  }
  return buckets;
}

export async function aggregate(
  db: Db,
  tenant: Tenant,
  columns: readonly GroupColumn[],
  bucket: TimeBucket,
  filter: CostFilter,
): Promise<Aggregate> {
  const [range, grouped] = [rangeOf(tenant, filter), distinct(columns)];
  const request = filteredRequest(tenant.seq, filter, { range, bucket, columns: grouped });
  const few = await fewStoredSums(db, request, grouped);
  if (few) return withTotals(inBuckets(few, grouped), range);

  const selected = raw(['bucket', ...grouped.map((column) => `MIN(sums.${column}) AS ${column}`)].join());
  const keys = join([raw('tenantSeq, bucket'), ...grouped.map((column) => sortKeyOf(`sums.${column}`))]);
  return db.snapshot(async (view) => {
    // SQL_BIG_RESULT sorts. A temporary table would give every row the full width of its text columns.
    const buckets = await view.rows<Bucket>(sql`
      SELECT SQL_BIG_RESULT tenantSeq, ${selected}, ${AMOUNTS} FROM (${partialSums(request)}) sums
      GROUP BY ${keys} ORDER BY ${keys} LIMIT ${MAX_BUCKETS + 1}`);
    if (buckets.length <= MAX_BUCKETS) return withTotals(buckets, range);

    const everything = filteredSums(tenant.seq, filter, { range, bucket: 'MONTH', columns: [] });
    const totals = await onlyRow<Amounts>(view, sql`SELECT ${AMOUNTS} FROM (${everything}) sums`);
    return { buckets: buckets.slice(0, MAX_BUCKETS), truncated: true, ...range, ...totals };
  });
}

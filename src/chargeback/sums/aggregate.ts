import type { Db } from '../../db/database.js';
import { join, onlyRow, raw, sortKeyOf, sql } from '../../db/sql.js';
import { compareTexts, distinct, obtain } from '../../lib/collections.js';
import { formatUnits, sum, toUnits } from '../../lib/decimal.js';
import type { DateRange, TimeBucket } from '../../lib/ranges.js';
import { type CostFilter, rangeOf } from '../costs/filters.js';
import type { Tenant } from '../tenants.js';
import type { GroupColumn } from './rollups.js';
import {
  fewStoredSums,
  filteredRequest,
  filteredSums,
  MAX_BUCKETS,
  type Place,
  partialSums,
  type StoredSum,
} from './sums.js';

export interface Amounts {
  totalAmount: string;
  usageAmount: string;
  sharedAmount: string;
  rowCount: string | number;
}

export type Bucket = Amounts & Place;

export interface Aggregate extends Amounts, DateRange {
  buckets: Bucket[];
  truncated: boolean;
}

const AMOUNT_KEYS = ['totalAmount', 'usageAmount', 'sharedAmount', 'rowCount'] as const;
const AMOUNTS = sql`
  SUM(amount) AS totalAmount, SUM(IF(costType = 'USAGE', amount, 0)) AS usageAmount,
  SUM(IF(costType = 'SHARED', amount, 0)) AS sharedAmount, SUM(rowCount) AS rowCount`;

/** Each total is summed only if it is read. */
function withTotals(buckets: Bucket[], range: DateRange): Aggregate {
  const totals = new Map<keyof Amounts, string>();
  const total = (key: keyof Amounts): string =>
    obtain(totals, key, () => formatUnits(sum(buckets.map((bucket) => toUnits(`${bucket[key]}`)))));
  return {
    buckets,
    truncated: false,
    ...range,
    get totalAmount() {
      return total('totalAmount');
    },
    get usageAmount() {
      return total('usageAmount');
    },
    get sharedAmount() {
      return total('sharedAmount');
    },
    get rowCount() {
      return total('rowCount');
    },
  };
}

function inBuckets(parts: StoredSum[], grouped: readonly GroupColumn[]): Bucket[] {
  function order(a: Place, b: Place): number {
    let difference = a.bucket === b.bucket ? 0 : a.bucket.getTime() - b.bucket.getTime();
    for (const column of grouped) difference ||= compareTexts(a[column], b[column]);
    return difference;
  }
  const buckets: Bucket[] = [];
  for (const part of parts.sort(order)) {
    const { amount, isUsage } = part;
    // In place, which for thousands of them is quicker by far than a copy.
    const bucket = part as StoredSum & Amounts;
    bucket.totalAmount = amount;
    bucket.usageAmount = isUsage ? amount : '0';
    bucket.sharedAmount = isUsage ? '0' : amount;
    const last = buckets.at(-1);
    if (!last || order(last, bucket) !== 0) buckets.push(bucket);
    else for (const key of AMOUNT_KEYS) last[key] = formatUnits(toUnits(`${last[key]}`) + toUnits(`${bucket[key]}`));
  }
  return buckets;
}

export async function aggregate(
  db: Db,
  tenant: Tenant,
  groupBy: readonly GroupColumn[],
  bucket: TimeBucket,
  filter: CostFilter,
): Promise<Aggregate> {
  const [range, grouped] = [rangeOf(tenant, filter), distinct(groupBy)];
  const request = filteredRequest(tenant.seq, filter, { range, bucket, columns: grouped });
  const few = await fewStoredSums(db, request, grouped);
  if (few) return withTotals(inBuckets(few, grouped), range);

  const selected = raw(['bucket', ...grouped.map((column) => `MIN(sums.${column}) AS ${column}`)].join());
  const keys = join([raw('bucket'), ...grouped.map((column) => sortKeyOf(`sums.${column}`))]);
  return db.snapshot(async (view) => {
    // SQL_BIG_RESULT sorts. A temporary table would give every row the full width of its text columns.
    const buckets = await view.rows<Bucket>(sql`
      SELECT SQL_BIG_RESULT MIN(tenantSeq) AS tenantSeq, ${selected}, ${AMOUNTS} FROM (${partialSums(request)}) sums
      GROUP BY ${keys} ORDER BY ${keys} LIMIT ${MAX_BUCKETS + 1}`);
    if (buckets.length <= MAX_BUCKETS) return withTotals(buckets, range);

    const everything = filteredSums(tenant.seq, filter, { range, bucket: 'MONTH', columns: [] });
    const totals = await onlyRow<Amounts>(view, sql`SELECT ${AMOUNTS} FROM (${everything}) sums`);
    return { buckets: buckets.slice(0, MAX_BUCKETS), truncated: true, ...range, ...totals };
  });
}

import { all, bucketOf, type Condition, join, type Queryable, raw, type Sql, sql } from '../../db/sql.js';
import { distinct } from '../../lib/collections.js';
import { type DateRange, splitAtMonths, type TimeBucket } from '../../lib/ranges.js';
import type { DimensionColumns } from '../costs/costs.js';
import { type CostFilter, during, FILTER_COLUMNS, matching } from '../costs/filters.js';
import { type GroupColumn, SHAPES, type Shape } from './rollups.js';

export interface SumRequest {
  tenantSeqs: readonly number[];
  range: DateRange;
  bucket: TimeBucket;
  /** Every column that is selected or that `where` reads. `seq`, the dimension's, is in no rollup. */
  columns: readonly (GroupColumn | 'seq')[];
  /** A condition on those columns, under the name `d`. */
  where: Condition;
}

function selected({ columns }: SumRequest): Sql {
  // As text, costType sorts the same whichever tables it came from.
  const others = columns.filter((column) => column !== 'costType').map((column) => `d.${column}`);
  return raw(['CONCAT(d.costType) AS costType', ...others].join(', '));
}

function fromRollup(request: SumRequest, shape: Shape, { first, last }: DateRange): Sql {
  const own = sql`d.tenantSeq IN (${request.tenantSeqs}) AND d.shape = ${shape.name} AND d.periodStart BETWEEN ${first} AND ${last}`;
  const isOwnPeriod = request.bucket.toLowerCase() === shape.period;
  const bucket = isOwnPeriod ? sql`CAST(d.periodStart AS DATETIME)` : bucketOf(request.bucket, 'd.periodStart');
  return sql`
    SELECT d.tenantSeq, ${bucket} AS bucket, ${selected(request)}, d.amount, d.rowCount
    FROM cost_rollups d WHERE ${all(own, request.where)}`;
}

/** Summed by dimension first, which groups by number, so that the texts are read once a group and not once a row. */
function fromRows(request: SumRequest, range: DateRange): Sql {
  const own = sql`tenantSeq IN (${request.tenantSeqs})`;
  const wanted =
    request.where && sql`dimensionSeq IN (SELECT d.seq FROM chargeback_dimensions d WHERE ${all(own, request.where)})`;
  return sql`
    SELECT d.tenantSeq, c.bucket, ${selected(request)}, c.amount, c.rowCount
    FROM (
      SELECT ${bucketOf(request.bucket, 'timestamp')} AS bucket, dimensionSeq, SUM(amount) AS amount, COUNT(*) AS rowCount
      FROM chargebacks WHERE ${all(own, during('timestamp', range), wanted)} GROUP BY bucket, dimensionSeq
    ) c STRAIGHT_JOIN chargeback_dimensions d ON d.seq = c.dimensionSeq`;
}

/** The stretches of the range, each with the smallest rollup that can answer for it, if any can. */
function stretchesOf({ range, bucket, columns }: SumRequest): { range: DateRange; shape: Shape | undefined }[] {
  const shapeFor = (period: Shape['period']): Shape | undefined =>
    SHAPES.find(
      (shape) =>
        shape.period === period && columns.every((column) => column !== 'seq' && shape.columns.includes(column)),
    );
  const monthly = bucket === 'MONTH' ? shapeFor('month') : undefined;
  const daily = bucket === 'HOUR' ? undefined : shapeFor('day');
  const { months, edges } = monthly ? splitAtMonths(range) : { months: undefined, edges: [range] };
  return [
    ...edges.map((edge) => ({ range: edge, shape: daily })),
    ...(months ? [{ range: months, shape: monthly }] : []),
  ];
}

/**
 * Partial sums (tenantSeq, bucket, costType, the columns, amount, rowCount) that add up to the chargebacks in the
 * range.
 */
export function partialSums(request: SumRequest): Sql {
  const parts = stretchesOf(request).map(({ range, shape }) =>
    shape ? fromRollup(request, shape, range) : fromRows(request, range),
  );
  return join(parts, ' UNION ALL ');
}

export interface Amounts {
  amount: string;
  /** The part that is SHARED, if any is. The rest is USAGE. */
  shared: string | null;
  rowCount: string | number;
}

export type Bucket = Amounts & Partial<Pick<DimensionColumns, GroupColumn>> & { bucket: Date; tenantSeq: number };

export const SHARED_PART = sql`IF(costType = 'SHARED', amount, NULL)`;

/** Of an aggregate. No more stored sums than this are few, so those that are never need truncating. */
export const MAX_BUCKETS = 10_000;

/**
 * The partial sums themselves, where all are stored and they are few. The database reads those in a sixth of the time
 * that it takes to group them by a text.
 */
export async function fewStoredSums(
  db: Queryable,
  request: SumRequest,
  columns: readonly GroupColumn[],
): Promise<Bucket[] | undefined> {
  if (!stretchesOf(request).every(({ shape }) => shape)) return undefined;
  const sums = await db.rows<Bucket>(sql`
    SELECT ${raw(['tenantSeq', 'bucket', ...columns].join())}, amount, ${SHARED_PART} AS shared, rowCount
    FROM (${partialSums(request)}) sums LIMIT ${MAX_BUCKETS + 1}`);
  return sums.length > MAX_BUCKETS ? undefined : sums;
}

/** For one tenant's chargebacks that match the filter. The dates are the range's, not the filter's. */
export function filteredRequest(
  tenantSeq: number,
  filter: CostFilter,
  { range, bucket, columns }: Pick<SumRequest, 'range' | 'bucket' | 'columns'>,
): SumRequest {
  const filtered = FILTER_COLUMNS.filter((column) => typeof filter[column] === 'string');
  const where = filtered.length > 0 && matching('d', filter);
  return { tenantSeqs: [tenantSeq], range, bucket, columns: distinct([...columns, ...filtered]), where };
}

export function filteredSums(...request: Parameters<typeof filteredRequest>): Sql {
  return partialSums(filteredRequest(...request));
}

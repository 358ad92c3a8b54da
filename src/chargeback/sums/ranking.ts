import { z } from 'zod';
import type { Db } from '../../db/database.js';
import { empty, isIn, onlyRow, type Queryable, raw, type Sql, sortKeyOf, sql, TRUE } from '../../db/sql.js';
import { addTo, compare, compareTexts, indexBy } from '../../lib/collections.js';
import { formatUnits, sum, toUnits, type Units } from '../../lib/decimal.js';
import { identifier, parseInput } from '../../lib/input.js';
import { type DateRange, rangeBefore } from '../../lib/ranges.js';
import { type CostFilter, rangeOf } from '../costs/filters.js';
import type { Tenant } from '../tenants.js';
import type { GroupColumn } from './rollups.js';
import { type Bucket, fewStoredSums, filteredRequest, filteredSums, type SumRequest } from './sums.js';

export interface RankedCost {
  tenant: Tenant;
  /** What the key is a value of; undefined for a tag. */
  column: GroupColumn | undefined;
  key: string | null;
  amount: string;
  previousAmount: string;
}

export interface Ranking extends DateRange {
  totalAmount: string;
  otherAmount: string;
  items: RankedCost[];
}

interface Question {
  groupBy: GroupColumn;
  tagKey?: string | null;
  filter?: CostFilter | null;
  first: number;
}

interface Sum {
  key: string | null;
  amount: string;
}

export const MAX_RANKED = 500;

const limits = z.object({ first: z.int().min(1).max(MAX_RANKED), tagKey: identifier().nullish() });

function rankHere(
  sums: readonly Bucket[],
  column: GroupColumn,
  first: number,
): { top: Sum[]; total: Pick<Sum, 'amount'> } {
  const amounts = new Map<string | null, Units>();
  for (const one of sums) addTo(amounts, one[column] ?? null, toUnits(one.amount));
  const ranked = [...amounts].sort((a, b) => compare(b[1], a[1]) || compareTexts(a[0], b[0]));
  return {
    top: ranked.slice(0, first).map(([key, amount]) => ({ key, amount: formatUnits(amount) })),
    total: { amount: formatUnits(sum(amounts.values())) },
  };
}

export function topCosts(db: Db, tenant: Tenant, question: Question): Promise<Ranking> {
  const { first, tagKey } = parseInput(limits, question);
  const filter = question.filter ?? {};
  const column = tagKey ? undefined : question.groupBy;
  const range = rangeOf(tenant, filter);
  const sumsIn = (within: DateRange, columns: SumRequest['columns']): Sql =>
    filteredSums(tenant.seq, filter, { range: within, bucket: 'MONTH', columns });

  const key = column ? `sums.${column}` : 'tags.displayName';
  // A dimension has at most one tag of a key, so no cost counts twice.
  const tags = tagKey ? sql`LEFT JOIN tags ON tags.dimensionSeq = sums.seq AND tags.tagKey = ${tagKey}` : empty;
  const byKey = (within: DateRange, wanted: Sql): Sql => sql`
    SELECT SQL_BIG_RESULT MIN(${raw(key)}) AS \`key\`, SUM(sums.amount) AS amount
    FROM (${sumsIn(within, [column ?? 'seq'])}) sums ${tags} WHERE ${wanted} GROUP BY ${sortKeyOf(key)}`;

  async function rank(view: Queryable): Promise<{ top: Sum[]; total: Pick<Sum, 'amount'> }> {
    const few =
      column &&
      (await fewStoredSums(view, filteredRequest(tenant.seq, filter, { range, bucket: 'MONTH', columns: [column] }), [
        column,
      ]));
    if (few) return rankHere(few, column, first);
    return {
      top: await view.rows<Sum>(
        sql`SELECT * FROM (${byKey(range, TRUE)}) ranked ORDER BY amount DESC, \`key\` LIMIT ${first}`,
      ),
      total: await onlyRow<Sum>(view, sql`SELECT COALESCE(SUM(amount), 0) AS amount FROM (${sumsIn(range, [])}) sums`),
    };
  }

  return db.snapshot(async (view) => {
    const { top, total } = await rank(view);
    const before = top.length > 0 && rangeBefore(range);
    const keys = top.flatMap((one) => one.key ?? []);
    const previous = before ? await view.rows<Sum>(byKey(before, sql`${isIn(key, keys)} OR ${raw(key)} IS NULL`)) : [];

    const previousByKey = indexBy(previous, (one) => one.key);
    return {
      ...range,
      totalAmount: total.amount,
      otherAmount: formatUnits(toUnits(total.amount) - sum(top.map(({ amount }) => toUnits(amount)))),
      items: top.map((one) => ({ ...one, tenant, column, previousAmount: previousByKey.get(one.key)?.amount ?? '0' })),
    };
  });
}

import { insertRows } from '../../db/bulk.js';
import type { UsageShape as ShapeName } from '../../db/generated/prisma/enums.js';
import type { Queryable } from '../../db/sql.js';
import { groupsOf, obtain } from '../../lib/collections.js';
import { formatUnits, sum, type Units } from '../../lib/decimal.js';
import { type Day, firstOfMonth } from '../../lib/time.js';

export interface UsageShape {
  name: ShapeName;
  period: 'DAY' | 'MONTH';
  /** By resource and user too. */
  isDetailed: boolean;
}

/** Many an allocation has about a record a day, so daily sums alone would be nearly as many as the records. */
export const USAGE_SHAPES: readonly UsageShape[] = [
  { name: 'DAY', period: 'DAY', isDetailed: true },
  { name: 'MONTH', period: 'MONTH', isDetailed: true },
  { name: 'ALLOCATION_MONTH', period: 'MONTH', isDetailed: false },
];

export interface SumChange {
  allocation: { id: string };
  /** Whose ledger has the records, and on which day. */
  organizationId: string;
  day: Day;
  resourceId: string;
  userId: string | null;
  sus: Units;
  records: number;
}

/** For each group of the changes, the first with the amounts of all. */
export function* totalsBy<T extends SumChange>(
  changes: readonly T[],
  keys: readonly ((change: T) => string)[],
): Generator<T> {
  for (const group of groupsOf(changes, keys)) {
    const first = group[0] as T;
    if (group.length === 1) {
      yield first;
      continue;
    }
    const records = group.reduce((total, change) => total + change.records, 0);
    yield { ...first, sus: sum(group.map(({ sus }) => sus)), records };
  }
}

function* sumRows(changes: readonly SumChange[], counted: number): Generator<object> {
  for (const { name: shape, period, isDetailed } of USAGE_SHAPES) {
    const months = new Map<Day, Day>();
    const periodOf = ({ day }: SumChange): Day =>
      period === 'DAY' ? day : obtain(months, day, () => firstOfMonth(day));
    const resourceOf = ({ resourceId }: SumChange): string => (isDetailed ? resourceId : '');
    const userOf = ({ userId }: SumChange): string => (isDetailed && userId) || '';
    // The table takes rows quickest in the order of its key.
    for (const total of totalsBy(changes, [
      periodOf,
      (one) => one.allocation.id,
      (one) => one.organizationId,
      resourceOf,
      userOf,
    ])) {
      yield {
        shape,
        periodStart: periodOf(total),
        allocationId: total.allocation.id,
        organizationId: total.organizationId,
        resourceId: resourceOf(total),
        userId: userOf(total),
        suAmount: formatUnits(total.sus),
        records: counted * total.records,
      };
    }
  }
}

/** `counted` is what each record does to the count. A sum whose records are all voided stays, at 0. */
export function addToSums(tx: Queryable, changes: readonly SumChange[], counted: 1 | 0 | -1): Promise<void> {
  return insertRows(
    tx,
    'usage_sums',
    sumRows(changes, counted),
    'suAmount = suAmount + VALUES(suAmount), records = records + VALUES(records)',
  );
}

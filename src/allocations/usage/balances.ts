import { decimal, join, type Queryable, type Sql, sql } from '../../db/sql.js';
import { chunks, groupBy } from '../../lib/collections.js';
import { formatUnits, sum, toUnits } from '../../lib/decimal.js';
import type { Allocation } from '../allocations.js';
import { appendDiffs } from '../diffs.js';

export interface Charge {
  allocation: Allocation;
  userId: string | null;
  sus: bigint;
}

function totalsBy(charges: readonly Charge[], keyOf: (charge: Charge) => string): (Charge & { records: number })[] {
  return [...groupBy(charges, keyOf).values()].map((group) => ({
    ...(group[0] as Charge),
    sus: sum(group.map((charge) => charge.sus)),
    records: group.length,
  }));
}

async function addToUsed(tx: Queryable, table: Sql, matches: Sql, totals: readonly Charge[]): Promise<void> {
  for (const part of chunks(totals, 1000)) {
    const rows = part.map(
      ({ allocation, userId, sus }) =>
        sql`SELECT ${allocation.id} AS allocationId, ${userId} AS userId, ${decimal(formatUnits(sus))} AS sus`,
    );
    await tx.run(sql`
      UPDATE (${join(rows, ' UNION ALL ')}) moved STRAIGHT_JOIN ${table} t ON ${matches}
      SET t.usedSuAmount = t.usedSuAmount + moved.sus`);
  }
}

/** Moves the balances of the allocations, which the caller has locked, and of their members; one diff an allocation. */
export async function moveBalances(tx: Queryable, charges: readonly Charge[]): Promise<void> {
  const byAllocation = totalsBy(charges, ({ allocation }) => allocation.id);
  const byMember = totalsBy(
    charges.filter(({ userId }) => userId !== null),
    ({ allocation, userId }) => `${allocation.seq} ${userId}`,
  );
  await addToUsed(tx, sql`compute_allocations`, sql`t.id = moved.allocationId`, byAllocation);
  await addToUsed(tx, sql`memberships`, sql`t.allocationId = moved.allocationId AND t.userId = moved.userId`, byMember);
  await appendDiffs(
    tx,
    'USAGE_UPDATE',
    byAllocation.map(({ allocation, sus, records }) => ({
      allocation: { ...allocation, usedSuAmount: formatUnits(toUnits(allocation.usedSuAmount) + sus) },
      description: `Charged ${formatUnits(sus)} SUs for ${records} usage ${records === 1 ? 'record' : 'records'}`,
    })),
  );
}

import type { Viewer } from '../../access/viewer.js';
import type { Tx } from '../../db/database.js';
import { decimal, join, type Queryable, type Sql, sql } from '../../db/sql.js';
import { ledgerFeed, markDaysChanged } from '../../events/feeds.js';
import { record } from '../../events/history.js';
import { chunks, compare, groupBy } from '../../lib/collections.js';
import { formatUnits, toUnits, type Units } from '../../lib/decimal.js';
import { counted, quoted } from '../../lib/errors.js';
import type { Allocation } from '../allocations.js';
import { appendDiffs } from '../diffs.js';
import { addToSums, type SumChange, totalsBy } from '../sums/shapes.js';
import { reviewUse } from '../thresholds.js';

/** A change to what some usage records cost. */
export interface Movement extends SumChange {
  allocation: Allocation;
}

export type Cause = { verb: 'recorded' } | { verb: 'voided' | 'repriced'; reason: string; selection: object };

const COUNTED = { recorded: 1, repriced: 0, voided: -1 } as const;

const WORDING = {
  recorded: { diffType: 'USAGE_UPDATE', describe: (sus: Units) => `Charged ${formatUnits(sus)} SUs for` },
  voided: { diffType: 'USAGE_VOIDED', describe: (sus: Units) => `Refunded ${formatUnits(-sus)} SUs for` },
  repriced: {
    diffType: 'USAGE_REPRICED',
    describe: (sus: Units) => `Corrected by ${formatUnits(sus)} SUs the price of`,
  },
} as const;

type Matches = (allocationId: Sql | string, userId: Sql | string | null) => Sql;

async function addToUsed(tx: Queryable, table: Sql, matches: Matches, totals: readonly Movement[]): Promise<void> {
  for (const part of chunks(totals, 1000)) {
    const { allocation, userId, sus } = part[0] as Movement;
    // A join costs a temporary table, which one row does without.
    if (part.length === 1) {
      await tx.run(sql`
        UPDATE ${table} t SET usedSuAmount = usedSuAmount + ${decimal(formatUnits(sus))} WHERE ${matches(allocation.id, userId)}`);
      continue;
    }
    const rows = part.map(
      (one) =>
        sql`SELECT ${one.allocation.id} AS allocationId, ${one.userId} AS userId, ${decimal(formatUnits(one.sus))} AS sus`,
    );
    await tx.run(sql`
      UPDATE (${join(rows, ' UNION ALL ')}) moved STRAIGHT_JOIN ${table} t ON ${matches(sql`moved.allocationId`, sql`moved.userId`)}
      SET t.usedSuAmount = t.usedSuAmount + moved.sus`);
  }
}

/** One diff and one event an allocation. */
async function leaveTrail(
  tx: Tx,
  viewer: Viewer,
  byAllocation: readonly Movement[],
  { verb, ...details }: Cause,
): Promise<void> {
  const { diffType, describe } = WORDING[verb];
  const diffs = byAllocation.map(({ allocation, organizationId, sus, records }) => {
    const what = `${describe(sus)} ${counted(records, 'usage record')}`;
    record(tx, viewer, {
      type: `usage.${verb}`,
      subjectId: allocation.id,
      summary: `${what} of ${quoted(allocation.name)}.`,
      data: { records, suChange: formatUnits(sus), ...details },
      allocationId: allocation.id,
      projectId: allocation.projectId,
      // Older records may have been paid by an organization that the project has left.
      organizationId: verb === 'recorded' ? organizationId : null,
    });
    const usedSuAmount = formatUnits(toUnits(allocation.usedSuAmount) + sus);
    return {
      allocation: { ...allocation, usedSuAmount },
      description: 'reason' in details ? `${what}: ${details.reason}` : what,
    };
  });
  await appendDiffs(tx, diffType, diffs);
  for (const [index, { allocation }] of diffs.entries())
    await reviewUse(tx, (byAllocation[index] as Movement).allocation, allocation);
}

/** All that follows from a change to usage records, whose allocations the caller has locked. */
export async function moveBalances(
  tx: Tx,
  viewer: Viewer,
  movements: readonly Movement[],
  cause: Cause,
): Promise<void> {
  const byAllocation = [...totalsBy(movements, [({ allocation }) => allocation.id])];
  const byMember = [
    ...totalsBy(
      movements.filter(({ userId }) => userId !== null),
      [({ allocation }) => allocation.id, ({ userId }) => userId as string],
    ),
  ];
  await addToUsed(tx, sql`compute_allocations`, (id) => sql`t.id = ${id}`, byAllocation);
  await addToUsed(tx, sql`memberships`, (id, userId) => sql`t.allocationId = ${id} AND t.userId = ${userId}`, byMember);
  await addToSums(tx, movements, COUNTED[cause.verb]);
  await leaveTrail(tx, viewer, byAllocation, cause);
  const byPayer = [...groupBy(movements, ({ organizationId }) => organizationId)].sort(([a], [b]) => compare(a, b));
  for (const [organizationId, paid] of byPayer) {
    await markDaysChanged(
      tx,
      ledgerFeed(organizationId),
      paid.map(({ day }) => day),
      'once begun',
    );
  }
}

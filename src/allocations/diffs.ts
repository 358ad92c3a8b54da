import { z } from 'zod';
import { get, ownedBy } from '../access/entity.js';
import { assertAdmin, type Context } from '../access/viewer.js';
import { insertRows } from '../db/bulk.js';
import { unique } from '../db/errors.js';
import type { AllocationDiff } from '../db/generated/prisma/client.js';
import type { Queryable, Row } from '../db/sql.js';
import { Chronicle } from '../events/chronicle.js';
import { quoted } from '../lib/errors.js';
import { orderedId } from '../lib/ids.js';
import { identifier, longText, newId, orDefault, parseInput, type Unchecked } from '../lib/input.js';
import { type Allocation, allocations, lifecycleStatus, remainingSus } from './allocations.js';

export type Diff = Row<AllocationDiff>;

export const diffs = ownedBy<Diff, Allocation>(allocations, {
  noun: 'diff',
  table: 'allocation_diffs',
  ownerColumn: 'allocationId',
});

const history = new Chronicle<Diff, 'diff'>({
  kind: 'diff',
  title: ({ diffType }) => `A diff of type ${quoted(diffType)}`,
  fields: ['diffType', 'newSuAmount', 'status', 'timestamp', 'description'],
  place: ({ allocationId }) => ({ allocationId }),
});

const creation = z.object({
  id: newId,
  allocationId: z.string(),
  diffType: identifier(64),
  status: lifecycleStatus,
  newSuAmount: orDefault(z.string(), '0'),
  timestamp: orDefault(z.date(), () => new Date()),
  description: longText.nullish(),
});

/** Records how each allocation stands after a change that Allot has made to it. */
export async function appendDiffs(
  tx: Queryable,
  diffType:
    | `USAGE_${'UPDATE' | 'VOIDED' | 'REPRICED'}`
    | 'SU_TRANSFER'
    | 'ALLOCATION_STATUS_CHANGE'
    | 'CHANGE_REQUEST_APPROVED',
  changes: readonly { allocation: Allocation; description: string }[],
): Promise<void> {
  const timestamp = new Date();
  const rows = changes.map(({ allocation, description }) => ({
    id: orderedId(),
    allocationId: allocation.id,
    diffType,
    newSuAmount: remainingSus(allocation),
    status: allocation.status,
    timestamp,
    description,
  }));
  await insertRows(tx, diffs.table, rows);
}

export function recordDiff(ctx: Context, input: Unchecked<typeof creation>): Promise<Diff> {
  assertAdmin(ctx.viewer, 'record a diff');
  const data = parseInput(creation, input);
  return ctx.db.transaction(async (tx) => {
    await get(tx, ctx.viewer, allocations, data.allocationId, { field: 'allocationId' });
    return history.created(tx, ctx.viewer, await unique('diff', tx.prisma.allocationDiff.create({ data })));
  });
}

export function deleteDiff(ctx: Context, id: string): Promise<string> {
  return ctx.db.transaction(async (tx) => {
    const diff = await get(tx, ctx.viewer, diffs, id, { lock: true });
    assertAdmin(ctx.viewer, 'delete a diff');
    await tx.prisma.allocationDiff.delete({ where: { id } });
    return history.deleted(tx, ctx.viewer, diff).id;
  });
}

import { z } from 'zod';
import { get, ownedBy } from '../access/entity.js';
import type { Context, Viewer } from '../access/viewer.js';
import { unique } from '../db/errors.js';
import type * as Models from '../db/generated/prisma/client.js';
import { onlyRow, type Queryable, type Row, sql } from '../db/sql.js';
import { projects } from '../directory/projects.js';
import { users } from '../directory/users.js';
import { forbidden } from '../lib/errors.js';
import { assertWindow, newId, nonNegative, orDefault, parseInput, type Unchecked } from '../lib/input.js';
import { type Allocation, allocations, lifecycleStatus } from './allocations.js';

export type Membership = Row<Models.Membership>;

export const memberships = ownedBy<Membership, Allocation>(allocations, {
  noun: 'membership',
  table: 'memberships',
  ownerColumn: 'allocationId',
});

const fields = z.object({
  allocationAmount: nonNegative.nullish(),
  startTime: z.date().nullish(),
  endTime: z.date().nullish(),
});
const creation = fields.extend({
  id: newId,
  allocationId: z.string(),
  userId: z.string(),
  status: orDefault(lifecycleStatus, 'ACTIVE'),
});
const changes = fields.extend({ status: lifecycleStatus }).partial();

/** An ORG_ADMIN sees only projects that they manage, so seeing the allocation is enough for all but a MEMBER. */
async function assertManagesMembers(db: Queryable, viewer: Viewer, allocation: Allocation): Promise<void> {
  if (viewer.role !== 'MEMBER') return;
  const project = await get(db, viewer, projects, allocation.projectId);
  if (project.piId !== viewer.userId) throw forbidden("Only the PI or an admin may manage a project's members.");
}

async function lockManaged(tx: Queryable, viewer: Viewer, id: string): Promise<Membership> {
  const membership = await get(tx, viewer, memberships, id, { lock: true });
  await assertManagesMembers(tx, viewer, await get(tx, viewer, allocations, membership.allocationId));
  return membership;
}

export function createMembership(ctx: Context, input: Unchecked<typeof creation>): Promise<Membership> {
  const membership = parseInput(creation, input);
  const { allocationId, userId } = membership;
  assertWindow(membership);
  return ctx.db.transaction(async (tx) => {
    const allocation = await get(tx, ctx.viewer, allocations, allocationId, { field: 'allocationId', lock: true });
    await assertManagesMembers(tx, ctx.viewer, allocation);
    await get(tx, ctx.viewer, users, userId, { field: 'userId' });
    // Usage can be older than the membership. The allocation's lock keeps more from arriving meanwhile.
    const { usedSuAmount } = await onlyRow<{ usedSuAmount: string }>(
      tx,
      sql`SELECT COALESCE(SUM(suAmount), 0) AS usedSuAmount FROM usage_records
          WHERE userId = ${userId} AND allocationId = ${allocationId}`,
    );
    return unique('membership', tx.prisma.membership.create({ data: { ...membership, usedSuAmount } }));
  });
}

export function updateMembership(ctx: Context, id: string, input: Unchecked<typeof changes>): Promise<Membership> {
  return ctx.db.transaction(async (tx) => {
    const membership = await lockManaged(tx, ctx.viewer, id);
    const data = parseInput(changes, input);
    assertWindow(data, membership);
    return tx.prisma.membership.update({ where: { id }, data });
  });
}

export function deleteMembership(ctx: Context, id: string): Promise<string> {
  return ctx.db.transaction(async (tx) => {
    await lockManaged(tx, ctx.viewer, id);
    await tx.prisma.membership.delete({ where: { id } });
    return id;
  });
}

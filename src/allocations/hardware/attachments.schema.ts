import { sql } from '../../db/sql.js';
import { builder } from '../../graphql/builder.js';
import { idArg, reference } from '../../graphql/fields.js';
import { childList, type List } from '../../graphql/lists/connections.js';
import { pageArgs } from '../../graphql/lists/connections.schema.js';
import { BY_SEQ } from '../../graphql/lists/orders.js';
import type { Allocation } from '../allocations.js';
import {
  AllocationConnection,
  AllocationType,
  allAllocations,
  allocationArgs,
  toAllocation,
} from '../allocations.schema.js';
import { attachResource, detachResource } from './attachments.js';
import { type Resource, resources } from './resources.js';
import { ResourceConnection, ResourceType } from './resources.schema.js';

const AttachmentType = builder.prismaObject('ResourceAttachment', {
  description: 'Says that an allocation may be charged for a resource.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The attachment's id." }),
    allocation: reference(t, { ...toAllocation, description: 'The allocation.' }),
    resource: reference(t, { type: ResourceType, entity: resources, from: 'resourceId', description: 'The resource.' }),
  }),
});

const resourcesOfAllocation: List<Resource> = {
  entity: resources,
  order: BY_SEQ,
  under: (id) => sql`compute_resources.id IN (SELECT resourceId FROM resource_attachments WHERE allocationId = ${id})`,
};

const allocationsOfResource: List<Allocation> = {
  ...allAllocations,
  under: (id) =>
    sql`compute_allocations.id IN (SELECT allocationId FROM resource_attachments WHERE resourceId = ${id})`,
};

builder.prismaObjectField(AllocationType, 'resources', (t) =>
  t.field({
    type: ResourceConnection,
    description: 'The resources that are attached to it, oldest first.',
    args: pageArgs,
    ...childList('id', resourcesOfAllocation),
  }),
);

builder.prismaObjectField(ResourceType, 'allocations', (t) =>
  t.field({
    type: AllocationConnection,
    description: 'The allocations that it is attached to and that you may see, oldest first.',
    args: allocationArgs,
    ...childList('id', allocationsOfResource),
  }),
);

builder.mutationFields((t) => ({
  attachResource: t.field({
    type: AttachmentType,
    description: 'Lets an allocation be charged for a resource; CONFLICT if it is attached already. ADMIN only.',
    args: { allocationId: idArg('allocation'), resourceId: idArg('resource') },
    access: 'signedIn',
    resolve: (_, pair, ctx) => attachResource(ctx, pair),
  }),
  detachResource: t.field({
    type: AllocationType,
    description: 'Undoes attachResource. Recorded usage stays. ADMIN only.',
    args: { allocationId: idArg('allocation'), resourceId: idArg('resource') },
    access: 'signedIn',
    resolve: (_, pair, ctx) => detachResource(ctx, pair),
  }),
}));

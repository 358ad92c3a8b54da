import { contains, equals, sql } from '../db/sql.js';
import { projects } from '../directory/projects.js';
import { ProjectType } from '../directory/projects.schema.js';
import { builder } from '../graphql/builder.js';
import { enumValues, lookupField, reference } from '../graphql/fields.js';
import { EventType } from '../graphql/history.schema.js';
import { childList, connection, type List } from '../graphql/lists/connections.js';
import { connectionType, orderedArgs } from '../graphql/lists/connections.schema.js';
import { BY_SEQ, type Orders, SEQ } from '../graphql/lists/orders.js';
import { percentsOf } from '../lib/thresholds.js';
import { type Allocation, allocations, isWorkedInBy, remainingSus } from './allocations.js';
import { clusters } from './hardware/clusters.js';
import { ClusterType } from './hardware/clusters.schema.js';

export const LifecycleStatusType = builder.enumType('LifecycleStatus', {
  description: 'Whether an allocation or a membership is in use.',
  values: enumValues({ ACTIVE: 'In use.', INACTIVE: 'Suspended.', DELETED: 'Retired, and kept for the record.' }),
});

export const AllocationType = builder.prismaObject('ComputeAllocation', {
  description: "A project's budget of service units (SUs) on one cluster.",
  fields: (t) => ({
    id: t.exposeID('id', { description: "The allocation's id." }),
    name: t.exposeString('name', { description: 'What it is called.' }),
    status: t.expose('status', { type: LifecycleStatusType, description: 'Whether it is in use.' }),
    project: reference(t, { type: ProjectType, entity: projects, from: 'projectId', description: 'Whose it is.' }),
    cluster: reference(t, {
      type: ClusterType,
      entity: clusters,
      from: 'clusterId',
      description: 'Where it is spent.',
    }),
    startTime: t.expose('startTime', { type: 'DateTime', nullable: true, description: 'When it begins.' }),
    endTime: t.expose('endTime', { type: 'DateTime', nullable: true, description: 'When it ends.' }),
    slurmAccount: t.exposeString('slurmAccount', {
      nullable: true,
      description: 'The Slurm account that it pays for.',
    }),
    slurmQos: t.exposeString('slurmQos', {
      nullable: true,
      description: "The one QOS that it pays for, ahead of the account's allocations that name none; null for any.",
    }),
    alertPercents: t.intList({
      description: 'The percents of the grant whose use raises an alert, lowest first.',
      access: 'parent',
      resolve: percentsOf,
    }),
    initialSuAmount: t.expose('initialSuAmount', { type: 'Decimal', description: 'The SUs that it began with.' }),
    grantedSuAmount: t.expose('grantedSuAmount', {
      type: 'Decimal',
      description: 'The initial amount, or that of the last approved request, with the transfers since.',
    }),
    usedSuAmount: t.expose('usedSuAmount', {
      type: 'Decimal',
      description: 'The sum of its usage records that are not voided.',
    }),
    remainingSuAmount: t.field({
      type: 'Decimal',
      description: 'Granted less used; negative when overdrawn.',
      access: 'parent',
      resolve: remainingSus,
    }),
  }),
});

/** For `reference`, from a row that has an allocationId. */
export const toAllocation = { type: AllocationType, entity: allocations, from: 'allocationId' } as const;

export const AllocationConnection = connectionType(AllocationType);
const orders: Orders<Allocation> = {
  CREATED: { description: 'When it was created.', ...BY_SEQ },
  END_TIME: { description: 'When it ends.', columns: [{ name: 'endTime', type: 'time', nulls: 'last' }, SEQ] },
  NAME: { description: 'Its name, in any case.', columns: [{ name: 'name', type: 'text' }, SEQ] },
  REMAINING_SU_AMOUNT: {
    description: 'The SUs that it has left.',
    columns: [{ name: 'grantedSuAmount', type: 'decimal', minus: 'usedSuAmount' }, SEQ],
  },
  USED_SU_AMOUNT: {
    description: 'The SUs that it has used.',
    columns: [{ name: 'usedSuAmount', type: 'decimal' }, SEQ],
  },
};
export const allocationArgs = orderedArgs('Allocation', orders);
export const allAllocations: List<Allocation> = { entity: allocations, order: BY_SEQ, orders };
const allocationsOfProject: List<Allocation> = { ...allAllocations, under: 'projectId' };
const allocationsOfCluster: List<Allocation> = { ...allAllocations, under: 'clusterId' };

builder.prismaObjectField(ProjectType, 'allocations', (t) =>
  t.field({
    type: AllocationConnection,
    description: 'Its allocations, oldest first.',
    args: allocationArgs,
    ...childList('id', allocationsOfProject),
  }),
);

builder.prismaObjectField(ClusterType, 'allocations', (t) =>
  t.field({
    type: AllocationConnection,
    description: 'The allocations on it that you may see, oldest first.',
    args: allocationArgs,
    ...childList('id', allocationsOfCluster),
  }),
);

lookupField('computeAllocation', AllocationType, allocations);

builder.queryField('computeAllocations', (t) =>
  t.field({
    type: AllocationConnection,
    description: 'The allocations that you may see, oldest first.',
    args: {
      ...allocationArgs,
      status: t.arg({ type: LifecycleStatusType, description: 'Only those with this status.' }),
      clusterId: t.arg.id({ description: 'Only those on this cluster.' }),
      endsBefore: t.arg({ type: 'DateTime', description: 'Only those with an endTime before this.' }),
      endsAfter: t.arg({ type: 'DateTime', description: 'Only those with an endTime after this, or with none.' }),
      minUsedPercent: t.arg.int({
        description: 'Only those that have used some, and at least this percentage, of their grant.',
      }),
      userId: t.arg.id({ description: 'Only those that this user leads, or is an active member of.' }),
      search: t.arg.string({ description: 'Only those whose name or Slurm account holds this text, in any case.' }),
    },
    access: 'signedIn',
    resolve: (_, args, ctx) =>
      connection(ctx, allAllocations, args, {
        where: [
          equals('status', args.status),
          equals('clusterId', args.clusterId),
          args.endsBefore && sql`endTime < ${args.endsBefore}`,
          args.endsAfter && sql`endTime IS NULL OR endTime > ${args.endsAfter}`,
          typeof args.minUsedPercent === 'number' &&
            sql`usedSuAmount > 0 AND usedSuAmount * 100 >= grantedSuAmount * ${args.minUsedPercent}`,
          typeof args.userId === 'string' && isWorkedInBy(args.userId),
          contains(['name', 'slurmAccount'], args.search),
        ],
      }),
  }),
);

builder.prismaObjectField(EventType, 'allocation', (t) =>
  reference(t, {
    ...toAllocation,
    nullable: true,
    description: 'The allocation that it happened in, as it is now. So a subscriber gets the live balance.',
  }),
);

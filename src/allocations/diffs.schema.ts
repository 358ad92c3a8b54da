import { builder } from '../graphql/builder.js';
import { idArg, lookupField, newIdField, reference } from '../graphql/fields.js';
import { childList, firstOf, type List } from '../graphql/lists/connections.js';
import { connectionType, pageArgs } from '../graphql/lists/connections.schema.js';
import { byTime, reversed } from '../graphql/lists/orders.js';
import { AllocationType, LifecycleStatusType, toAllocation } from './allocations.schema.js';
import { type Diff, deleteDiff, diffs, recordDiff } from './diffs.js';

const TYPE =
  'A short code. Allot writes USAGE_UPDATE, USAGE_VOIDED, USAGE_REPRICED, SU_TRANSFER, ALLOCATION_STATUS_CHANGE and CHANGE_REQUEST_APPROVED.';
const STATUS = "The allocation's status after the change.";

const DiffType = builder.prismaObject('AllocationDiff', {
  description: "An entry in an allocation's audit trail.",
  fields: (t) => ({
    id: t.exposeID('id', { description: "The diff's id." }),
    allocation: reference(t, { ...toAllocation, description: 'The allocation that changed.' }),
    diffType: t.exposeString('diffType', { description: TYPE }),
    newSuAmount: t.expose('newSuAmount', { type: 'Decimal', description: 'The SUs that remain after the change.' }),
    status: t.expose('status', { type: LifecycleStatusType, description: STATUS }),
    timestamp: t.expose('timestamp', { type: 'DateTime', description: 'When it happened.' }),
    description: t.exposeString('description', { nullable: true, description: 'What happened, in words.' }),
  }),
});

const DiffConnection = connectionType(DiffType);
const ofAllocation: List<Diff> = { entity: diffs, order: byTime('timestamp'), under: 'allocationId' };
const latestFirst: List<Diff> = { ...ofAllocation, order: reversed(ofAllocation.order) };

builder.prismaObjectFields(AllocationType, (t) => ({
  diffs: t.field({
    type: DiffConnection,
    description: 'Its audit trail, by timestamp and then in the order of writing.',
    args: pageArgs,
    ...childList('id', ofAllocation),
  }),
  latestDiff: t.field({
    type: DiffType,
    nullable: true,
    description: 'The last of its diffs.',
    access: 'parent',
    resolve: ({ id }, _, ctx) => firstOf(ctx, latestFirst, { parent: id }),
  }),
}));

lookupField('allocationDiff', DiffType, diffs);

const RecordInput = builder.inputType('RecordAllocationDiffInput', {
  description: 'An audit entry of your own.',
  fields: (t) => ({
    id: newIdField(t),
    allocationId: t.id({ required: true, description: 'The allocation that it is about.' }),
    diffType: t.string({ required: true, description: TYPE }),
    status: t.field({ type: LifecycleStatusType, required: true, description: STATUS }),
    newSuAmount: t.field({ type: 'Decimal', description: 'The SUs that remain after the change; 0 if omitted.' }),
    timestamp: t.field({ type: 'DateTime', description: 'When it happened; now if omitted.' }),
    description: t.string({ description: 'What happened, in words.' }),
  }),
});

builder.mutationFields((t) => ({
  recordAllocationDiff: t.field({
    type: DiffType,
    description: 'Appends an audit entry. It moves no balance. ADMIN only.',
    args: { input: t.arg({ type: RecordInput, required: true, description: 'The entry.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => recordDiff(ctx, input),
  }),
  deleteAllocationDiff: t.id({
    description: 'Removes an audit entry, for clean-ups. It moves no balance. ADMIN only.',
    args: { id: idArg('diff') },
    access: 'signedIn',
    resolve: (_, { id }, ctx) => deleteDiff(ctx, id),
  }),
}));

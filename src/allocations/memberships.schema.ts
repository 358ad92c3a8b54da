import { namedUsers, type User } from '../directory/users.js';
import { UserType } from '../directory/users.schema.js';
import { batched } from '../graphql/batches.js';
import { builder } from '../graphql/builder.js';
import { idArg, lookupField, newIdField, reference } from '../graphql/fields.js';
import { follow } from '../graphql/links.js';
import { childList, type List } from '../graphql/lists/connections.js';
import { connectionType, pageArgs } from '../graphql/lists/connections.schema.js';
import { SEQ } from '../graphql/lists/orders.js';
import { AllocationType, LifecycleStatusType, toAllocation } from './allocations.schema.js';
import { createMembership, deleteMembership, type Membership, memberships, updateMembership } from './memberships.js';

const SHARE = "The member's share in SUs; null means the whole allocation.";
const START = 'When it begins; null for "always has".';
const END = 'When it ends; null for "never".';
const ACTIVITY = { link: { entity: namedUsers, from: 'userId', to: 'id' }, columns: ['isActive'] };

const MembershipType = builder.prismaObject('Membership', {
  description: "A user's place in an allocation. While it is ACTIVE and within its times, the user sees the project.",
  fields: (t) => ({
    id: t.exposeID('id', { description: "The membership's id." }),
    allocation: reference(t, { ...toAllocation, description: 'The allocation.' }),
    user: reference(t, { type: UserType, entity: namedUsers, from: 'userId', description: 'The member.' }),
    allocationAmount: t.expose('allocationAmount', { type: 'Decimal', nullable: true, description: SHARE }),
    usedSuAmount: t.expose('usedSuAmount', { type: 'Decimal', description: "The sum of the member's usage in it." }),
    startTime: t.expose('startTime', { type: 'DateTime', nullable: true, description: START }),
    endTime: t.expose('endTime', { type: 'DateTime', nullable: true, description: END }),
    status: t.field({
      type: LifecycleStatusType,
      description: 'Whether it is in use. An ACTIVE one reads INACTIVE for as long as its user is deactivated.',
      ...batched<Membership, Membership['status']>(['status', 'userId', ACTIVITY], async (all, ctx) => {
        const members = await follow<User>(ctx, ACTIVITY.link, all, ACTIVITY.columns);
        return all.map(({ status }, index) => (status === 'ACTIVE' && !members[index]?.isActive ? 'INACTIVE' : status));
      }),
    }),
  }),
});

const MembershipConnection = connectionType(MembershipType);
const ofAllocation: List<Membership> = {
  entity: memberships,
  order: { columns: [{ name: 'startTime', type: 'time', nulls: 'first' }, SEQ] },
  under: 'allocationId',
};
const ofUser: List<Membership> = { ...ofAllocation, under: 'userId' };

builder.prismaObjectField(AllocationType, 'memberships', (t) =>
  t.field({
    type: MembershipConnection,
    description: 'Its memberships, by startTime; those without one come first.',
    args: pageArgs,
    ...childList('id', ofAllocation),
  }),
);

builder.prismaObjectField(UserType, 'memberships', (t) =>
  t.field({
    type: MembershipConnection,
    description: "The user's memberships that you may see, by startTime; those without one come first.",
    args: pageArgs,
    ...childList('id', ofUser),
  }),
);

lookupField('membership', MembershipType, memberships);

const CreateInput = builder.inputType('CreateMembershipInput', {
  description: 'A new membership. A user has at most one in an allocation.',
  fields: (t) => ({
    id: newIdField(t),
    allocationId: t.id({ required: true, description: 'The allocation.' }),
    userId: t.id({ description: 'The member: a user whom you can see. Give this or userEmail.' }),
    userEmail: t.string({ description: "The member's whole address, in any case. They may be of any organization." }),
    allocationAmount: t.field({ type: 'Decimal', description: SHARE }),
    startTime: t.field({ type: 'DateTime', description: START }),
    endTime: t.field({ type: 'DateTime', description: END }),
    status: t.field({ type: LifecycleStatusType, description: 'ACTIVE if omitted.' }),
  }),
});

const UpdateInput = builder.inputType('UpdateMembershipInput', {
  description: 'Changes to a membership. An omitted field is kept, null clears an optional one, and 0 is a value.',
  fields: (t) => ({
    allocationAmount: t.field({ type: 'Decimal', description: SHARE }),
    startTime: t.field({ type: 'DateTime', description: START }),
    endTime: t.field({ type: 'DateTime', description: END }),
    status: t.field({ type: LifecycleStatusType, description: 'Whether it is in use.' }),
  }),
});

builder.mutationFields((t) => ({
  createMembership: t.field({
    type: MembershipType,
    description: "Adds a user to an allocation. For ADMIN, and the project's ORG_ADMIN and PI.",
    args: { input: t.arg({ type: CreateInput, required: true, description: 'The membership.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => createMembership(ctx, input),
  }),
  updateMembership: t.field({
    type: MembershipType,
    description: "Changes a membership. For ADMIN, and the project's ORG_ADMIN and PI.",
    args: { id: idArg('membership'), input: t.arg({ type: UpdateInput, required: true, description: 'The changes.' }) },
    access: 'signedIn',
    resolve: (_, { id, input }, ctx) => updateMembership(ctx, id, input),
  }),
  deleteMembership: t.id({
    description: "Removes a membership. The member's usage stays. For ADMIN, and the project's ORG_ADMIN and PI.",
    args: { id: idArg('membership') },
    access: 'signedIn',
    resolve: (_, { id }, ctx) => deleteMembership(ctx, id),
  }),
}));

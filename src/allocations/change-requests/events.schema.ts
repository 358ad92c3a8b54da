import { equals } from '../../db/sql.js';
import { users } from '../../directory/users.js';
import { UserType } from '../../directory/users.schema.js';
import { eventCursor } from '../../events/log.js';
import { builder } from '../../graphql/builder.js';
import { idArg, lookupField, newIdField, reference } from '../../graphql/fields.js';
import { childList, connection, firstOf, type List } from '../../graphql/lists/connections.js';
import { connectionType, pageArgs } from '../../graphql/lists/connections.schema.js';
import { byTime, reversed } from '../../graphql/lists/orders.js';
import { resumeArgs, subscribeTo } from '../../graphql/subscriptions.js';
import { deleteEvent, type RequestEvent, requestEvents } from './events.js';
import { addEvent, changeRequests } from './requests.js';
import { ChangeRequestType } from './requests.schema.js';

const EventType = builder.prismaObject('ChangeRequestEvent', {
  description: 'Something that happened to a change request. It outlives the request and its allocation.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The event's id." }),
    cursor: t.string({
      description: 'Pass as `after` to resume a subscription behind this event.',
      access: 'parent',
      resolve: ({ position }) => eventCursor(position),
    }),
    changeRequestId: t.exposeID('changeRequestId', { description: 'The id of the request, even if that is deleted.' }),
    allocationId: t.exposeID('allocationId', { description: 'The id of its allocation, even if that is deleted.' }),
    changeRequest: reference(t, {
      type: ChangeRequestType,
      entity: changeRequests,
      from: 'changeRequestId',
      nullable: true,
      description: 'The request as it is now; null once it is deleted.',
    }),
    eventType: t.exposeString('eventType', {
      description: "CREATED, UPDATED, APPROVED, REJECTED, CANCELLED, DELETED, or a marker of a client's own.",
    }),
    description: t.exposeString('description', { nullable: true, description: 'The reason or comment given.' }),
    actor: reference(t, {
      type: UserType,
      entity: users,
      from: 'actorId',
      nullable: true,
      description: 'Who did it, if that was a user whom you may see.',
    }),
    timestamp: t.expose('timestamp', { type: 'DateTime', description: 'When it happened.' }),
  }),
});

const EventConnection = connectionType(EventType);
const allEvents: List<RequestEvent> = { entity: requestEvents, order: byTime('timestamp', 'position') };
const ofRequest: List<RequestEvent> = { ...allEvents, under: 'changeRequestId' };
const latestFirst: List<RequestEvent> = { ...ofRequest, order: reversed(ofRequest.order) };

builder.prismaObjectFields(ChangeRequestType, (t) => ({
  events: t.field({
    type: EventConnection,
    description: 'Its history, by timestamp and then in the order of writing.',
    args: pageArgs,
    ...childList('id', ofRequest),
  }),
  latestEvent: t.field({
    type: EventType,
    nullable: true,
    description: 'The last of its events.',
    access: 'parent',
    resolve: ({ id }, _, ctx) => firstOf(ctx, latestFirst, { parent: id }),
  }),
}));

lookupField('changeRequestEvent', EventType, requestEvents);

const filterArgs = builder.args((t) => ({
  changeRequestId: t.id({ description: "Only this request's events." }),
  allocationId: t.id({ description: "Only the events of this allocation's requests." }),
}));

builder.queryField('changeRequestEvents', (t) =>
  t.field({
    type: EventConnection,
    description: 'The audit trail that you may see, deleted requests included, by timestamp.',
    args: { ...pageArgs, ...filterArgs },
    access: 'signedIn',
    resolve: (_, args, ctx) =>
      connection(ctx, allEvents, args, {
        where: [equals('changeRequestId', args.changeRequestId), equals('allocationId', args.allocationId)],
      }),
  }),
);

builder.subscriptionField('changeRequestEvents', (t) =>
  t.field({
    type: EventType,
    description: 'Each event that you may see, once and in commit order: from now on, or replayed from `after` first.',
    args: { ...filterArgs, ...resumeArgs },
    access: 'signedIn',
    subscribe: (_, { after, ...filter }, ctx) => subscribeTo(ctx, requestEvents, filter, after),
    resolve: (event: RequestEvent) => event,
  }),
);

const AddInput = builder.inputType('AddChangeRequestEventInput', {
  description: 'A workflow marker of your own.',
  fields: (t) => ({
    id: newIdField(t),
    changeRequestId: t.id({ required: true, description: 'The request that it is about.' }),
    eventType: t.string({ required: true, description: 'A short code. Only ADMIN may use those that Allot writes.' }),
    description: t.string({ description: 'What happened, in words.' }),
    timestamp: t.field({ type: 'DateTime', description: 'When it happened; now if omitted.' }),
  }),
});

builder.mutationFields((t) => ({
  addChangeRequestEvent: t.field({
    type: EventType,
    description: "Appends an event to a request that you can see. It changes nothing but the request's history.",
    args: { input: t.arg({ type: AddInput, required: true, description: 'The event.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => addEvent(ctx, input),
  }),
  deleteChangeRequestEvent: t.id({
    description: 'Removes an event, for clean-ups. ADMIN only.',
    args: { id: idArg('event') },
    access: 'signedIn',
    resolve: (_, { id }, ctx) => deleteEvent(ctx, id),
  }),
}));

import { builder } from '../graphql/builder.js';
import { enumValues } from '../graphql/fields.js';
import { MAX_INTERVALS } from './grid.js';
import { type KeyConflict, type NotAvailable, reserveCapacity, type Shortfall } from './reservations.js';
import { ReservationType } from './reservations.schema.js';

const ReasonType = builder.enumType('ShortfallReason', {
  description: 'Why an interval did not fit.',
  values: enumValues({
    INSUFFICIENT_CAPACITY: "It is more than the organization's or the platform's limit leaves.",
    CONCURRENT_WRITE: 'It fitted when the request arrived, and another took the room first.',
  }),
});

const ShortfallType = builder.objectRef<Shortfall>('Shortfall').implement({
  description: 'An interval that did not fit.',
  fields: (t) => ({
    startsAt: t.expose('startsAt', { type: 'DateTime', description: "The interval's start." }),
    requestedGb: t.exposeInt('requestedGb', { description: 'What was asked for.' }),
    reservableGb: t.exposeInt('reservableGb', { description: 'The most that would have been accepted.' }),
    reason: t.expose('reason', { type: ReasonType, description: 'Why it did not fit.' }),
  }),
});

const NotAvailableType = builder.objectRef<NotAvailable>('CapacityNotAvailable').implement({
  description: 'Nothing was reserved, because some intervals did not fit.',
  fields: (t) => ({
    message: t.string({
      description: 'A summary for people.',
      access: 'parent',
      resolve: ({ shortfalls }) => `Nothing was reserved: ${shortfalls.length} of the intervals did not fit.`,
    }),
    intervals: t.expose('shortfalls', { type: [ShortfallType], description: 'Every one that did not fit, by start.' }),
  }),
});

const KeyConflictType = builder.objectRef<KeyConflict>('IdempotencyKeyConflict').implement({
  description: 'Nothing was reserved, because the idempotency key was used for another request.',
  fields: (t) => ({
    message: t.string({
      description: 'A summary for people.',
      access: 'parent',
      resolve: () => 'This idempotency key was already used for a different request.',
    }),
  }),
});

const ResultType = builder.unionType('ReserveCapacityResult', {
  description: 'The reservation, or why there is none.',
  types: [ReservationType, NotAvailableType, KeyConflictType],
  resolveType: (result) => {
    if ('shortfalls' in result) return NotAvailableType;
    return 'isKeyConflict' in result ? KeyConflictType : ReservationType;
  },
});

const IntervalInput = builder.inputType('ReservedIntervalInput', {
  description: 'Memory to hold for 15 minutes.',
  fields: (t) => ({
    startsAt: t.field({
      type: 'DateTime',
      required: true,
      description: 'On the UTC quarter-hour grid, from 30 minutes to two years ahead.',
    }),
    endsAt: t.field({ type: 'DateTime', required: true, description: 'Exactly 15 minutes after startsAt.' }),
    capacityGb: t.int({ required: true, description: 'A positive multiple of 4.' }),
  }),
});

const ReserveInput = builder.inputType('ReserveCapacityInput', {
  description: 'Intervals to reserve together.',
  fields: (t) => ({
    organizationId: t.id({ description: 'Who holds it; your organization if omitted.' }),
    projectId: t.id({ description: "The organization's project that pays; the organization itself if omitted." }),
    idempotencyKey: t.string({
      description:
        'Makes retries safe: the same key and request gets the first answer again. The Idempotency-Key header serves where this is absent.',
    }),
    intervals: t.field({
      type: [IntervalInput],
      required: true,
      description: `1 to ${MAX_INTERVALS} intervals, in any order, none twice.`,
    }),
  }),
});

builder.mutationField('reserveCapacity', (t) =>
  t.field({
    type: ResultType,
    description: "Reserves all of the intervals or none, for good. For ADMIN and the organization's ORG_ADMIN.",
    args: { input: t.arg({ type: ReserveInput, required: true, description: 'What to reserve.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) =>
      reserveCapacity(ctx, { ...input, idempotencyKey: input.idempotencyKey ?? ctx.idempotencyKey }),
  }),
);

import { sql } from '../../db/sql.js';
import { builder } from '../../graphql/builder.js';
import { idArg, lookupField, newIdField, reference } from '../../graphql/fields.js';
import { childList, firstOf, type List } from '../../graphql/lists/connections.js';
import { connectionType, pageArgs } from '../../graphql/lists/connections.schema.js';
import { byTime, reversed } from '../../graphql/lists/orders.js';
import { createRate, deleteRate, type Rate, rates } from './rates.js';
import { resources } from './resources.js';
import { ResourceType } from './resources.schema.js';

const RATE = 'Service units (SUs) for one unit of the resource; 0 or more.';
const START = 'The first instant at which it holds.';
const END = 'The first instant at which it no longer holds.';

const RateType = builder.prismaObject('ResourceRate', {
  description: 'What a resource costs over a span of time.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The rate's id." }),
    resource: reference(t, {
      type: ResourceType,
      entity: resources,
      from: 'resourceId',
      description: 'What it prices.',
    }),
    rate: t.expose('rate', { type: 'Decimal', description: RATE }),
    startTime: t.expose('startTime', { type: 'DateTime', description: START }),
    endTime: t.expose('endTime', { type: 'DateTime', description: END }),
  }),
});

const RateConnection = connectionType(RateType);
const ratesOfResource: List<Rate> = { entity: rates, order: byTime('startTime'), under: 'resourceId' };
const latestFirst: List<Rate> = { ...ratesOfResource, order: reversed(ratesOfResource.order) };

builder.prismaObjectFields(ResourceType, (t) => ({
  rates: t.field({
    type: RateConnection,
    description: 'Every rate that it has had, by startTime.',
    args: pageArgs,
    ...childList('id', ratesOfResource),
  }),
  effectiveRate: t.field({
    type: RateType,
    nullable: true,
    description: 'The rate with startTime <= at < endTime. Of several, the one that started last.',
    args: { at: t.arg({ type: 'DateTime', description: 'The instant; now if omitted.' }) },
    access: 'parent',
    resolve: ({ id }, args, ctx) => {
      const at = args.at ?? ctx.now;
      return firstOf(ctx, latestFirst, { parent: id, where: [sql`startTime <= ${at} AND endTime > ${at}`] });
    },
  }),
}));

lookupField('resourceRate', RateType, rates);

const CreateInput = builder.inputType('CreateResourceRateInput', {
  description: 'A new rate. It may overlap others: the one that started last wins.',
  fields: (t) => ({
    id: newIdField(t),
    resourceId: t.id({ required: true, description: 'The resource that it prices.' }),
    rate: t.field({ type: 'Decimal', required: true, description: RATE }),
    startTime: t.field({ type: 'DateTime', required: true, description: START }),
    endTime: t.field({ type: 'DateTime', required: true, description: END }),
  }),
});

builder.mutationFields((t) => ({
  createResourceRate: t.field({
    type: RateType,
    description: 'Adds a rate. Usage that is already recorded keeps its charge until repriceUsage. ADMIN only.',
    args: { input: t.arg({ type: CreateInput, required: true, description: 'The rate.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => createRate(ctx, input),
  }),
  deleteResourceRate: t.id({
    description: 'Deletes a rate. Usage that is already recorded keeps its charge until repriceUsage. ADMIN only.',
    args: { id: idArg('rate') },
    access: 'signedIn',
    resolve: (_, { id }, ctx) => deleteRate(ctx, id),
  }),
}));

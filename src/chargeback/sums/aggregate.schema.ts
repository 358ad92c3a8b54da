import { builder } from '../../graphql/builder.js';
import { enumValues } from '../../graphql/fields.js';
import { CostTypeType, filter } from '../costs/filters.schema.js';
import { IdentityType, loadItem } from '../inventory/inventory.schema.js';
import { TenantType } from '../tenants.schema.js';
import { type Aggregate, aggregate, sharedOf, usageOf } from './aggregate.js';
import { type Bucket, MAX_BUCKETS } from './sums.js';

const TimeBucketType = builder.enumType('TimeBucket', {
  description: 'The span that a bucket covers, in UTC.',
  values: enumValues({ HOUR: 'An hour.', DAY: 'A day.', WEEK: 'Monday to Sunday.', MONTH: 'A calendar month.' }),
});

export const GroupByType = builder.enumType('GroupBy', {
  description: 'A column to group chargebacks by.',
  values: {
    IDENTITY_ID: { value: 'identityId', description: 'Who carries the cost.' },
    RESOURCE_ID: { value: 'resourceId', description: 'What caused it.' },
    PRODUCT_TYPE: { value: 'productType', description: 'The product.' },
    PRODUCT_CATEGORY: { value: 'productCategory', description: 'The kind of product.' },
    COST_TYPE: { value: 'costType', description: 'USAGE or SHARED.' },
    ALLOCATION_METHOD: { value: 'allocationMethod', description: 'How it was placed.' },
    ENVIRONMENT_ID: { value: 'environmentId', description: 'The sub-account or cluster.' },
  } as const,
});

const BucketDimensionsType = builder.objectRef<Bucket>('BucketDimensions').implement({
  description: "What a bucket's chargebacks have in common. A column that is not grouped by is null.",
  fields: (t) => ({
    identityId: t.exposeString('identityId', { nullable: true, description: 'Who carries the cost.' }),
    identity: t.field({
      type: IdentityType,
      nullable: true,
      description: 'That identity in the inventory, with its name and project.',
      access: 'parent',
      resolve: ({ tenantSeq, identityId }, _, ctx) => loadItem(ctx, tenantSeq, 'IDENTITY', identityId),
    }),
    resourceId: t.exposeString('resourceId', { nullable: true, description: 'What caused it.' }),
    productType: t.exposeString('productType', { nullable: true, description: 'The product.' }),
    productCategory: t.exposeString('productCategory', { nullable: true, description: 'The kind of product.' }),
    costType: t.expose('costType', { type: CostTypeType, nullable: true, description: 'USAGE or SHARED.' }),
    allocationMethod: t.exposeString('allocationMethod', { nullable: true, description: 'How it was placed.' }),
    environmentId: t.exposeString('environmentId', { nullable: true, description: 'The sub-account or cluster.' }),
  }),
});

const BucketType = builder.objectRef<Bucket>('AggregateBucket').implement({
  description: 'The sum of one group of chargebacks in one span of time.',
  fields: (t) => ({
    dimensions: t.field({
      type: BucketDimensionsType,
      description: 'The group.',
      access: 'parent',
      resolve: (row) => row,
    }),
    timeBucket: t.expose('bucket', { type: 'DateTime', description: "The span's first instant, in UTC." }),
    totalAmount: t.expose('amount', { type: 'Decimal', description: "The bucket's whole cost." }),
    usageAmount: t.field({ type: 'Decimal', description: 'Its USAGE cost.', access: 'parent', resolve: usageOf }),
    sharedAmount: t.field({
      type: 'Decimal',
      description: 'Its SHARED cost.',
      access: 'parent',
      resolve: sharedOf,
    }),
    rowCount: t.int({ description: 'How many chargebacks.', access: 'parent', resolve: (row) => Number(row.rowCount) }),
  }),
});

const AggregateType = builder.objectRef<Aggregate>('Aggregate').implement({
  description: 'Exact sums of chargebacks. The totals cover every matching row, even when the buckets are truncated.',
  fields: (t) => ({
    buckets: t.field({
      type: [BucketType],
      description: `At most ${MAX_BUCKETS}, by time and then by the grouped columns.`,
      access: 'parent',
      resolve: ({ buckets }, _, ctx) => ctx.listed(buckets),
    }),
    startDate: t.expose('first', {
      type: 'Date',
      description: 'The first date that it covers. The first bucket may begin earlier, and then holds only a part.',
    }),
    endDate: t.expose('last', { type: 'Date', description: 'The last date that it covers.' }),
    truncated: t.exposeBoolean('truncated', { description: 'Whether there are more buckets than are listed.' }),
    totalAmount: t.expose('amount', { type: 'Decimal', description: 'All matching cost.' }),
    usageAmount: t.field({
      type: 'Decimal',
      description: 'All matching USAGE cost.',
      access: 'parent',
      resolve: usageOf,
    }),
    sharedAmount: t.field({
      type: 'Decimal',
      description: 'All matching SHARED cost.',
      access: 'parent',
      resolve: sharedOf,
    }),
    totalRows: t.int({
      description: 'All matching chargebacks.',
      access: 'parent',
      resolve: (all) => Number(all.rowCount),
    }),
  }),
});

builder.prismaObjectField(TenantType, 'aggregate', (t) =>
  t.field({
    type: AggregateType,
    description: 'Its chargebacks, summed by time and by any columns.',
    args: {
      groupBy: t.arg({
        type: [GroupByType],
        required: true,
        defaultValue: ['identityId'],
        description: 'The columns.',
      }),
      timeBucket: t.arg({ type: TimeBucketType, required: true, defaultValue: 'DAY', description: "A bucket's span." }),
      filter,
    },
    access: 'parent',
    resolve: (tenant, args, ctx) =>
      ctx.once(aggregate, [tenant.seq, args], () =>
        aggregate(ctx.db, tenant, args.groupBy, args.timeBucket, args.filter ?? {}),
      ),
  }),
);

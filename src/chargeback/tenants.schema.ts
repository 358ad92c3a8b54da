import { organizations } from '../directory/organizations.js';
import { OrganizationType } from '../directory/organizations.schema.js';
import { builder } from '../graphql/builder.js';
import type { GraphContext } from '../graphql/context.js';
import { reference } from '../graphql/fields.js';
import { childList, connection, type List } from '../graphql/lists/connections.js';
import { connectionType, pageArgs } from '../graphql/lists/connections.schema.js';
import { BY_SEQ } from '../graphql/lists/orders.js';
import { load } from '../graphql/loaders.js';
import { implementNode } from '../graphql/nodes.schema.js';
import { chargebackDates, type DateState, type DateSummary, dateStates, summarizeDates } from './dates.js';
import { type Tenant, tenants } from './tenants.js';

export const NAME = 'Unique. It names the tenant in queries, routes and commands.';
export const LOOKBACK = 'How many days back filters reach by default, and a Prometheus source bills.';
export const INTERVAL = 'Minutes between scheduled runs; null for none.';

export const { tenantName } = builder.args((t) => ({
  tenantName: t.string({ required: true, description: "The tenant's name." }),
}));

const DateStateType = builder.objectRef<DateState>('DateState').implement({
  description: 'How far the pipeline has come with one date. A date commits whole, so the last two always agree.',
  fields: (t) => ({
    trackingDate: t.expose('trackingDate', { type: 'Date', description: 'The date.' }),
    billingGathered: t.exposeBoolean('billingGathered', { description: 'Its billing lines are uploaded or gathered.' }),
    resourcesGathered: t.exposeBoolean('resourcesGathered', { description: 'Its inventory is up to date.' }),
    chargebackCalculated: t.exposeBoolean('chargebackCalculated', {
      description: 'Its chargebacks are up to date; false while it is pending.',
    }),
  }),
});

function summaryOf({ seq }: Tenant, ctx: GraphContext): Promise<DateSummary> {
  return ctx.batch(summarizeDates, '', seq, (seqs) => summarizeDates(ctx.db, seqs));
}

export const TenantType = builder.prismaObject('Tenant', {
  description: 'One source of cost, owned by an organization.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The tenant's id." }),
    name: t.exposeString('name', { description: NAME }),
    organization: reference(t, {
      type: OrganizationType,
      entity: organizations,
      from: 'organizationId',
      description: 'Who owns it.',
    }),
    currency: t.exposeString('currency', { description: 'The ISO 4217 code of all its amounts.' }),
    lookbackDays: t.exposeInt('lookbackDays', { description: LOOKBACK }),
    runIntervalMinutes: t.exposeInt('runIntervalMinutes', { nullable: true, description: INTERVAL }),
    datesPending: t.int({
      description: 'Dates that the next run will calculate.',
      access: 'parent',
      resolve: async (tenant, _, ctx) => (await summaryOf(tenant, ctx)).pending,
    }),
    datesCalculated: t.int({
      description: 'Dates whose chargebacks are up to date.',
      access: 'parent',
      resolve: async (tenant, _, ctx) => (await summaryOf(tenant, ctx)).calculated,
    }),
    lastCalculatedDate: t.field({
      type: 'Date',
      nullable: true,
      description: 'The latest of the dates that are up to date.',
      access: 'parent',
      resolve: async (tenant, _, ctx) => (await summaryOf(tenant, ctx)).lastCalculated,
    }),
    dateStates: t.field({
      type: [DateStateType],
      description: 'The state of each date that has had data, in order.',
      args: {
        startDate: t.arg({ type: 'Date', description: 'The first date; the earliest if omitted.' }),
        endDate: t.arg({ type: 'Date', description: 'The last date, included; the latest if omitted.' }),
      },
      access: 'parent',
      resolve: async (tenant, range, ctx) =>
        ctx.listed(await ctx.once(dateStates, [tenant.seq, range], () => dateStates(ctx.db, tenant, range))),
    }),
    chargebackDates: t.field({
      type: ['Date'],
      description: 'Every date that has chargebacks, in order.',
      access: 'parent',
      resolve: async (tenant, _, ctx) =>
        ctx.listed(await ctx.once(chargebackDates, [tenant.seq], () => chargebackDates(ctx.db, tenant))),
    }),
  }),
});

const TenantConnection = connectionType(TenantType);
const allTenants: List<Tenant> = { entity: tenants, order: BY_SEQ };
const ofOrganization: List<Tenant> = { ...allTenants, under: 'organizationId' };

builder.prismaObjectField(OrganizationType, 'tenants', (t) =>
  t.field({
    type: TenantConnection,
    description: 'Its tenants, oldest first. Only ADMIN and its ORG_ADMIN see any.',
    args: pageArgs,
    ...childList('id', ofOrganization),
  }),
);

implementNode(TenantType, tenants);

builder.queryFields((t) => ({
  tenant: t.field({
    type: TenantType,
    nullable: true,
    description: 'The tenant with this name; null if there is none that you may see.',
    args: { name: tenantName },
    access: 'signedIn',
    resolve: (_, { name }, ctx) => load(ctx, tenants, name, 'name'),
  }),
  tenants: t.field({
    type: TenantConnection,
    description: 'The tenants that you may see, oldest first.',
    args: pageArgs,
    access: 'signedIn',
    resolve: (_, args, ctx) => connection(ctx, allTenants, args),
  }),
}));

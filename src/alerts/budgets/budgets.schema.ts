import { tenants } from '../../chargeback/tenants.js';
import { TenantType } from '../../chargeback/tenants.schema.js';
import { builder } from '../../graphql/builder.js';
import { idArg, lookupField, newIdField, reference } from '../../graphql/fields.js';
import { childList, type List } from '../../graphql/lists/connections.js';
import { connectionType, pageArgs } from '../../graphql/lists/connections.schema.js';
import { BY_SEQ } from '../../graphql/lists/orders.js';
import { loadRequired } from '../../graphql/loaders.js';
import { formatUnits } from '../../lib/decimal.js';
import { ALERT_PERCENTS, percentsOf } from '../../lib/thresholds.js';
import { dayOf, firstOfMonth } from '../../lib/time.js';
import { budgets, createBudget, deleteBudget, MAX_RECIPIENTS, updateBudget } from './budgets.js';
import type { Budget } from './review.js';
import { type BudgetStatus, statusesOf } from './status.js';

const NAME = 'What it is called.';
const IDENTITY = 'The identity whose chargebacks count; null for all of the tenant.';
const AMOUNT = "For each month, in the tenant's currency.";
const RECIPIENTS = `Up to ${MAX_RECIPIENTS} email addresses that get its alerts.`;

const StatusType = builder.objectRef<BudgetStatus>('BudgetStatus').implement({
  description: 'Where a budget stands in one month.',
  fields: (t) => ({
    month: t.expose('month', { type: 'Date', description: 'Its first day.' }),
    spentAmount: t.field({
      type: 'Decimal',
      description: 'The chargebacks so far.',
      access: 'parent',
      resolve: ({ spent }) => formatUnits(spent),
    }),
    forecastAmount: t.field({
      type: 'Decimal',
      nullable: true,
      description:
        'What the month will cost if it goes on at its daily average. Null before five whole days have cost, and for any month but this.',
      access: 'parent',
      resolve: ({ forecast }) => (forecast === null ? null : formatUnits(forecast)),
    }),
  }),
});

const BudgetType = builder.prismaObject('Budget', {
  description: 'A monthly amount for one identity, or for a whole tenant. It raises alerts, and stops nothing.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The budget's id." }),
    name: t.exposeString('name', { description: NAME }),
    tenant: reference(t, { type: TenantType, entity: tenants, from: 'tenantId', description: 'Whose costs count.' }),
    identityId: t.exposeString('identityId', { nullable: true, description: IDENTITY }),
    amount: t.expose('amount', { type: 'Decimal', description: AMOUNT }),
    alertPercents: t.intList({
      description: 'The percents of the amount whose use raises an alert, lowest first.',
      access: 'parent',
      resolve: percentsOf,
    }),
    recipients: t.stringList({
      description: RECIPIENTS,
      access: 'parent',
      resolve: ({ recipients }) => JSON.parse(recipients),
    }),
    status: t.field({
      type: StatusType,
      description: 'Where it stands.',
      args: { month: t.arg({ type: 'Date', description: 'Any day of the month; today if omitted.' }) },
      access: 'parent',
      async resolve({ tenantId, identityId }, args, ctx) {
        const { seq } = await loadRequired(ctx, tenants, tenantId);
        const month = firstOfMonth(args.month ?? dayOf(ctx.now));
        return ctx.batch(statusesOf, `${seq} ${month}`, identityId ?? '', (ids) =>
          statusesOf(
            ctx.db,
            seq,
            ids.map((id) => id || null),
            month,
            dayOf(ctx.now),
          ),
        );
      },
    }),
  }),
});

const BudgetConnection = connectionType(BudgetType);
const ofTenant: List<Budget> = { entity: budgets, order: BY_SEQ, under: 'tenantId' };

lookupField('budget', BudgetType, budgets);

builder.prismaObjectField(TenantType, 'budgets', (t) =>
  t.field({
    type: BudgetConnection,
    description: 'Its budgets, oldest first.',
    args: pageArgs,
    ...childList('id', ofTenant),
  }),
);

const CreateInput = builder.inputType('CreateBudgetInput', {
  description: 'A new budget.',
  fields: (t) => ({
    id: newIdField(t),
    tenantName: t.string({ required: true, description: 'The tenant whose costs count.' }),
    name: t.string({ required: true, description: NAME }),
    identityId: t.string({ description: IDENTITY }),
    amount: t.field({ type: 'Decimal', required: true, description: AMOUNT }),
    alertPercents: t.intList({ description: ALERT_PERCENTS }),
    recipients: t.stringList({ description: RECIPIENTS }),
  }),
});

const UpdateInput = builder.inputType('UpdateBudgetInput', {
  description: 'Changes to a budget. An omitted field is kept.',
  fields: (t) => ({
    name: t.string({ description: NAME }),
    amount: t.field({ type: 'Decimal', description: AMOUNT }),
    alertPercents: t.intList({ description: ALERT_PERCENTS }),
    recipients: t.stringList({ description: RECIPIENTS }),
  }),
});

builder.mutationFields((t) => ({
  createBudget: t.field({
    type: BudgetType,
    description: 'Sets a budget in a tenant that you see. What this month has already passed alerts at once.',
    args: { input: t.arg({ type: CreateInput, required: true, description: 'The budget.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => createBudget(ctx, input),
  }),
  updateBudget: t.field({
    type: BudgetType,
    description: 'Changes a budget, for past months too.',
    args: { id: idArg('budget'), input: t.arg({ type: UpdateInput, required: true, description: 'The changes.' }) },
    access: 'signedIn',
    resolve: (_, { id, input }, ctx) => updateBudget(ctx, id, input),
  }),
  deleteBudget: t.id({
    description: 'Deletes a budget.',
    args: { id: idArg('budget') },
    access: 'signedIn',
    resolve: (_, { id }, ctx) => deleteBudget(ctx, id),
  }),
}));

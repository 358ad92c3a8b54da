import { type Tenant, tenantNamed, tenants } from '../chargeback/tenants.js';
import { TenantType, tenantName } from '../chargeback/tenants.schema.js';
import { type Follower, valuesOf } from '../events/live-values.js';
import { builder } from '../graphql/builder.js';
import type { GraphContext } from '../graphql/context.js';
import { enumValues, reference } from '../graphql/fields.js';
import { childList, type List } from '../graphql/lists/connections.js';
import { connectionType, pageArgs } from '../graphql/lists/connections.schema.js';
import { BY_SEQ, reversed } from '../graphql/lists/orders.js';
import {
  type AlreadyRunning,
  type PipelineStatus,
  pipelineStatus,
  type Run,
  runPipeline,
  runs,
  statusTopic,
} from './runs.js';

export const RunStatusType = builder.enumType('RunStatus', {
  description: 'Where a run stands.',
  values: enumValues({
    QUEUED: 'Waiting for a worker.',
    RUNNING: 'At work.',
    COMPLETED: 'Ended, with every date calculated.',
    FAILED: 'Ended, with errors. The dates that failed are still pending; the others are done.',
  }),
});

export const StageType = builder.enumType('PipelineStage', {
  description: 'What a run is doing with its current date.',
  values: enumValues({
    GATHERING_BILLING: 'Reading the billing lines from the source.',
    GATHERING_RESOURCES: 'Recording the resources and identities that the date showed.',
    CALCULATING: 'Splitting the lines into chargebacks.',
  }),
});

const RunType = builder.prismaObject('PipelineRun', {
  description: "One pass over a tenant's pending dates.",
  fields: (t) => ({
    id: t.exposeID('id', { description: "The run's id." }),
    tenant: reference(t, { type: TenantType, entity: tenants, from: 'tenantId', description: 'Whose run it is.' }),
    status: t.expose('status', { type: RunStatusType, description: 'Where it stands.' }),
    stage: t.expose('stage', { type: StageType, nullable: true, description: 'What it is doing, while it runs.' }),
    currentDate: t.expose('currentDate', {
      type: 'Date',
      nullable: true,
      description: 'The date that it is working on.',
    }),
    datesTotal: t.exposeInt('datesTotal', {
      description: 'Dates to work through; it grows if data arrives meanwhile.',
    }),
    datesGathered: t.exposeInt('datesGathered', {
      description: 'Dates whose billing lines and inventory it has committed.',
    }),
    datesCalculated: t.exposeInt('datesCalculated', { description: 'Dates whose chargebacks it has committed.' }),
    chargebackRowsWritten: t.exposeInt('chargebackRowsWritten', { description: 'Chargebacks in those dates.' }),
    errors: t.stringList({
      description: 'Why dates failed, or the run was cut off.',
      access: 'parent',
      resolve: ({ errors }): string[] => JSON.parse(errors),
    }),
    warnings: t.stringList({
      description: 'What was odd about dates that were calculated all the same.',
      access: 'parent',
      resolve: ({ warnings }): string[] => JSON.parse(warnings),
    }),
    startedAt: t.expose('startedAt', { type: 'DateTime', nullable: true, description: 'When a worker took it up.' }),
    completedAt: t.expose('completedAt', { type: 'DateTime', nullable: true, description: 'When it ended.' }),
  }),
});

const StatusType = builder.objectRef<PipelineStatus>('PipelineStatus').implement({
  description: "What a tenant's pipeline is doing, and how it last ended.",
  fields: (t) => ({
    tenantName: t.exposeString('tenantName', { description: "The tenant's name." }),
    isRunning: t.boolean({
      description: 'Whether a run is queued or running.',
      access: 'parent',
      resolve: ({ currentRun }) => currentRun !== null,
    }),
    currentRun: t.expose('currentRun', { type: RunType, nullable: true, description: 'The queued or running run.' }),
    lastRun: t.field({
      type: 'DateTime',
      nullable: true,
      description: 'When the last run ended.',
      access: 'parent',
      resolve: ({ lastResult }) => lastResult?.completedAt,
    }),
    lastResult: t.expose('lastResult', {
      type: RunType,
      nullable: true,
      description: 'The last completed or failed run.',
    }),
  }),
});

const RunConnection = connectionType(RunType);
const ofTenant: List<Run> = { entity: runs, order: reversed<Run>(BY_SEQ), under: 'tenantId' };

builder.prismaObjectFields(TenantType, (t) => ({
  pipelineStatus: t.field({
    type: StatusType,
    description: 'What its pipeline is doing now.',
    access: 'parent',
    resolve: (tenant, _, ctx) => ctx.once(pipelineStatus, [tenant.seq], () => pipelineStatus(ctx.db, tenant)),
  }),
  pipelineRuns: t.field({
    type: RunConnection,
    description: 'Its runs, newest first.',
    args: pageArgs,
    ...childList('id', ofTenant),
  }),
}));

const AlreadyRunningType = builder.objectRef<AlreadyRunning>('PipelineAlreadyRunning').implement({
  description: 'No run was queued, and nothing was marked for recalculation: a tenant has one run at a time.',
  fields: (t) => ({
    message: t.string({
      description: 'A summary for people.',
      access: 'parent',
      resolve: () => 'The tenant already has a run in progress.',
    }),
    run: t.expose('alreadyRunning', { type: RunType, description: 'The run in progress.' }),
  }),
});

const ResultType = builder.unionType('RunPipelineResult', {
  description: 'The new run, or the one that is in its way.',
  types: [RunType, AlreadyRunningType],
  resolveType: (result) => ('alreadyRunning' in result ? AlreadyRunningType : RunType),
});

builder.mutationField('runPipeline', (t) =>
  t.field({
    type: ResultType,
    description: 'Queues a run over the pending dates, and returns at once. Watch it with pipelineStatus.',
    args: {
      tenantName,
      recalculateFrom: t.arg({ type: 'Date', description: 'Also calculates this date and all later ones again.' }),
    },
    access: 'signedIn',
    resolve: (_, args, ctx) => runPipeline(ctx, args, ctx.runtime.hasWorkers),
  }),
);

function followStatus(
  { runtime: { events }, signal }: GraphContext,
  tenant: Tenant,
): Promise<Follower<PipelineStatus>> {
  return events.live.follow(statusTopic(tenant.id), () => pipelineStatus(events.db, tenant), signal);
}

builder.subscriptionField('pipelineStatus', (t) =>
  t.field({
    type: StatusType,
    description: 'The status now, then each change. Progress may be merged; the latest state always arrives.',
    args: { tenantName },
    access: 'signedIn',
    subscribe: async (_, args, ctx) => valuesOf(await followStatus(ctx, await tenantNamed(ctx, args.tenantName))),
    resolve: (status: PipelineStatus) => status,
  }),
);

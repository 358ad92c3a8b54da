import { builder } from '../graphql/builder.js';
import { enumValues } from '../graphql/fields.js';
import { type Readiness, readiness, type TenantReadiness } from './readiness.js';
import { RunStatusType, StageType } from './runs.schema.js';

const StatusType = builder.enumType('ReadinessStatus', {
  description: 'Whether the installation has cost data to show.',
  values: enumValues({
    READY: 'Some tenant has chargebacks.',
    INITIALIZING: 'None has yet, and a run is in progress.',
    NO_DATA: 'None has, and nothing is running.',
    ERROR: 'The database does not answer, or every tenant has a permanentFailure.',
  }),
});

const ModeType = builder.enumType('RunMode', {
  description: 'What a process does.',
  values: enumValues({ API: 'It answers requests.', WORKER: 'It runs pipelines.', BOTH: 'It does both.' }),
});

const TenantReadinessType = builder.objectRef<TenantReadiness>('TenantReadiness').implement({
  description: 'How one tenant stands.',
  fields: (t) => ({
    tenantName: t.exposeString('tenantName', { description: "The tenant's name." }),
    tablesReady: t.exposeBoolean('tablesReady', { description: 'Whether its tables can be read.' }),
    hasData: t.exposeBoolean('hasData', { description: 'Whether it has any chargebacks.' }),
    pipelineRunning: t.exposeBoolean('pipelineRunning', { description: 'Whether a run is queued or running.' }),
    pipelineStage: t.expose('pipelineStage', { type: StageType, nullable: true, description: "That run's stage." }),
    pipelineCurrentDate: t.expose('pipelineCurrentDate', {
      type: 'Date',
      nullable: true,
      description: "That run's date.",
    }),
    lastRunStatus: t.expose('lastRunStatus', {
      type: RunStatusType,
      nullable: true,
      description: 'How the last run ended.',
    }),
    lastRunAt: t.expose('lastRunAt', { type: 'DateTime', nullable: true, description: 'When it ended.' }),
    permanentFailure: t.exposeString('permanentFailure', {
      nullable: true,
      description: 'Its first error, if it failed without calculating a single date.',
    }),
  }),
});

const ReadinessType = builder.objectRef<Readiness>('Readiness').implement({
  description: 'How the installation stands.',
  fields: (t) => ({
    status: t.expose('status', { type: StatusType, description: 'The overall status.' }),
    version: t.exposeString('version', { description: "Allot's version." }),
    mode: t.expose('mode', { type: ModeType, description: 'What the process that answered does.' }),
    tenants: t.expose('tenants', { type: [TenantReadinessType], description: 'The tenants that you may see.' }),
  }),
});

builder.queryField('readiness', (t) =>
  t.field({
    type: ReadinessType,
    description: 'How the installation and its tenants stand. It can be 2 seconds old.',
    access: 'signedIn',
    resolve: (_, __, ctx) => readiness(ctx.runtime, ctx.viewer),
  }),
);

import { manages, type Viewer } from '../access/viewer.js';
import type { PipelineStage, RunStatus } from '../db/generated/prisma/enums.js';
import { type Queryable, sql } from '../db/sql.js';
import type { RunMode, Runtime } from '../graphql/context.js';
import { within } from '../lib/async.js';

export type ReadinessStatus = 'READY' | 'INITIALIZING' | 'NO_DATA' | 'ERROR';

export interface TenantReadiness {
  tenantName: string;
  tablesReady: boolean;
  hasData: boolean;
  pipelineRunning: boolean;
  pipelineStage: PipelineStage | null;
  pipelineCurrentDate: Date | null;
  lastRunStatus: RunStatus | null;
  lastRunAt: Date | null;
  permanentFailure: string | null;
}

export interface Readiness {
  status: ReadinessStatus;
  version: string;
  mode: RunMode;
  tenants: TenantReadiness[];
}

type Survey = { organizationId: string; tenant: TenantReadiness }[];
type Row = TenantReadiness & { organizationId: string; errors: string | null; datesCalculated: number | null };

const CACHE_MILLISECONDS = 2000;
const PATIENCE_MILLISECONDS = 2000;

const surveys = new WeakMap<Runtime, { until: number; survey: Promise<Survey | undefined> }>();

async function survey(db: Queryable): Promise<Survey> {
  const rows = await db.rows<Row>(sql`
    SELECT t.name AS tenantName, t.organizationId,
      EXISTS (SELECT 1 FROM tenant_dates d WHERE d.tenantSeq = t.seq AND d.chargebackRows > 0) AS hasData,
      a.id IS NOT NULL AS pipelineRunning, a.stage AS pipelineStage, a.currentDate AS pipelineCurrentDate,
      e.status AS lastRunStatus, e.completedAt AS lastRunAt, e.errors, e.datesCalculated
    FROM tenants t
    LEFT JOIN pipeline_runs a ON a.activeTenantId = t.id
    LEFT JOIN pipeline_runs e ON e.seq = (
      SELECT r.seq FROM pipeline_runs r WHERE r.tenantId = t.id AND r.activeTenantId IS NULL ORDER BY r.seq DESC LIMIT 1)
    ORDER BY t.seq`);
  return rows.map(({ organizationId, errors, datesCalculated, ...row }) => ({
    organizationId,
    tenant: {
      ...row,
      // All tenants share one set of tables, which the statement above has just read.
      tablesReady: true,
      hasData: Boolean(row.hasData),
      pipelineRunning: Boolean(row.pipelineRunning),
      permanentFailure: datesCalculated === 0 ? (JSON.parse(errors ?? '[]')[0] ?? null) : null,
    },
  }));
}

/** Undefined while the database does not answer. */
function cachedSurvey(runtime: Runtime): Promise<Survey | undefined> {
  const cached = surveys.get(runtime);
  if (cached && performance.now() < cached.until) return cached.survey;
  const fresh = within(PATIENCE_MILLISECONDS, survey(runtime.events.db), () => new Error()).catch(() => undefined);
  surveys.set(runtime, { until: performance.now() + CACHE_MILLISECONDS, survey: fresh });
  return fresh;
}

function statusOf(tenants: readonly TenantReadiness[]): ReadinessStatus {
  if (tenants.length > 0 && tenants.every((tenant) => tenant.permanentFailure)) return 'ERROR';
  if (tenants.some((tenant) => tenant.hasData)) return 'READY';
  return tenants.some((tenant) => tenant.pipelineRunning) ? 'INITIALIZING' : 'NO_DATA';
}

/** The status of the whole installation, with the tenants that the viewer sees. */
export async function readiness(
  runtime: Runtime,
  viewer: Viewer | undefined,
): Promise<Readiness & { isDatabaseUp: boolean }> {
  const all = await cachedSurvey(runtime);
  return {
    isDatabaseUp: all !== undefined,
    status: all ? statusOf(all.map(({ tenant }) => tenant)) : 'ERROR',
    version: runtime.version,
    mode: runtime.mode,
    tenants: (all ?? [])
      .filter(({ organizationId }) => viewer && manages(viewer, organizationId))
      .map(({ tenant }) => tenant),
  };
}

import type { Logger } from 'pino';
import type { Tenant } from '../chargeback/tenants.js';
import type { Database, Db } from '../db/database.js';
import { explainDatabaseError } from '../db/errors.js';
import { onlyRow, sql } from '../db/sql.js';
import type { Workplace } from '../db/threads/on-thread.js';
import { calculatePendingDays } from './calculation.js';
import { Progress, Superseded } from './progress.js';
import { endRun, type Run, runLock, statusTopic } from './runs.js';

const HEARTBEAT_MILLISECONDS = 2000;
const SILENT_SECONDS = 20;
const LINES_WORTH_A_THREAD = 20_000;
// Through dist, so that it is found from the source too.
const THREAD = new URL('../../dist/pipeline/run-thread.js', import.meta.url);

/** Undefined if this worker never had the run. With no status, it had, and was taken for dead. */
type Ending = { status: Run['status'] | undefined } | undefined;

/** The run, now RUNNING and this session's; undefined if another worker has it or has had it. */
async function claim(db: Db, runId: string): Promise<{ run: Run; threadId: number } | undefined> {
  const { granted, threadId } = await onlyRow<{ granted: unknown; threadId: unknown }>(
    db,
    sql`SELECT GET_LOCK(${runLock(runId)}, 0) AS granted, CONNECTION_ID() AS threadId`,
  );
  if (Number(granted) !== 1) return undefined;
  return db.transaction(async (tx) => {
    const { affectedRows } = await tx.run(sql`
      UPDATE pipeline_runs SET status = 'RUNNING', startedAt = ${new Date()}, heartbeatAt = UTC_TIMESTAMP(3)
      WHERE id = ${runId} AND status = 'QUEUED'`);
    if (affectedRows === 0) return undefined;
    const run = await tx.prisma.pipelineRun.findUniqueOrThrow({ where: { id: runId } });
    tx.announce(statusTopic(run.tenantId));
    return { run, threadId: Number(threadId) };
  });
}

function explain(error: unknown, { signal, report }: Workplace): string {
  if (signal.aborted)
    return 'The run was cut off: its server was stopped. The next run goes on from the pending dates.';
  const explained = explainDatabaseError(error);
  if (!explained && !(error instanceof Superseded)) report(error, 'a run failed');
  return explained?.message ?? "Unexpected error. The server's log has it under the run's id.";
}

/**
 * Works through a queued run, and answers with how it ended. All of its writes go over the one connection that
 * holds its lock, so a worker that has lost the lock has also lost the means to commit.
 */
export async function workThrough(place: Workplace, runId: string): Promise<Ending> {
  const { database, signal, report } = place;
  const side = database.session();
  const db = await database.dedicated();
  const finished = new AbortController();
  let heartbeat: NodeJS.Timeout | undefined;
  try {
    // It stays queued, for the next worker.
    if (signal.aborted) return undefined;
    const claimed = await claim(db, runId);
    if (!claimed) return undefined;
    const { run, threadId } = claimed;
    const progress = new Progress(run, side);
    heartbeat = setInterval(() => void progress.beat().catch(() => {}), HEARTBEAT_MILLISECONDS);
    signal.addEventListener('abort', () => void database.kill(threadId).catch(() => {}), { signal: finished.signal });

    let failure: string | undefined;
    try {
      signal.throwIfAborted();
      const tenant = await onlyRow<Tenant>(db, sql`SELECT * FROM tenants WHERE id = ${run.tenantId}`);
      await calculatePendingDays({ db, run, tenant, progress, report, signal });
    } catch (error) {
      failure = explain(error, place);
    }
    return { status: await side.transaction((tx) => endRun(tx, run, failure)) };
  } finally {
    finished.abort();
    clearInterval(heartbeat);
    await db.close();
  }
}

async function isOfLargeTenant(db: Db, runId: string): Promise<boolean> {
  const beyond = await db.rows(sql`
    SELECT 1 AS line FROM billing_lines
    WHERE tenantSeq = (SELECT t.seq FROM pipeline_runs r JOIN tenants t ON t.id = r.tenantId WHERE r.id = ${runId})
    LIMIT 1 OFFSET ${LINES_WORTH_A_THREAD}`);
  return beyond.length > 0;
}

export async function executeRun(
  database: Database,
  runId: string,
  parentLog: Logger,
  signal: AbortSignal,
): Promise<Run['status'] | undefined> {
  const log = parentLog.child({ runId });
  const report = (err: unknown, message: string): void => log.error({ err }, message);
  const db = database.session(signal);
  const ending = await ((await isOfLargeTenant(db, runId))
    ? db.onThread<string, Ending>({ program: THREAD, input: runId, youngMib: 48, onReport: report })
    : workThrough({ database, signal, report }, runId));
  if (ending) log.info(ending, 'run ended');
  return ending?.status;
}

/** Ends the sessions of workers that are frozen or cut off. That rolls back their open date and frees their lock. */
export async function killSilentWorkers(database: Database): Promise<void> {
  const silent = await database.session().rows<{ threadId: unknown }>(sql`
    SELECT IS_USED_LOCK(${runLock(sql`id`)}) AS threadId FROM pipeline_runs
    WHERE activeTenantId IS NOT NULL AND status = 'RUNNING' AND heartbeatAt < UTC_TIMESTAMP(3) - INTERVAL ${SILENT_SECONDS} SECOND`);
  for (const { threadId } of silent) if (threadId !== null) await database.kill(Number(threadId));
}

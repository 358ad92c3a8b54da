import type { Logger } from 'pino';
import { pendingDays } from '../chargeback/dates.js';
import { type DimensionCache, writeChargebacks } from '../chargeback/day-book.js';
import { Sightings, tidyInventory } from '../chargeback/inventory.js';
import type { Tenant } from '../chargeback/tenants.js';
import { insertRows } from '../db/bulk.js';
import type { Db, Tx } from '../db/database.js';
import { explainDatabaseError } from '../db/errors.js';
import { onlyRow, sql } from '../db/sql.js';
import type { Day } from '../lib/time.js';
import { type Progress, Superseded } from './progress.js';
import type { Run } from './runs.js';
import { sourceOf } from './sources/index.js';
import { DateFailure, type Source } from './sources/source.js';

export interface RunJob {
  db: Db;
  run: Run;
  tenant: Tenant;
  progress: Progress;
  log: Logger;
  signal: AbortSignal;
}

/** Data that arrives during a run is taken in a further pass; data that never stops arriving, by the next run. */
const MAX_PASSES = 5;
const KEEP_DATE =
  'revision = VALUES(revision), staleAt = VALUES(staleAt), runSeq = VALUES(runSeq), chargebackRows = VALUES(chargebackRows)';

class FeedChanged extends Error {}

async function revisionOf(tx: Tx, { feedId }: Tenant, day: Day): Promise<bigint> {
  const query = sql`SELECT revision FROM feed_days WHERE feedId = ${feedId} AND day = ${day}`;
  return (await onlyRow<{ revision: bigint }>(tx, query)).revision;
}

/** One date, in one transaction: a rerun never counts twice, and a reader never sees half a day. */
async function calculateDay(
  job: RunJob,
  gather: ReturnType<Source['open']>,
  day: Day,
  cache: DimensionCache,
): Promise<void> {
  const { db, run, tenant, progress, signal } = job;
  let attempts = 0;
  const committed = await db.transaction(async (tx) => {
    if (attempts++ > 0) cache.clear();
    progress.show('GATHERING_BILLING', day);
    // Before the data: a change after this leaves the date pending, whether or not it is seen.
    const revision = await revisionOf(tx, tenant, day);
    const sightings = new Sightings();
    const warn = (message: string): void => progress.warn(`${day}: ${message}`);
    const { charges, staleAt = null, needsStillFeed } = await gather({ tx, tenant, day, sightings, warn, signal });

    progress.show('CALCULATING', day);
    const chargebackRows = await writeChargebacks(tx, tenant, day, charges, cache);
    if (needsStillFeed && (await revisionOf(tx, tenant, day)) !== revision) throw new FeedChanged();

    progress.show('GATHERING_RESOURCES', day);
    await sightings.write(tx, tenant, run.seq);
    await insertRows(
      tx,
      'tenant_dates',
      [{ tenantSeq: tenant.seq, day, revision, staleAt, runSeq: run.seq, chargebackRows }],
      KEEP_DATE,
    );
    return progress.countDate(tx, chargebackRows);
  });
  committed();
}

/** Why a date failed, for those who watch. Throws what ends the whole run. */
function reasonFor(error: unknown, { log, run, signal }: RunJob): string {
  if (error instanceof DateFailure && !signal.aborted) return error.message;
  const explained = explainDatabaseError(error);
  if (signal.aborted || error instanceof Superseded || explained?.code === 'UNAVAILABLE') throw error;
  log.error({ err: error, runId: run.id }, 'a date failed');
  return explained?.message ?? "Unexpected error. The server's log has it under the run's id.";
}

export async function calculatePendingDays(job: RunJob): Promise<void> {
  const { db, tenant, progress, signal } = job;
  const source = sourceOf(tenant);
  const gather = source.open(source.settings.parse(JSON.parse(tenant.sourceSettings)));
  await source.discover?.(db, tenant);

  const cache: DimensionCache = new Map();
  const failed = new Set<Day>();
  let finished = 0;
  for (let pass = 1; pass <= MAX_PASSES; pass++) {
    const days = (await pendingDays(db, tenant)).filter((day) => !failed.has(day));
    if (days.length === 0) break;
    await progress.setTotal(finished + days.length);
    for (const day of days) {
      signal.throwIfAborted();
      try {
        await calculateDay(job, gather, day, cache);
        finished++;
      } catch (error) {
        cache.clear();
        if (error instanceof FeedChanged) continue;
        await progress.fail(`${day}: ${reasonFor(error, job)}`);
        failed.add(day);
        finished++;
      }
    }
  }
  if (finished > failed.size) await db.transaction((tx) => tidyInventory(tx, tenant, source.absenceDays));
}

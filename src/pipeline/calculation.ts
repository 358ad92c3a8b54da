import { type DimensionCache, writeChargebacks } from '../chargeback/costs/day-book.js';
import { pendingDays } from '../chargeback/dates.js';
import { Sightings, tidyInventory } from '../chargeback/inventory/inventory.js';
import { RollupChanges } from '../chargeback/sums/rollups.js';
import type { Tenant } from '../chargeback/tenants.js';
import { insertRows, RowWriter } from '../db/bulk.js';
import type { Db, Tx } from '../db/database.js';
import { explainDatabaseError } from '../db/errors.js';
import { onlyRow, sql } from '../db/sql.js';
import { renewStatistics } from '../db/statistics.js';
import type { Day } from '../lib/time.js';
import { type Progress, Superseded } from './progress.js';
import type { Run } from './runs.js';
import { sourceOf } from './sources/index.js';
import { DateFailure, type Gather } from './sources/source.js';

export interface RunJob {
  db: Db;
  run: Run;
  tenant: Tenant;
  progress: Progress;
  /** Logs an error that nobody expected. */
  report(error: unknown, message: string): void;
  signal: AbortSignal;
}

/** Data that arrives during a run is taken in a further pass; data that never stops arriving, by the next run. */
const MAX_PASSES = 5;
/**
 * How long a transaction takes up dates for. Neighbouring dates change the same rollup and inventory rows, so the more
 * of those a tenant has, the longer: so many times what writing them took.
 */
const TRANSACTION_MILLISECONDS = { least: 750, most: 5000, perSummary: 15 };
const LARGE_RUN_ROWS = 1000;
const WRITTEN_TABLES = ['billing_lines', 'chargebacks', 'chargeback_dimensions', 'cost_rollups', 'inventory_items'];
const KEEP_DATE =
  'revision = VALUES(revision), monthRevision = VALUES(monthRevision), staleAt = VALUES(staleAt), runSeq = VALUES(runSeq), chargebackRows = VALUES(chargebackRows)';

class FeedChanged extends Error {}

interface Books {
  cache: DimensionCache;
  rollups: RollupChanges;
  sightings: Sightings;
  writer: RowWriter<object>;
}

interface CalculatedDate {
  day: Day;
  revision: bigint;
  monthRevision: bigint | null;
  staleAt: Date | null;
  /** The run that wrote its chargebacks. */
  runSeq: number;
  chargebackRows: number;
}

/** Throws the error on if it ends the whole run, and not just one date. */
function assertRunGoesOn(error: unknown, { signal }: RunJob): void {
  if (signal.aborted || error instanceof Superseded || explainDatabaseError(error)?.code === 'UNAVAILABLE') throw error;
}

/** Why a date failed, for those who watch. */
function reasonFor(error: unknown, { report }: RunJob): string {
  if (error instanceof DateFailure) return error.message;
  report(error, 'a date failed');
  return explainDatabaseError(error)?.message ?? "Unexpected error. The server's log has it under the run's id.";
}

async function revisionOf(tx: Tx, { feedId }: Tenant, day: Day): Promise<bigint> {
  const query = sql`SELECT revision FROM feed_days WHERE feedId = ${feedId} AND day = ${day}`;
  return (await onlyRow<{ revision: bigint }>(tx, query)).revision;
}

/** One run's work on a tenant's dates. */
class Calculation {
  readonly #cache: DimensionCache = new Map();
  readonly failed = new Set<Day>();
  calculated = 0;
  /** How many dates the latest transaction took up. */
  #begun = 0;
  /** How long it took to write its rollups and inventory. */
  #summaryMilliseconds = 0;

  constructor(
    private readonly job: RunJob,
    private readonly gather: Gather,
  ) {}

  /** Dates share transactions, more each time. When one fails it is narrowed down to the date at fault. */
  async pass(days: readonly Day[]): Promise<void> {
    for (let next = 0, most = 1; next < days.length; ) {
      this.job.signal.throwIfAborted();
      try {
        await this.#commitSome(days.slice(next, next + most));
        this.calculated += this.#begun;
        next += this.#begun;
        most = 2 * this.#begun;
      } catch (error) {
        assertRunGoesOn(error, this.job);
        this.#cache.clear();
        most = Math.max(this.#begun - 1, 1);
        if (this.#begun > 1) continue;
        const day = days[next++] as Day;
        if (error instanceof FeedChanged) continue;
        this.failed.add(day);
        await this.job.progress.fail(`${day}: ${reasonFor(error, this.job)}`);
      }
    }
  }

  /** Whole dates, in one transaction: a rerun never counts twice, and a reader never sees half a day. */
  async #commitSome(days: readonly Day[]): Promise<void> {
    const { db, run, tenant, progress } = this.job;
    let attempts = 0;
    const committed = await db.transaction(async (tx) => {
      if (attempts++ > 0) this.#cache.clear();
      const books = {
        cache: this.#cache,
        rollups: new RollupChanges(),
        sightings: new Sightings(),
        writer: new RowWriter(tx, 'chargebacks'),
      };
      const { least, most, perSummary } = TRANSACTION_MILLISECONDS;
      const deadline = performance.now() + Math.min(Math.max(least, perSummary * this.#summaryMilliseconds), most);
      const dates: CalculatedDate[] = [];
      for (const day of days) {
        this.#begun = dates.length + 1;
        dates.push(await this.#calculate(tx, day, books));
        progress.show('GATHERING_RESOURCES', day);
        if (performance.now() > deadline) break;
      }
      await books.writer.flush();
      const flushedAt = performance.now();
      await books.rollups.write(tx, tenant);
      await books.sightings.write(tx, tenant, run.seq);
      this.#summaryMilliseconds = performance.now() - flushedAt;
      await insertRows(
        tx,
        'tenant_dates',
        dates.map((date) => ({ ...date, tenantSeq: tenant.seq })),
        KEEP_DATE,
      );
      return progress.countDates(
        tx,
        dates.length,
        dates.reduce((rows, date) => rows + (date.runSeq === run.seq ? date.chargebackRows : 0), 0),
      );
    });
    committed();
  }

  async #calculate(tx: Tx, day: Day, books: Books): Promise<CalculatedDate> {
    const { run, tenant, progress, signal } = this.job;
    progress.show('GATHERING_BILLING', day);
    // Before the data: a change after this leaves the date pending, whether or not it is seen.
    const revision = await revisionOf(tx, tenant, day);
    const warn = (message: string): void => progress.warn(`${day}: ${message}`);
    const gathered = await this.gather({ tx, tenant, day, sightings: books.sightings, warn, signal });
    if (gathered === 'keep') {
      const kept = sql`SELECT runSeq, chargebackRows FROM tenant_dates WHERE tenantSeq = ${tenant.seq} AND day = ${day}`;
      return {
        day,
        revision,
        monthRevision: null,
        staleAt: null,
        ...(await onlyRow<Pick<CalculatedDate, 'runSeq' | 'chargebackRows'>>(tx, kept)),
      };
    }

    const { charges, monthRevision = null, staleAt = null, needsStillFeed } = gathered;
    progress.show('CALCULATING', day);
    const chargebackRows = await writeChargebacks(tx, tenant, day, charges, books);
    if (needsStillFeed && (await revisionOf(tx, tenant, day)) !== revision) throw new FeedChanged();
    return { day, revision, monthRevision, staleAt, runSeq: run.seq, chargebackRows };
  }
}

export async function calculatePendingDays(job: RunJob): Promise<void> {
  const { db, tenant, progress, signal } = job;
  const source = sourceOf(tenant);
  await source.discover?.(db, tenant);
  const gather = await source.open(source.settings.parse(JSON.parse(tenant.sourceSettings)), {
    ...{ db, tenant, signal },
    warn: (message) => progress.warn(message),
    fail: (message) => progress.fail(message),
  });
  const calculation = new Calculation(job, gather);

  for (let pass = 1; pass <= MAX_PASSES; pass++) {
    const days = (await pendingDays(db, tenant)).filter((day) => !calculation.failed.has(day));
    if (days.length === 0) break;
    await progress.setTotal(calculation.calculated + calculation.failed.size + days.length);
    await calculation.pass(days);
  }
  if (calculation.calculated === 0) return;
  if (progress.rowsWritten >= LARGE_RUN_ROWS) await renewStatistics(db, WRITTEN_TABLES);
  await db.transaction(async (tx) => {
    await source.retract?.(tx, tenant);
    await tidyInventory(tx, tenant, source.absenceDays);
  });
}

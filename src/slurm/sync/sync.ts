import { z } from 'zod';
import type { Context } from '../../access/viewer.js';
import { rememberAssociations } from '../../allocations/associations.js';
import type { Cluster } from '../../allocations/hardware/clusters.js';
import type { Priced } from '../../allocations/usage/booking.js';
import { insertRows } from '../../db/bulk.js';
import { sql } from '../../db/sql.js';
import type { Arrival } from '../../files/spool.js';
import { inBatches } from '../../lib/async.js';
import { chunks } from '../../lib/collections.js';
import { formatUnits } from '../../lib/decimal.js';
import { parsed, parseInput } from '../../lib/input.js';
import { parseDateTime } from '../../lib/time.js';
import { chargeBatch } from '../batch.js';
import { JOBS_PER_TRANSACTION } from '../batching.js';
import { clusterFor, namesAround, noteImport } from '../import.js';
import { isUnfinished } from '../jobs.js';
import { Listings } from '../listings.js';
import { alertOnRunningUse, slurmAccounts, type Uncharged } from '../policy/policy.js';
import type { SlurmAccount } from '../policy/rules.js';
import { type Count, Reasons, type SlurmReceipt, Tally } from '../receipt.js';
import type { JobCells } from '../sacct/columns.js';
import { type Entry, entriesOf, entryOf } from '../sacct/extract.js';
import { JobReader } from '../sacct/reader.js';
import { Rejections } from './rejections.js';

export interface SyncReceipt extends Pick<SlurmReceipt, 'jobs' | 'recorded' | 'duplicates' | 'skipped' | 'warnings'> {
  /** For the first time. */
  rejected: Count[];
  /** By an earlier sync too. */
  stillRejected: Count[];
  givenUp: number;
  /** Among the skipped. */
  running: number;
  /** Running jobs whose use cannot be priced. */
  uncounted: Count[];
  /** In a dry run, as they would be after the import. */
  accounts?: SlurmAccount[];
}

const syncOptions = z.strictObject({
  /** When sacct was asked. */
  until: parsed(parseDateTime),
  dryRun: z.stringbool({ error: 'must be true or false' }).default(false),
});

type Use = Uncharged & { rawJobId: string | null; countedUntil: Date };

function useOf({ allocationId, userId, sus, endTime, slurm }: Priced): Use {
  return {
    allocationId,
    userId,
    suAmount: formatUnits(sus),
    countedUntil: endTime,
    rawJobId: slurm?.run.rawJobId ?? null,
  };
}

/** The server's part of one sync. */
class Sync {
  readonly tally = new Tally();
  readonly reasons = { rejected: new Reasons(), stillRejected: new Reasons(), uncounted: new Reasons() };
  readonly running: JobCells[] = [];
  /** The running jobs' use; in a dry run, the finished ones' too. */
  readonly uncharged: Use[] = [];
  readonly #reader = new JobReader('UTC', undefined);
  readonly #listings = new Listings();

  constructor(
    private readonly ctx: Context,
    private readonly cluster: Cluster,
    private readonly rejections: Rejections,
    private readonly isDryRun: boolean,
  ) {}

  reread(cells: JobCells): Entry {
    return entryOf(this.#reader, { line: 0, cells, extract: 0 }, () => false);
  }

  async offer(entries: readonly Entry[]): Promise<void> {
    const { ctx, cluster, rejections, isDryRun } = this;
    const isRetry = entries.map(({ cells }) => cells !== undefined && rejections.take(cells));
    const { outcomes, charges, runs } = await ctx.db.transaction(async (tx) => {
      const batch = await chargeBatch(
        tx,
        ctx.viewer,
        cluster,
        entries,
        this.#listings,
        isDryRun ? 'estimate' : 'charge',
      );
      const isRejected = (index: number): boolean => typeof batch.outcomes[index]?.verdict === 'object';
      const cellsWhere = (test: (index: number) => unknown): JobCells[] =>
        entries.flatMap(({ cells }, index) => (cells && test(index) ? cells : []));
      if (!isDryRun)
        await rejections.write(
          tx,
          cellsWhere(isRejected),
          cellsWhere((index) => isRetry[index] && !isRejected(index)),
        );
      return batch;
    });
    this.#listings.note(runs);
    if (isDryRun) for (const charge of charges) this.uncharged.push(useOf(charge));
    for (const [index, outcome] of outcomes.entries()) {
      const { verdict } = outcome;
      const cells = entries[index]?.cells;
      this.tally.add(outcome);
      if (typeof verdict === 'object')
        this.reasons[isRetry[index] ? 'stillRejected' : 'rejected'].add(verdict.rejected);
      if (verdict === 'skipped' && cells && isUnfinished(cells.state ?? null)) this.running.push(cells);
    }
  }

  /** Prices each as if it ended now. */
  async countRunning(): Promise<void> {
    const { ctx, cluster } = this;
    for (const some of chunks(this.running, JOBS_PER_TRANSACTION)) {
      const entries = some.map(({ end: _, ...cells }) => this.reread({ ...cells, state: 'COMPLETED' }));
      const { outcomes, charges } = await ctx.db.transaction((tx) =>
        chargeBatch(tx, ctx.viewer, cluster, entries, this.#listings, 'estimate'),
      );
      for (const charge of charges) this.uncharged.push(useOf(charge));
      for (const { verdict } of outcomes) if (typeof verdict === 'object') this.reasons.uncounted.add(verdict.rejected);
    }
  }

  /** Moves the cluster's mark, unless a sync that asked sacct later has come first. Answers with the jobs given up. */
  async conclude(until: Date): Promise<number> {
    const { db } = this.ctx;
    const clusterId = this.cluster.id;
    const associations = (await slurmAccounts(db, clusterId, [])).flatMap(({ name: account, users }) =>
      ['', ...users.map(({ username }) => username)].map((username) => ({ account, username })),
    );
    return db.transaction(async (tx) => {
      await noteImport(tx, clusterId);
      await rememberAssociations(tx, clusterId, associations);
      const { affectedRows } = await tx.run(sql`
        UPDATE slurm_imports SET lastSyncAt = ${until} WHERE clusterId = ${clusterId} AND (lastSyncAt IS NULL OR lastSyncAt < ${until})`);
      if (affectedRows > 0) {
        await tx.run(sql`DELETE FROM slurm_running_jobs WHERE clusterId = ${clusterId}`);
        await insertRows(
          tx,
          'slurm_running_jobs',
          this.uncharged.map((use, ordinal) => ({ ...use, clusterId, ordinal })),
        );
      }
      return this.rejections.giveUpOld(tx);
    });
  }
}

/** Imports an extract that has every job since the last sync, and offers the rejected jobs again. */
export async function syncSlurmUsage(
  ctx: Context,
  clusterId: string,
  query: unknown,
  receive: Arrival,
): Promise<SyncReceipt> {
  const cluster = await clusterFor(ctx, clusterId, 'sync with Slurm');
  const { until, dryRun } = parseInput(syncOptions, query);
  // A host's clock that is ahead must not make the next sync skip jobs.
  const mark = new Date(Math.min(+until, Date.now()));
  const names = await namesAround(ctx.db, cluster);
  const rejections = await Rejections.of(ctx.db, cluster.id);
  const sync = new Sync(ctx, cluster, rejections, dryRun);

  await receive(async (file) => {
    for await (const entries of inBatches(entriesOf(file, { timezone: 'UTC' }, names), JOBS_PER_TRANSACTION))
      await sync.offer(entries);
  });
  for await (const rows of rejections.notOffered(ctx.db, JOBS_PER_TRANSACTION))
    await sync.offer(rows.map((cells) => sync.reread(cells)));
  await sync.countRunning();

  const givenUp = dryRun ? 0 : await sync.conclude(mark);
  if (!dryRun) await alertOnRunningUse(ctx.db, cluster.id);

  const { jobs, recorded, duplicates, skipped, warnings } = sync.tally.receipt;
  const { rejected, stillRejected, uncounted } = sync.reasons;
  return {
    ...{ jobs, recorded, duplicates, skipped, warnings, running: sync.running.length },
    rejected: rejected.commonestFirst,
    stillRejected: stillRejected.commonestFirst,
    uncounted: uncounted.commonestFirst,
    givenUp,
    ...(dryRun && { accounts: await slurmAccounts(ctx.db, cluster.id, sync.uncharged) }),
  };
}

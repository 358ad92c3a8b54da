import { get } from '../access/entity.js';
import { assertAdmin, type BulkContext, type Context, type Viewer } from '../access/viewer.js';
import { type Cluster, clusters } from '../allocations/hardware/clusters.js';
import { insertRows } from '../db/bulk.js';
import type { Db } from '../db/database.js';
import { type Queryable, sql } from '../db/sql.js';
import { workOnFile } from '../db/threads/file-work.js';
import type { Arrival, SpooledFile } from '../files/spool.js';
import { OneAhead } from '../lib/async.js';
import { parseInput } from '../lib/input.js';
import { chargeBatch } from './batch.js';
import { batchesOf } from './batching.js';
import { Listings } from './listings.js';
import { type SlurmReceipt, Tally } from './receipt.js';
import { type ClusterNames, type ExtractOptions, entriesOf, extractOptions } from './sacct/extract.js';

// Through dist, so that it is found from the source too.
const THREAD = { program: new URL('../../dist/slurm/import-thread.js', import.meta.url), youngMib: 96 };

/** `action` completes "Only ADMIN may …". */
export async function clusterFor(ctx: Context, clusterId: string, action: string): Promise<Cluster> {
  const cluster = await get(ctx.db, ctx.viewer, clusters, clusterId);
  assertAdmin(ctx.viewer, action);
  return cluster;
}

export async function namesAround(db: Queryable, cluster: Cluster): Promise<ClusterNames> {
  const others = await db.rows<Cluster>(sql`SELECT * FROM compute_clusters WHERE id <> ${cluster.id}`);
  return { own: cluster.nameFolded, others: new Set(others.map(({ nameFolded }) => nameFolded)) };
}

export async function noteImport(db: Queryable, clusterId: string): Promise<void> {
  await insertRows(
    db,
    'slurm_imports',
    [{ clusterId, lastImportAt: new Date() }],
    'lastImportAt = VALUES(lastImportAt)',
  );
}

/** By allocation, as the sums are stored, so that a batch writes to few of their pages. */
async function accountsOf(db: Queryable, cluster: Cluster): Promise<string[]> {
  const allocations = await db.rows<{ slurmAccount: string }>(sql`
    SELECT slurmAccount FROM compute_allocations WHERE clusterId = ${cluster.id} AND slurmAccount IS NOT NULL ORDER BY id`);
  return allocations.map(({ slurmAccount }) => slurmAccount);
}

interface Import {
  viewer: Viewer;
  cluster: Cluster;
  options: ExtractOptions;
  file: SpooledFile;
}

export async function chargeExtract(db: Db, { viewer, cluster, options, file }: Import): Promise<SlurmReceipt> {
  const names = await namesAround(db, cluster);
  const [tally, listings] = [new Tally(), new Listings()];
  // The next batch is parsed while the database stores this one.
  const charging = new OneAhead();
  try {
    for await (const entries of batchesOf(entriesOf(file, options, names), () => accountsOf(db, cluster))) {
      await charging.start(async () => {
        const { outcomes, runs } = await db.transaction((tx) => chargeBatch(tx, viewer, cluster, entries, listings));
        listings.note(runs);
        for (const outcome of outcomes) tally.add(outcome);
      });
    }
  } finally {
    await charging.finish();
  }
  await noteImport(db, cluster.id);
  return tally.receipt;
}

export async function importSlurmUsage(
  ctx: BulkContext,
  clusterId: string,
  query: unknown,
  receive: Arrival,
): Promise<SlurmReceipt> {
  const { db, viewer } = ctx;
  const cluster = await clusterFor(ctx, clusterId, 'import Slurm usage');
  const options = parseInput(extractOptions, query);
  return receive((file) => workOnFile(db, chargeExtract, { viewer, cluster, options }, file, THREAD));
}

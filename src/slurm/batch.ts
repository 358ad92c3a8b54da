import type { Viewer } from '../access/viewer.js';
import type { Cluster } from '../allocations/hardware/clusters.js';
import { type OpenBooks, openBooks, type Priced, storedQuantity, type Usage } from '../allocations/usage/booking.js';
import type { Tx } from '../db/database.js';
import { lockName } from '../db/sql.js';
import { Backlog, nextTurn } from '../lib/async.js';
import { chunks } from '../lib/collections.js';
import { toUnits } from '../lib/decimal.js';
import { quoted, ValueError } from '../lib/errors.js';
import { HOUR, isoOf, MINUTE, SECOND } from '../lib/time.js';
import { type Bill, billFor, otherContent } from './charging.js';
import { differInSize, lacksSeconds } from './identity.js';
import { displayedId, isUnfinished, type Run } from './jobs.js';
import { type KnownRun, KnownRuns, newRun } from './known-runs.js';
import type { Listed, Listings } from './listings.js';
import { allocationFor, resourcesFor, type Surroundings, surroundingsOf, userFor } from './matching.js';
import type { Outcome } from './receipt.js';
import type { Entry } from './sacct/extract.js';
import type { JobRow } from './sacct/reader.js';

interface Batch {
  runs: KnownRuns;
  around: Surroundings;
  books: OpenBooks;
  labels: Map<JobRow, string>;
}

const JOBS_PER_PART = 5000;
/** The database waits for a turn at each step of a load. */
const JOBS_PER_TURN = 50;

/** `slurm ID SUBMIT START OFFSET`, in UTC and minutes. It is for people: nothing reads it back. */
function labelOf(row: JobRow): string {
  const stamp = (time: number | null): string => (time === null ? '-' : `${isoOf(time).slice(0, 19)}Z`);
  return `slurm ${displayedId(row)} ${stamp(row.submit)} ${stamp(row.start)} ${Math.round(row.offset / MINUTE)}`;
}

/** Gives each record the row's label, with a number where its resource has used that already. */
function labeller(label: string, namesakes: readonly KnownRun[]): (resourceId: string) => string {
  const taken = namesakes.flatMap(({ charges }) => charges.filter(({ externalId }) => externalId.startsWith(label)));
  const used = taken.map(({ resourceId }) => resourceId);
  return (resourceId) => {
    const count = used.filter((id) => id === resourceId).length;
    used.push(resourceId);
    return count === 0 ? label : `${label} #${count + 1}`;
  };
}

function doubtsAbout(row: JobRow, run: KnownRun | undefined, { due }: Bill): string[] {
  const doubts: string[] = [];
  if (due.length > 0 && row.partitionName?.includes(',')) {
    doubts.push(`Partition ${quoted(row.partitionName)} is a list, so no resource was charged by partition.`);
  }
  // An hour is what a wrong zone can take from the span, when the clocks change.
  if (due.length > 0 && row.elapsedSeconds * SECOND > row.end - row.start + HOUR + MINUTE) {
    doubts.push('Elapsed is far longer than from Start to End, and is what was charged.');
  }
  if (run && isUnfinished(run.state) && !isUnfinished(row.state) && row.end < run.end) {
    doubts.push('The job was charged past its end, from an extract that still showed it as running.');
  }
  return doubts;
}

/** The run, once the row's further seconds are charged. */
function widened(run: Run, row: JobRow, { seconds }: Bill): Partial<Run> {
  return {
    start: Math.min(run.start, row.start),
    end: Math.max(run.end, row.end),
    elapsedSeconds: Math.max(run.elapsedSeconds ?? 0, seconds),
    ...(row.clock === 'MINUTES' && { clock: row.clock }),
  };
}

function chargeRow({ runs, around, books, labels }: Batch, listed: JobRow): Omit<Outcome, 'line'> {
  const same = runs.identify(listed);
  const [known] = same;
  if (known && differInSize(listed, known)) throw otherContent();
  const row = known && listed.partitionName === null ? { ...listed, partitionName: known.partitionName } : listed;
  const charges = same.flatMap((run) => run.charges);
  // Accounts and windows may have changed since. A run stays where it was charged.
  const allocation = around.allocations.get(charges[0]?.allocationId ?? '') ?? allocationFor(row, around);
  if (known && charges.length > 0 && charges.every(({ voidedAt }) => voidedAt)) {
    runs.update(known, row);
    return { verdict: 'duplicate', warnings: ['The job was refunded, so none of it is charged.'] };
  }
  const isCoarse = same.some((run) => lacksSeconds(row, run));
  const bill = billFor(row, resourcesFor(row, allocation, around), charges, isCoarse);
  if (bill.isUnmeasured)
    throw new ValueError(`No resource of allocation ${quoted(allocation.name)} measures what the job used.`);

  const warnings = [...bill.warnings, ...doubtsAbout(row, known, bill)];
  if (known && bill.due.length === 0) {
    runs.update(known, row);
    return { verdict: 'duplicate', warnings };
  }

  runs.assertNoTwin(row, same);
  const { userId, warning } = userFor(row, allocation, around);
  const run: KnownRun = known ?? newRun(row);
  const labelFor = labeller(labels.get(listed) as string, runs.namesakes(row));
  const usage = bill.due.map(({ resourceId, tres, quantity, start, end }) => ({
    externalId: labelFor(resourceId),
    allocationId: allocation.id,
    resourceId,
    userId,
    quantity,
    startTime: new Date(start),
    endTime: new Date(end),
    slurm: { run, tres },
  }));
  // A user who was added since the first import does not make the job another.
  const verdict = books.enter(usage, { sameUser: false });
  if (verdict !== 'recorded') return { verdict };

  run.charges.push(...usage.map(asCharge));
  if (known) runs.update(run, row, widened(run, row, bill));
  else runs.add(run);
  return { verdict, warnings: warning ? [...warnings, warning] : warnings };
}

function asCharge({
  externalId,
  allocationId,
  resourceId,
  quantity,
  startTime,
  endTime,
  slurm,
}: Usage): KnownRun['charges'][number] {
  const slurmTres = slurm?.tres ?? null;
  return {
    externalId,
    allocationId,
    resourceId,
    slurmTres,
    quantity: toUnits(storedQuantity(quantity)),
    start: +startTime,
    end: +endTime,
  };
}

function outcomeOf(batch: Batch, entry: Entry): Outcome {
  const { line } = entry;
  if (!('job' in entry)) return { line, verdict: entry.verdict };
  try {
    const { verdict, warnings = [] } = chargeRow(batch, entry.job);
    return { line, verdict, warnings: entry.doubt ? [...warnings, entry.doubt] : warnings };
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    return { line, verdict: { rejected: error.message } };
  }
}

/** Charges the entries' jobs, each whole or not at all. An estimate works the same out, and stores nothing. */
export async function chargeBatch(
  tx: Tx,
  viewer: Viewer,
  cluster: Cluster,
  entries: readonly Entry[],
  listings: Listings,
  purpose: 'charge' | 'estimate' = 'charge',
): Promise<{ outcomes: Outcome[]; charges: readonly Priced[]; runs: readonly Listed[] }> {
  // Two imports of overlapping extracts take turns, so that each sees what the other recorded.
  await lockName(tx, `slurm:${cluster.seq}`);
  const rows = entries.flatMap((entry) => ('job' in entry ? entry.job : []));
  const runs = await KnownRuns.about(tx, cluster.id, rows, listings);
  const payerIds = runs.stored.flatMap(({ charges }) => charges[0]?.allocationId ?? []);
  const around = await surroundingsOf(tx, cluster.id, rows, payerIds);
  const labels = new Map(rows.map((row) => [row, labelOf(row)]));
  const books = await openBooks(tx, viewer, {
    externalId: [...labels.values()],
    allocationId: [...around.allocations.keys()],
    resourceId: [...around.resourcesByAllocation.values()].flat().map(({ id }) => id),
    userId: [...around.usersByName.values()].flat().map(({ id }) => id),
  });
  await runs.rereadRefunds();

  const batch = { runs, around, books, labels };
  const outcomes: Outcome[] = [];
  // The database stores the first parts while the next are worked out.
  const storing = new Backlog();
  /** So many of the charges have a run with a `seq`. */
  let numbered = 0;
  try {
    for (const part of chunks(entries, JOBS_PER_PART)) {
      for (const some of chunks(part, JOBS_PER_TURN)) {
        if (outcomes.length > 0) await nextTurn();
        outcomes.push(...some.map((entry) => outcomeOf(batch, entry)));
      }
      if (purpose === 'estimate') continue;
      const count = books.charges.length;
      storing.add(async () => {
        await runs.write();
        numbered = count;
      });
      storing.add(books.prepareUpTo(numbered));
    }
  } finally {
    await storing.finish();
  }
  if (purpose === 'charge') await books.write();
  return { outcomes, charges: books.charges, runs: [...runs.stored, ...runs.added] };
}

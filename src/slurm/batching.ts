// A transaction moves the balance, the sums, the diffs and the history of every allocation that it charges, and holds
// them all meanwhile. So where an extract has many accounts, its jobs are taken by account and not as they come.

import { deserialize, serialize } from 'node:v8';
import { inBatches } from '../lib/async.js';
import { chunks, distinct, groupBy } from '../lib/collections.js';
import { folded } from '../lib/input.js';
import type { Entry } from './sacct/extract.js';

export const JOBS_PER_TRANSACTION = 50_000;

/** With so many in a transaction, the work for an allocation is small beside that for its jobs. */
const JOBS_PER_ACCOUNT = 25;
/** In transactions. It bounds the memory. */
const MAX_READ_AHEAD = 10;

function accountOf(entry: Entry): string {
  return 'job' in entry ? folded(entry.job.account) : '';
}

/** Those that have a job id in common with another. Which of such rows comes first decides who pays. */
function entangledAccounts(entries: readonly Entry[]): Set<string> {
  const [accountsById, entangled] = [new Map<string, string>(), new Set<string>()];
  for (const entry of entries) {
    if (!('job' in entry)) continue;
    const account = accountOf(entry);
    for (const id of [entry.job.jobId, entry.job.rawJobId]) {
      if (id === null) continue;
      const first = accountsById.get(id);
      if (first === undefined) accountsById.set(id, account);
      else if (first !== account) entangled.add(first).add(account);
    }
  }
  return entangled;
}

/** A stored run may have the JobID of one such row and the JobIDRaw of another, which the rows do not show. */
function mixesIds(entries: readonly Entry[]): boolean {
  return (['jobId', 'rawJobId'] as const).every((id) =>
    entries.some((entry) => 'job' in entry && entry.job[id] === null),
  );
}

/**
 * Rows that can bear on each other stay in their order. The batches wait as bytes: every load brings on a full
 * collection, which would walk all of their objects.
 */
function packedByAccount(entries: readonly Entry[], accounts: readonly string[], size: number): Buffer[] {
  const entangled = mixesIds(entries) ? new Set(entries.map(accountOf)) : entangledAccounts(entries);
  const groups = groupBy(entries, (entry) => {
    const account = accountOf(entry);
    return entangled.has(account) ? null : account;
  });
  const ordered = distinct([...accounts.map(folded), ...groups.keys()]).flatMap((key) => groups.get(key) ?? []);
  return Array.from(chunks(ordered, size), (batch) => serialize(batch.sort((a, b) => a.line - b.line)));
}

/**
 * The entries for each transaction. They are charged just as they would be in the order of the file. `accountOrder`
 * says which are best charged together, and need not name all.
 */
export async function* batchesOf(
  entries: AsyncIterable<Entry>,
  accountOrder: () => Promise<string[]>,
  size = JOBS_PER_TRANSACTION,
): AsyncGenerator<Entry[]> {
  const waiting: Entry[] = [];
  const accounts = new Set<string>();
  async function* release(): AsyncGenerator<Entry[]> {
    accounts.clear();
    if (waiting.length > size) {
      const order = await accountOrder();
      const packed = packedByAccount(waiting.splice(0), order, size);
      for (let next = packed.shift(); next; next = packed.shift()) yield deserialize(next);
    } else if (waiting.length > 0) yield waiting.splice(0);
  }
  for await (const batch of inBatches(entries, size)) {
    for (const entry of batch) {
      // Only a sync reads them again, and here they would wait in memory.
      entry.cells = undefined;
      waiting.push(entry);
      accounts.add(accountOf(entry));
    }
    if (waiting.length >= Math.min(accounts.size * JOBS_PER_ACCOUNT, size * MAX_READ_AHEAD)) yield* release();
  }
  yield* release();
}

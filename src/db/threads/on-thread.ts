// The other end of tasks.ts.
import { getPriority, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { readerOf } from '../../files/spool.js';
import { AllotError } from '../../lib/errors.js';
import { Database } from '../database.js';
import { portable } from '../errors.js';
import type { FileWork, SentJob } from './file-work.js';
import type { Assignment, Ending, News } from './tasks.js';

export interface Workplace {
  database: Database;
  signal: AbortSignal;
  report(error: unknown, message: string): void;
}

function endingOf(error: unknown): Ending<never> {
  if (!(error instanceof AllotError)) return { failure: portable(error) };
  return { refusal: { code: error.code, message: error.message, details: error.details } };
}

/** Where cores are short, requests go first. Not by much, since the work holds locks. */
function giveWay(): void {
  // Only on Linux is a priority the thread's own, and not that of the process.
  if (process.platform !== 'linux') return;
  try {
    setPriority(Math.min(getPriority() + 5, 19));
  } catch {
    // A sandbox may forbid it, as systemd's ~@resources does.
  }
}

/** The whole of a thread's program. */
export async function perform<Input, Result>(
  work: (place: Workplace, input: Input) => Promise<Result>,
): Promise<never> {
  giveWay();
  let statements = 0;
  function tell(news: News<Result>): void {
    // Only along with other news: each message wakes the server's thread.
    for (const one of [{ statements }, news]) parentPort?.postMessage(one);
    statements = 0;
  }
  const stopping = new AbortController();
  parentPort?.once('message', () => stopping.abort());
  const { address, input } = workerData as Assignment<Input>;
  let database: Database | undefined;
  try {
    database = await Database.open(address, {
      maxOpen: 2,
      maxIdle: 1,
      announce: (topic) => tell({ topic }),
      onStatements: (count) => {
        statements += count;
      },
    });
    const report = (error: unknown, message: string): void => tell({ reported: portable(error), message });
    tell({ result: await work({ database, signal: stopping.signal, report }, input) });
  } catch (error) {
    tell(endingOf(error));
  }
  await database?.close();
  process.exit();
}

/** The other end of `workOnFile`. */
export function performOnFile<Job, Result>(work: FileWork<Job, Result>): Promise<never> {
  return perform(({ database, signal }, { job, file }: SentJob<Job>) =>
    work(database.session(signal), { ...job, file: { ...file, read: readerOf(file.descriptor, file.size) } }),
  );
}

// The other end of threads.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { AllotError, messageOf } from '../lib/errors.js';
import { Database } from './database.js';
import { explainDatabaseError } from './errors.js';
import type { Assignment, Ending, News } from './threads.js';

export interface Workplace {
  database: Database;
  signal: AbortSignal;
  report(error: unknown, message: string): void;
}

/** Whatever else it has may not survive cloning. */
function portable(error: unknown): Error {
  return Object.assign(new Error(messageOf(error)), error instanceof Error && { stack: error.stack });
}

function endingOf(error: unknown): Ending<never> {
  const known = error instanceof AllotError ? error : explainDatabaseError(error);
  return known
    ? { refusal: { code: known.code, message: known.message, details: known.details } }
    : { failure: portable(error) };
}

/** The whole of a thread's program. */
export async function perform<Input, Result>(
  work: (place: Workplace, input: Input) => Promise<Result>,
): Promise<never> {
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

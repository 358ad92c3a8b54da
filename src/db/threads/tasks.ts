// Bulk work runs on a thread of its own, with its own connections, so that neither it nor its garbage holds up requests.

import { Worker } from 'node:worker_threads';
import { AllotError } from '../../lib/errors.js';
import type { DatabaseAddress } from '../driver.js';
import { portable } from '../errors.js';

/** Its input and its result must survive structured cloning. */
export interface Task<Input> {
  /** A module that calls `perform`. */
  program: URL;
  input: Input;
  /** Room for new objects. More makes for fewer collections, and is all resident. */
  youngMib?: number;
  /** Hears of what the work `report`s: errors that did not end it. */
  onReport?(error: Error, message: string): void;
}

export interface Assignment<Input> {
  address: DatabaseAddress;
  input: Input;
}

export type Ending<Result> =
  { result: Result } | { refusal: Pick<AllotError, 'code' | 'message' | 'details'> } | { failure: object };

export type News<Result> =
  { topic: string } | { statements: number } | { reported: object; message: string } | Ending<Result>;

export interface Listeners {
  announce(topic: string): void;
  onStatements?(count: number): void;
}

function revived(error: object): Error {
  return Object.assign(new Error(), error);
}

/** When the signal aborts, so does the thread's. It is given the time to roll back. */
export async function runOnThread<Input, Result>(
  address: DatabaseAddress,
  { program, input, youngMib = 24, onReport }: Task<Input>,
  listeners: Listeners,
  signal?: AbortSignal,
): Promise<Result> {
  signal?.throwIfAborted();
  const thread = new Worker(program, {
    workerData: { address, input } satisfies Assignment<Input>,
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: youngMib },
  });
  const abort = (): void => thread.postMessage('abort');
  signal?.addEventListener('abort', abort);
  let ending: Ending<Result> | undefined;
  thread.on('message', (news: News<Result>) => {
    if ('statements' in news) listeners.onStatements?.(news.statements);
    else if ('topic' in news) listeners.announce(news.topic);
    else if ('reported' in news) onReport?.(revived(news.reported), news.message);
    else ending = news;
  });
  thread.on('error', (failure: Error) => {
    ending ??= { failure: portable(failure) };
  });
  // Only then are its connections gone, and may a file that it reads be closed.
  await new Promise((resolve) => thread.once('exit', resolve));
  signal?.removeEventListener('abort', abort);

  if (ending && 'result' in ending) return ending.result;
  signal?.throwIfAborted();
  if (!ending) throw new Error('The thread ended before its work did.');
  throw 'failure' in ending
    ? revived(ending.failure)
    : new AllotError(ending.refusal.code, ending.refusal.message, ending.refusal.details);
}

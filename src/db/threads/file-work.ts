// Work on an uploaded file: the same function, in place for a small one and on a thread for a large one.

import type { SpooledFile } from '../../files/spool.js';
import type { Db, Session } from '../database.js';
import type { Task } from './tasks.js';

/** The file stays open meanwhile, so its descriptor is enough. */
export interface SentJob<Job> {
  job: Job;
  file: Omit<SpooledFile, 'read'>;
}

export type FileWork<Job, Result> = (db: Db, job: Job & { file: SpooledFile }) => Promise<Result>;

/** A smaller file is read before a thread would have started. ZIP and Parquet hold about ten times their size. */
function isWorthAThread({ size, format }: SpooledFile): boolean {
  return size * (format === 'text' ? 1 : 10) >= 2 * 2 ** 20;
}

/** The thread's program calls `performOnFile` with the same work. */
export function workOnFile<Job, Result>(
  db: Session,
  work: FileWork<Job, Result>,
  job: Job,
  file: SpooledFile,
  thread: Pick<Task<never>, 'program' | 'youngMib'>,
): Promise<Result> {
  if (!isWorthAThread(file)) return work(db, { ...job, file });
  const { read: _, ...sent } = file;
  return db.onThread<SentJob<Job>, Result>({ ...thread, input: { job, file: sent } });
}

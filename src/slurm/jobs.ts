import { type Entity, everyone } from '../access/entity.js';
import type { SlurmJob } from '../db/generated/prisma/client.js';

export type { SlurmJob };

/** A job is read only from one of its usage records, and having read that is the check. */
export const slurmJobs: Entity<SlurmJob> = { noun: 'Slurm job', table: 'slurm_jobs', rule: everyone };

/** Milliseconds. */
export interface Span {
  start: number;
  end: number;
}

/** One run of a job, as stored or as a row tells of it. A requeue or a resize starts another run under the same id. */
export interface Run extends Span, Omit<SlurmJob, 'seq' | 'clusterId' | `${string}Time` | 'elapsedSeconds'> {
  submit: number | null;
  /** Less than the span if the job was suspended. */
  elapsedSeconds: number | null;
  /** Which extract of the file at hand has listed it, if any has. */
  extract?: number | undefined;
}

export function isUnfinished(state: string | null): boolean {
  return /^(?:RUNNING|SUSPENDED|COMPLETING|CONFIGURING)/i.test(state ?? '');
}

export function displayedId({ jobId, rawJobId }: Pick<Run, 'jobId' | 'rawJobId'>): string {
  return jobId ?? rawJobId ?? '';
}

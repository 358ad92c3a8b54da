import { z } from 'zod';
import { conventionOptions, Undecided } from '../../files/conventions.js';
import type { SpooledFile } from '../../files/spool.js';
import { badFile, quoted, ValueError } from '../../lib/errors.js';
import { folded } from '../../lib/input.js';
import { isTimeZone } from '../../lib/zones.js';
import type { JobCells } from './columns.js';
import { isStep, JobReader, type JobRow, TIME_COLUMNS } from './reader.js';
import { type SacctRow, sacctRows } from './rows.js';

/** A job of an extract, or what has already become of it. */
export type Entry = { line: number; cells?: JobCells | undefined } & (
  | { job: JobRow; doubt: string | undefined }
  | { verdict: 'skipped' | { rejected: string } }
);

/** Folded names. */
export interface ClusterNames {
  own: string;
  others: ReadonlySet<string>;
}

export const extractOptions = z.strictObject({
  timezone: z.string().refine(isTimeZone, 'must be an IANA zone, such as Europe/Helsinki').default('UTC'),
  columns: z.string().min(1).optional(),
  delimiter: z.string().min(1).max(16).optional(),
  dateOrder: conventionOptions.shape.dateOrder,
});
export type ExtractOptions = z.output<typeof extractOptions>;

/**
 * Goes over the file before anything is booked: it settles the order of day and month, and meets whatever refuses
 * the file as a whole.
 */
async function survey(
  file: SpooledFile,
  options: ExtractOptions,
  reader: JobReader,
): Promise<{ mixesClusters: boolean }> {
  const clusterNames = new Set<string>();
  let doubt: { line: number; text: string } | undefined;
  for await (const rows of sacctRows(file, options)) {
    for (const row of rows) {
      if (!('cells' in row)) continue;
      if (row.cells.cluster && clusterNames.size < 2) clusterNames.add(row.cells.cluster);
      for (const text of TIME_COLUMNS.map((column) => row.cells[column] ?? '').filter((cell) =>
        /^\d\d?\D/.test(cell),
      )) {
        try {
          reader.readTime(text);
        } catch (error) {
          if (error instanceof Undecided) doubt ??= { line: row.line, text };
        }
      }
    }
  }
  try {
    if (doubt) reader.readTime(doubt.text);
  } catch (error) {
    if (error instanceof Undecided) throw badFile(`Line ${doubt?.line}: "${doubt?.text}" ${error.message}.`);
  }
  return { mixesClusters: clusterNames.size > 1 };
}

/** `isElsewhere` takes a cluster's folded name. */
export function entryOf(reader: JobReader, row: SacctRow, isElsewhere: (name: string) => boolean): Entry {
  const { line } = row;
  if ('problem' in row) return { line, verdict: { rejected: row.problem } };
  const { cells, extract, doubt } = row;
  try {
    const job = reader.read(cells);
    if (!job) return { line, cells, verdict: 'skipped' };
    if (cells.cluster && isElsewhere(folded(cells.cluster)))
      throw new ValueError(`The job ran on cluster ${quoted(cells.cluster)}.`);
    return { line, cells, job: Object.assign(job, { extract }), doubt };
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    return { line, cells, verdict: { rejected: error.message } };
  }
}

export async function* entriesOf(
  file: SpooledFile,
  options: ExtractOptions,
  clusters: ClusterNames,
): AsyncGenerator<Entry> {
  const reader = new JobReader(options.timezone, options.dateOrder);
  const { mixesClusters } = await survey(file, options, reader);
  // Allot's name for a cluster need not be Slurm's, so one unknown name throughout is taken to be this cluster.
  const isElsewhere = (name: string): boolean => name !== clusters.own && (mixesClusters || clusters.others.has(name));

  let lastJob: JobCells | undefined;
  for await (const rows of sacctRows(file, options)) {
    for (const row of rows) {
      if ('cells' in row && isStep(row.cells, lastJob)) continue;
      if ('cells' in row) lastJob = row.cells;
      yield entryOf(reader, row, isElsewhere);
    }
  }
}

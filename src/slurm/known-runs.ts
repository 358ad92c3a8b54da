import type { UsageRecord } from '../allocations/usage/usage.js';
import { insertRows, loadRows } from '../db/bulk.js';
import { SlurmClock } from '../db/generated/prisma/enums.js';
import { isIn, onlyRow, type Queryable, raw, rowsFor, sql } from '../db/sql.js';
import { distinct, groupBy, indexBy, obtain } from '../lib/collections.js';
import { toUnits } from '../lib/decimal.js';
import { ValueError } from '../lib/errors.js';
import { DAY, MINUTE } from '../lib/time.js';
import type { Charge } from './charging.js';
import { haveSameId, mayBeOneTask, relationOf, ZONE_SHIFTS } from './identity.js';
import { displayedId, isUnfinished, type Run, type SlurmJob } from './jobs.js';
import type { Listings } from './listings.js';
import type { JobRow } from './sacct/reader.js';

export interface KnownRun extends Run {
  /** Once it is stored. */
  seq?: bigint | undefined;
  charges: Charge[];
}

const ID_COLUMNS = ['jobId', 'rawJobId'] as const;
type IdColumn = (typeof ID_COLUMNS)[number];
const TEXTS = [...ID_COLUMNS, 'account', 'username', 'partitionName', 'qos', 'state', 'tres'] as const;
const CLOCKS = Object.values(SlurmClock);

function runFrom({ submitTime, startTime, endTime, elapsedSeconds, ...stored }: SlurmJob): KnownRun {
  const times = { submit: submitTime && +submitTime, start: +startTime, end: +endTime };
  return { ...stored, ...times, elapsedSeconds: elapsedSeconds === null ? null : Number(elapsedSeconds), charges: [] };
}

// These two spell their properties out, since a spread takes many times as long, and they run for every job.

export function newRun(row: JobRow): KnownRun {
  return {
    jobId: row.jobId,
    rawJobId: row.rawJobId,
    account: row.account,
    username: row.username,
    partitionName: row.partitionName,
    qos: row.qos,
    state: row.state,
    tres: row.tres,
    submit: row.submit,
    start: row.start,
    end: row.end,
    elapsedSeconds: row.elapsedSeconds,
    clock: row.clock,
    extract: row.extract,
    seq: undefined,
    charges: [],
  };
}

function columnsOf(
  clusterId: string,
  run: Run,
): Omit<SlurmJob, 'seq' | 'elapsedSeconds'> & Pick<Run, 'elapsedSeconds'> {
  const { jobId, rawJobId, account, username, partitionName, qos, state, tres, submit, elapsedSeconds, clock } = run;
  const [submitTime, startTime, endTime] = [
    submit === null ? null : new Date(submit),
    new Date(run.start),
    new Date(run.end),
  ];
  return {
    clusterId,
    jobId,
    rawJobId,
    account,
    username,
    partitionName,
    qos,
    state,
    tres,
    submitTime,
    startTime,
    endTime,
    elapsedSeconds,
    clock,
  };
}

function chargeFrom({ quantity, startTime, endTime, ...record }: UsageRecord): Charge {
  return { ...record, quantity: toUnits(quantity), start: +startTime, end: +endTime };
}

/** What the row adds to what is known of its run. */
function newsIn(row: JobRow, run: KnownRun): Partial<Run> {
  // Without TRES it is older than its table, and its names are only what Allot had for it.
  const texts = TEXTS.filter((key) => row[key] !== null && (run[key] === null || run.tres === null));
  const news: Partial<Run> = Object.fromEntries(texts.map((key) => [key, row[key]]));
  if (row.tres.length > (run.tres ?? '').length) news.tres = row.tres;
  if (isUnfinished(run.state) && row.state !== null && !isUnfinished(row.state)) news.state = row.state;
  if (run.submit === null && row.submit !== null) {
    news.submit = row.submit;
    if (CLOCKS.indexOf(row.clock) < CLOCKS.indexOf(run.clock)) news.clock = row.clock;
  }
  const isAsCharged = run.charges.every(({ start, end }) => start === row.start && end === row.end);
  if (isAsCharged && row.submit === (run.submit ?? row.submit)) {
    if (run.elapsedSeconds === null) news.elapsedSeconds = row.elapsedSeconds;
    if (CLOCKS.indexOf(row.clock) > CLOCKS.indexOf(run.clock)) news.clock = row.clock;
  }
  return news;
}

function minuteOf(time: number | null): number | null {
  return time === null ? null : Math.floor(time / MINUTE);
}

/** The id column that a run lacks, if it lacks one. */
function lackedBy(run: Pick<Run, IdColumn>): IdColumn | undefined {
  return ID_COLUMNS.find((column) => run[column] === null);
}

/** The runs of a cluster that a batch of rows may be about. The caller holds the cluster's lock. */
export class KnownRuns {
  readonly #byId = new Map<string, KnownRun[]>();
  /** Those with one id only: by the column that they lack, and by the minute of their submission. */
  readonly #lacking = {
    jobId: new Map<number | null, Set<KnownRun>>(),
    rawJobId: new Map<number | null, Set<KnownRun>>(),
  };
  readonly #changed = new Set<KnownRun>();
  readonly added: KnownRun[] = [];

  private constructor(
    private readonly tx: Queryable,
    private readonly clusterId: string,
    readonly stored: readonly KnownRun[],
  ) {
    for (const run of stored) this.#index(run);
  }

  static async about(
    tx: Queryable,
    clusterId: string,
    rows: readonly JobRow[],
    listings: Listings,
  ): Promise<KnownRuns> {
    const select = sql`SELECT * FROM slurm_jobs WHERE clusterId = ${clusterId}`;
    const having = (column: IdColumn, some: readonly Pick<Run, IdColumn>[]): Promise<SlurmJob[]> =>
      rowsFor(
        tx,
        some.flatMap((run) => run[column] ?? []),
        (ids) => sql`${select} AND ${isIn(column, ids)}`,
      );
    const named = [await having('jobId', rows), await having('rawJobId', rows)].flat();
    // A task that is known by both ids leads to clips of it that are known by one.
    const tasks = named.filter((run) => run.jobId !== run.rawJobId && !lackedBy(run));
    for (const column of ID_COLUMNS) for (const run of await having(column, tasks)) named.push(run);

    const nearby: SlurmJob[][] = [];
    for (const column of ID_COLUMNS) {
      const lackingOther = rows.filter((row) => row[column] !== null && lackedBy(row));
      if (lackingOther.length === 0) continue;
      const from = new Date(lackingOther.reduce((first, { start }) => Math.min(first, start), Infinity) - DAY);
      const to = new Date(lackingOther.reduce((last, { end }) => Math.max(last, end), 0) + DAY);
      nearby.push(await tx.rows(sql`${select} AND ${raw(column)} IS NULL AND endTime > ${from} AND startTime < ${to}`));
    }

    const usage = await rowsFor<UsageRecord, bigint>(
      tx,
      named.map(({ seq }) => seq),
      (some) => sql`SELECT * FROM usage_records WHERE ${isIn('slurmJobSeq', some)} ORDER BY seq`,
    );
    const usageByRun = groupBy(usage, ({ slurmJobSeq }) => slurmJobSeq);
    const runs = [...indexBy([named, ...nearby].flat(), ({ seq }) => seq).values()].map((stored) => ({
      ...runFrom(stored),
      extract: listings.extractOf(stored.seq),
      charges: (usageByRun.get(stored.seq) ?? []).map(chargeFrom),
    }));
    return new KnownRuns(tx, clusterId, runs);
  }

  /** The cluster's lock does not keep a refund out. So this is for when the charges' allocations are locked. */
  async rereadRefunds(): Promise<void> {
    const charges = this.stored.flatMap((run) => run.charges);
    const voided = await rowsFor<UsageRecord, bigint | undefined>(
      this.tx,
      charges.map(({ seq }) => seq),
      (some) => sql`SELECT seq, voidedAt FROM usage_records WHERE ${isIn('seq', some)} AND voidedAt IS NOT NULL`,
    );
    const bySeq = indexBy(voided, ({ seq }): bigint | undefined => seq);
    for (const charge of charges) charge.voidedAt = bySeq.get(charge.seq)?.voidedAt ?? null;
  }

  /** All runs that have the row's id. */
  namesakes(row: Run): KnownRun[] {
    const [named, numbered] = [this.#byId.get(row.jobId ?? ''), this.#byId.get(row.rawJobId ?? '')];
    if (!named && !numbered) return [];
    return distinct([...(named ?? []), ...(numbered ?? [])]).filter((run) => haveSameId(row, run));
  }

  /**
   * What is known of the row's run: several runs, where its clips had nothing in common until now.
   * Throws ValueError where there is no telling.
   */
  identify(row: Run): KnownRun[] {
    const related = groupBy(this.namesakes(row), (run) => relationOf(row, run));
    if (related.has('other zone') && !related.has('same')) {
      throw new ValueError(
        'The job seems to be recorded already, with its times in another timezone. SLURM_TIME_FORMAT=%s makes sacct print times that have none.',
      );
    }
    const same = [...(related.get('same') ?? []), ...(related.get('overlapping') ?? [])];
    const withBothIds = lackedBy(row) && same.find((run) => !lackedBy(run));
    return withBothIds ? this.identify({ ...row, jobId: withBothIds.jobId, rawJobId: withBothIds.rawJobId }) : same;
  }

  /** Throws ValueError if the row's seconds may have been charged to a run that cannot be shown to be its own. */
  assertNoTwin(row: Run, same: readonly KnownRun[]): void {
    if (this.namesakes(row).some((run) => relationOf(row, run) === 'unsure')) {
      throw new ValueError('The job may be recorded already. Send Submit, and times with seconds.');
    }
    const twin = same.every(lackedBy) && this.#twinOf(row);
    if (!twin) return;
    const column = twin.jobId === null ? 'JobIDRaw' : 'JobID';
    throw new ValueError(`The job may be recorded already, by its ${column}. Send both JobID and JobIDRaw.`);
  }

  add(run: KnownRun): void {
    this.added.push(run);
    this.#index(run);
    this.#changed.add(run);
  }

  /** Takes note of the row, and of other changes that it has led to. */
  update(run: KnownRun, row: JobRow, changes: Partial<Run> = {}): void {
    const news = { ...newsIn(row, run), ...changes };
    Object.assign(run, news, { extract: row.extract });
    if (Object.keys(news).length === 0) return;
    this.#index(run);
    this.#changed.add(run);
  }

  /** Stores what has changed since the last call, and gives the new runs their `seq`. */
  async write(): Promise<void> {
    const { tx, clusterId } = this;
    const changed = groupBy(this.#changed, ({ seq }) => (seq === undefined ? 'new' : 'old'));
    this.#changed.clear();
    const old = (changed.get('old') ?? []).map((run) => ({ seq: run.seq, ...columnsOf(clusterId, run) }));
    const assignments = Object.keys(old[0] ?? {})
      .slice(2)
      .map((column) => `${column} = VALUES(${column})`);
    await insertRows(tx, 'slurm_jobs', old, assignments.join(', '));

    const fresh = changed.get('new');
    if (!fresh) return;
    const { last } = await onlyRow<{ last: bigint | null }>(tx, sql`SELECT MAX(seq) AS last FROM slurm_jobs`);
    await loadRows(
      tx,
      'slurm_jobs',
      fresh.map((run) => columnsOf(clusterId, run)),
    );
    const seqs = await tx.rows<{ seq: bigint }>(sql`
      SELECT seq FROM slurm_jobs FORCE INDEX (PRIMARY) WHERE seq > ${last ?? 0} AND clusterId = ${clusterId} ORDER BY seq`);
    for (const [index, run] of fresh.entries()) run.seq = seqs[index]?.seq;
  }

  #index(run: KnownRun): void {
    const shown = displayedId(run);
    obtain(this.#byId, shown, () => []).push(run);
    if (run.rawJobId !== null && run.rawJobId !== shown) obtain(this.#byId, run.rawJobId, () => []).push(run);
    const lacked = lackedBy(run);
    if (lacked) obtain(this.#lacking[lacked], minuteOf(run.submit), () => new Set()).add(run);
  }

  /** A run that has only the id which the row lacks, and that may be the row's. */
  #twinOf(row: Run): KnownRun | undefined {
    const lacked = lackedBy(row);
    const other = lacked === 'jobId' ? 'rawJobId' : 'jobId';
    const byMinute = this.#lacking[other];
    if (!lacked || byMinute.size === 0) return undefined;
    const { submit } = row;
    const minutes = submit === null ? byMinute.keys() : [null, ...ZONE_SHIFTS.map((shift) => minuteOf(submit + shift))];
    for (const minute of minutes) {
      for (const run of byMinute.get(minute) ?? []) if (run[other] === null && mayBeOneTask(row, run)) return run;
    }
    return undefined;
  }
}

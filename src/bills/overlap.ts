import type { Tenant } from '../chargeback/tenants.js';
import { FALSE, type Queryable, type Sql, sql } from '../db/sql.js';
import { distinct, groupBy } from '../lib/collections.js';
import { AllotError, listed, quoted } from '../lib/errors.js';
import { NO_SUB_ACCOUNT, type Segment } from './segmenter.js';

// Exports are often made for each sub-account, under one billing account. So a delivery that has lines for the same
// account, period and day as a new file is overlapped by it only if the two share a sub-account.

/** `unassigned`: one of the two has only rows without a sub-account, and so says nothing of the others. */
export type Shared = 'all' | 'unassigned' | 'nothing';

/** A file of another delivery that has lines for the same days as the new ones. */
export interface Neighbour {
  name: string;
  /** It is of a later export of the same series, so the new lines give way to it. */
  isNewer: boolean;
  scope: Scope;
  /** The segments that meet, of whichever side gives way. */
  segments: Segment[];
  /** What of those segments the other side has too. */
  shared: Shared;
  /** Rows without a sub-account keep it from being certain that nothing is shared. */
  isDoubtful: boolean;
}

export interface Place {
  delivery?: string | undefined;
  series?: string | undefined;
}

/** Sub-accounts, in lower case. */
export type Scope = ReadonlySet<string>;

function datesOf({ day, billingPeriod }: Segment): string {
  return `${day} ${billingPeriod}`;
}

/** An export that leaves out the billing account may be of any. */
function mayShareAccount({ billingAccountId: a }: Segment, { billingAccountId: b }: Segment): boolean {
  return a === '' || b === '' || a.toLowerCase() === b.toLowerCase();
}

export function isUnassigned(scope: Scope): boolean {
  return scope.size === 1 && scope.has(NO_SUB_ACCOUNT);
}

/** `own` is the side that would stay. */
function compared(own: Scope, theirs: Scope): Pick<Neighbour, 'shared' | 'isDoubtful'> {
  if ([...own].some((id) => id !== NO_SUB_ACCOUNT && theirs.has(id))) return { shared: 'all', isDoubtful: false };
  const bothUnassigned = own.has(NO_SUB_ACCOUNT) && theirs.has(NO_SUB_ACCOUNT);
  if (bothUnassigned && isUnassigned(theirs)) return { shared: 'all', isDoubtful: false };
  if (bothUnassigned && isUnassigned(own)) return { shared: 'unassigned', isDoubtful: false };
  return { shared: 'nothing', isDoubtful: bothUnassigned || isUnassigned(own) || isUnassigned(theirs) };
}

export function overlapped(met: readonly Neighbour[]): Neighbour[] {
  return met.filter(({ shared }) => shared !== 'nothing');
}

function scopeFrom(subAccounts: Iterable<string>): Scope {
  return new Set([...subAccounts].map((id) => id.toLowerCase()));
}

/** The sub-accounts of a file's delivery. Where it came unchanged in several, those that all of them have. */
async function scopeOf(db: Queryable, tenant: Tenant, fileSeq: number): Promise<Scope> {
  const rows = await db.rows<{ subAccountId: string }>(sql`
    SELECT subAccountId FROM billing_file_sub_accounts WHERE fileSeq = ${fileSeq}
    UNION
    SELECT s.subAccountId FROM billing_file_deliveries own
    STRAIGHT_JOIN billing_file_deliveries d ON d.delivery = own.delivery
    STRAIGHT_JOIN billing_files f ON f.seq = d.fileSeq AND f.tenantSeq = ${tenant.seq}
    STRAIGHT_JOIN billing_file_sub_accounts s ON s.fileSeq = f.seq
    WHERE own.fileSeq = ${fileSeq} GROUP BY s.subAccountId
    HAVING COUNT(DISTINCT d.delivery) = (SELECT COUNT(*) FROM billing_file_deliveries WHERE fileSeq = ${fileSeq})`);
  return scopeFrom(rows.map(({ subAccountId }) => subAccountId));
}

type Stored = Segment & { name: string; isOwn: unknown; isNewer: unknown };

/** A tenant's stored segments, as a new part of a delivery finds them. */
export class Overlaps {
  readonly #others: Map<string, Stored[]>;
  readonly #scopes = new Map<number, Scope>();
  /** Those of the delivery's parts so far. */
  readonly own: Segment[];

  private constructor(
    private readonly db: Queryable,
    private readonly tenant: Tenant,
    stored: readonly Stored[],
    private readonly ownSubAccounts: readonly string[],
  ) {
    this.own = stored.filter(({ isOwn, isNewer }) => isOwn && !isNewer);
    this.#others = groupBy(
      stored.filter(({ isOwn, isNewer }) => !isOwn || isNewer),
      datesOf,
    );
  }

  static async of(db: Queryable, tenant: Tenant, { delivery, series }: Place): Promise<Overlaps> {
    const own = sql`d.delivery = ${delivery ?? null}`;
    const newer =
      series === undefined ? FALSE : sql`LEFT(d.delivery, CHAR_LENGTH(${series})) = ${series} AND NOT ${own}`;
    const isIn = (which: Sql): Sql => sql`f.seq IN (SELECT d.fileSeq FROM billing_file_deliveries d WHERE ${which})`;
    const stored = await db.rows<Stored>(sql`
      SELECT s.*, f.name, ${isIn(own)} AS isOwn, ${isIn(newer)} AS isNewer
      FROM billing_files f JOIN billing_segments s ON s.fileSeq = f.seq WHERE f.tenantSeq = ${tenant.seq}`);
    const subAccounts = await db.rows<{ subAccountId: string }>(sql`
      SELECT DISTINCT s.subAccountId FROM billing_files f JOIN billing_file_sub_accounts s ON s.fileSeq = f.seq
      WHERE f.tenantSeq = ${tenant.seq} AND ${isIn(own)}`);
    return new Overlaps(
      db,
      tenant,
      stored,
      subAccounts.map(({ subAccountId }) => subAccountId),
    );
  }

  /** The delivery's sub-accounts, with those of the new part. */
  scopeWith(subAccounts: Iterable<string>): Scope {
    return scopeFrom([...this.ownSubAccounts, ...subAccounts]);
  }

  async neighbours(segments: readonly Segment[], own: Scope): Promise<Neighbour[]> {
    const meetings = segments.flatMap((segment) =>
      (this.#others.get(datesOf(segment)) ?? []).flatMap((other) =>
        mayShareAccount(segment, other) ? { segment, other } : [],
      ),
    );
    const neighbours: Neighbour[] = [];
    for (const [seq, ofFile] of groupBy(meetings, ({ other }) => other.fileSeq)) {
      const scope = this.#scopes.get(seq) ?? (await scopeOf(this.db, this.tenant, seq));
      this.#scopes.set(seq, scope);
      const { name, isNewer } = (ofFile[0] as (typeof meetings)[number]).other;
      const yielding = distinct(ofFile.map(({ segment, other }) => (isNewer ? segment : other)));
      const sharing = isNewer ? compared(scope, own) : compared(own, scope);
      neighbours.push({ name, isNewer: Boolean(isNewer), scope, segments: yielding, ...sharing });
    }
    return neighbours;
  }
}

function namesOf(files: readonly Neighbour[]): string {
  return listed(distinct(files.map(({ name }) => quoted(name))));
}

export function overlapRefusal(files: readonly Neighbour[]): Error {
  const days = listed(distinct(files.flatMap(({ segments }) => segments.map(({ day }) => day))));
  const isOlder = files.some(({ isNewer }) => isNewer);
  return new AllotError(
    'CONFLICT',
    `The file overlaps ${isOlder ? 'a newer export, in ' : ''}${namesOf(files)} on ${days}. Add onOverlap=replace ${isOlder ? 'to keep the newest' : 'if it is a newer export of those days'}, or onOverlap=add if its charges are others. If they are parts of one export, give them one delivery=ID.`,
    { reason: 'OVERLAP' },
  );
}

export function doubtWarning(files: readonly Neighbour[]): string {
  return `The file has days in common with ${namesOf(files)} but no sub-account, so both count. Check that their rows without a sub-account are not the same charges.`;
}

import type { BillingSegment } from '../db/generated/prisma/client.js';
import { detached } from '../lib/collections.js';
import { tooLarge } from '../lib/errors.js';
import { DAY, type Day, dayOf, firstOfMonth } from '../lib/time.js';
import type { FocusLine } from './focus/reader.js';

export type Segment = Omit<BillingSegment, 'day' | 'billingPeriod'> & { day: Day; billingPeriod: Day };

/** Stands for the sub-account of rows that have none. */
export const NO_SUB_ACCOUNT = '';

const MAX_SEGMENTS = 100_000;

const dayNumberOf = ({ timestamp }: FocusLine['stored']): number => Math.floor(timestamp.getTime() / DAY);

function areTogether(a: FocusLine, b: FocusLine): boolean {
  return (
    dayNumberOf(a.stored) === dayNumberOf(b.stored) &&
    a.billingPeriod === b.billingPeriod &&
    a.billingAccountId === b.billingAccountId
  );
}

/** Sorts a new file's lines into segments, and notes their sub-accounts. */
export class Segmenter {
  readonly segments: Segment[] = [];
  readonly subAccounts = new Set<string>();
  readonly #byKey = new Map<string, Segment>();
  #last: { line: FocusLine; segment: Segment } | undefined;

  constructor(readonly fileSeq: number) {}

  /** Counts the line, and answers with its segment's number. */
  add(line: FocusLine): number {
    const { stored } = line;
    const subAccount = stored.environmentId ?? NO_SUB_ACCOUNT;
    if (!this.subAccounts.has(subAccount)) this.subAccounts.add(detached(subAccount));

    // Most lines are in the segment of the one before.
    const segment = this.#last && areTogether(line, this.#last.line) ? this.#last.segment : this.#segmentOf(line);
    if (segment !== this.#last?.segment) this.#last = { line, segment };
    segment.lineCount++;
    return segment.segment;
  }

  #segmentOf({ stored, billingAccountId, billingPeriod }: FocusLine): Segment {
    // Cheaper than the dates' text, which is needed only once a segment.
    const quickKey = `${dayNumberOf(stored)} ${billingPeriod} ${billingAccountId}`;
    let segment = this.#byKey.get(quickKey);
    if (!segment) {
      if (this.segments.length === MAX_SEGMENTS) {
        throw tooLarge(
          `The file has more than ${MAX_SEGMENTS} combinations of billing account, billing period and day.`,
        );
      }
      const day = dayOf(stored.timestamp);
      segment = {
        fileSeq: this.fileSeq,
        segment: this.segments.length + 1,
        day,
        billingAccountId: detached(billingAccountId),
        billingPeriod: billingPeriod === null ? firstOfMonth(day) : dayOf(billingPeriod),
        lineCount: 0,
      };
      this.#byKey.set(detached(quickKey), segment);
      this.segments.push(segment);
    }
    return segment;
  }
}

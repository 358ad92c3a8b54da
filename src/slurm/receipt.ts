import type { Verdict } from '../graphql/receipt.js';
import { detached } from '../lib/collections.js';

export interface Count {
  reason: string;
  /** Of jobs. */
  count: number;
}

/** Counted in jobs: each is recorded, a duplicate, skipped or rejected. */
export interface SlurmReceipt {
  jobs: number;
  recorded: number;
  duplicates: number;
  skipped: number;
  rejected: { line: number; reason: string }[];
  /** These two are there when `rejected` has been cut. */
  rejectedCount?: number;
  rejectedByReason?: Count[];
  /** On jobs that were not rejected. */
  warnings: Count[];
}

export interface Outcome {
  line: number;
  verdict: Verdict | 'skipped';
  warnings?: readonly string[];
}

const MAX_LISTED = 100;

export class Reasons {
  readonly #counts = new Map<string, number>();

  add(reason: string): void {
    const key = this.#counts.has(reason) || this.#counts.size < MAX_LISTED ? detached(reason) : 'Other reasons.';
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
  }

  get commonestFirst(): Count[] {
    return [...this.#counts].map(([reason, count]) => ({ reason, count })).sort((a, b) => b.count - a.count);
  }
}

export class Tally {
  readonly #counts = { jobs: 0, recorded: 0, duplicates: 0, skipped: 0 };
  readonly #rejected: SlurmReceipt['rejected'] = [];
  readonly #rejections = new Reasons();
  readonly #warnings = new Reasons();

  add({ line, verdict, warnings = [] }: Outcome): void {
    this.#counts.jobs++;
    if (typeof verdict === 'string') {
      this.#counts[verdict === 'duplicate' ? 'duplicates' : verdict]++;
      for (const warning of new Set(warnings)) this.#warnings.add(warning);
      return;
    }
    // The first of the file, in whatever order they come.
    const place = this.#rejected.findLastIndex((listed) => listed.line <= line) + 1;
    if (place < MAX_LISTED) {
      this.#rejected.splice(place, 0, { line, reason: detached(verdict.rejected) });
      this.#rejected.splice(MAX_LISTED);
    }
    this.#rejections.add(verdict.rejected);
  }

  get receipt(): SlurmReceipt {
    const { jobs, recorded, duplicates, skipped } = this.#counts;
    const rejectedCount = jobs - recorded - duplicates - skipped;
    const whenCut = rejectedCount > MAX_LISTED && { rejectedCount, rejectedByReason: this.#rejections.commonestFirst };
    return { ...this.#counts, rejected: this.#rejected, ...whenCut, warnings: this.#warnings.commonestFirst };
  }
}

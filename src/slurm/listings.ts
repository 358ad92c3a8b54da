import { obtain } from '../lib/collections.js';

export interface Listed {
  seq?: bigint | undefined;
  extract?: number | undefined;
}

/** A Map of ten million runs would take ten times the memory. */
const PAGE = 1024n;

/**
 * Which extract of the file at hand has listed each run, for the file's later transactions. Two rows of one extract may be
 * two runs where the same rows of two extracts are one.
 */
export class Listings {
  readonly #pages = new Map<bigint, Int32Array>();

  extractOf(seq: bigint): number | undefined {
    const extract = this.#pages.get(seq / PAGE)?.[Number(seq % PAGE)] ?? -1;
    return extract < 0 ? undefined : extract;
  }

  /** Only after the commit: in a transaction that runs again, a row would be taken for another than its own run. */
  note(runs: readonly Listed[]): void {
    for (const { seq, extract } of runs) {
      if (seq === undefined || extract === undefined) continue;
      obtain(this.#pages, seq / PAGE, () => new Int32Array(Number(PAGE)).fill(-1))[Number(seq % PAGE)] = extract;
    }
  }
}

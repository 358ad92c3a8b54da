import { ONE, type Units } from '../lib/decimal.js';
import { INTERVAL } from './grid.js';

/** Memory in use rises or falls by `gb` at an instant, in milliseconds. */
export interface Step {
  at: number;
  gb: Units;
}

export interface Stretch {
  from: number;
  to: number;
  /** The memory in use just before the first step. */
  levelGb: Units;
  /** In order of time, and within the stretch. */
  steps: readonly Step[];
  /** By the start of the interval. */
  reservedGb: ReadonlyMap<number, number>;
}

/** The exact integral of memory in use above what is reserved, in GB-milliseconds, and the level at the end. */
export function integrateOverage({ from, to, levelGb, steps, reservedGb }: Stretch): {
  overage: Units;
  levelGb: Units;
} {
  let overage = 0n;
  let level = levelGb;
  let at = from;
  for (const step of [...steps, { at: to, gb: 0n }]) {
    while (level > 0n && at < step.at) {
      const interval = Math.floor(at / INTERVAL) * INTERVAL;
      const until = Math.min(step.at, interval + INTERVAL);
      const excess = level - BigInt(reservedGb.get(interval) ?? 0) * ONE;
      if (excess > 0n) overage += excess * BigInt(until - at);
      at = until;
    }
    at = step.at;
    level += step.gb;
  }
  return { overage, levelGb: level };
}

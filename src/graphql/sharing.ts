// Requests whose credential was checked by one statement have one viewer, and go on at the same moment. So they can
// share their next statement too. Nothing is kept: each read is sent after all who asked for it.
import DataLoader from 'dataloader';
import type { Viewer } from '../access/viewer.js';
import { within } from '../lib/async.js';
import { groupBy, obtain } from '../lib/collections.js';
import type { GraphContext } from './context.js';

/** Answers for each key in turn. Of `ctx`, it may use only the viewer and the database. */
type Load<K, V> = (ctx: GraphContext, keys: readonly K[]) => Promise<V[]>;

interface Ask {
  ctx: GraphContext;
  key: unknown;
  load: Load<never, unknown>;
}

const PATIENCE_MILLISECONDS = 100;
const LATE = new Error('The shared read is late.');

const loaders = new WeakMap<Viewer, WeakMap<object, Map<string, DataLoader<Ask, unknown>>>>();

function onFirstSession(asks: readonly Ask[]): Promise<unknown[]> {
  const { ctx, load } = asks[0] as Ask;
  return load(
    ctx,
    asks.map(({ key }) => key as never),
  );
}

function apart(asks: readonly Ask[]): Promise<unknown>[] {
  const answers = new Map<Ask, Promise<unknown>>();
  for (const own of groupBy(asks, ({ ctx }) => ctx).values()) {
    const values = onFirstSession(own);
    for (const [index, ask] of own.entries())
      answers.set(
        ask,
        values.then((all) => all[index]),
      );
  }
  return asks.map((ask) => answers.get(ask) as Promise<unknown>);
}

function together(asks: readonly Ask[]): Promise<unknown[]> {
  const values = onFirstSession(asks);
  if (asks.every(({ ctx }) => ctx === asks[0]?.ctx)) return values;
  // The first request may be stopped, or have slow statements ahead of this one. Neither is the others' affair.
  return within(PATIENCE_MILLISECONDS, values, () => LATE).catch(() => apart(asks));
}

function newLoader(): DataLoader<Ask, unknown> {
  return new DataLoader(together, { cache: false });
}

/** As `ctx.batch`, but together with the viewer's other requests. For quick reads. */
export function sharedBatch<K, V>(
  ctx: GraphContext,
  source: object,
  variant: string,
  key: K,
  load: Load<K, V>,
): Promise<V> {
  const sources = obtain(loaders, ctx.viewer, () => new WeakMap());
  const variants = obtain(sources, source, () => new Map());
  return obtain(variants, variant, newLoader).load({ ctx, key, load }) as Promise<V>;
}

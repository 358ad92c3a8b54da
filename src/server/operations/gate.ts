import { setMaxListeners } from 'node:events';
import type { Authenticator, Caller } from '../../access/credentials.js';
import type { Database, Session } from '../../db/database.js';
import { within } from '../../lib/async.js';
import { AllotError, forbidden, unavailable } from '../../lib/errors.js';
import type { Metrics } from '../metrics.js';
import type { Settings } from '../settings.js';
import type { Call } from './calls.js';
import { Fairness, partyOf } from './fairness.js';
import { mask } from './masking.js';
import { RateLimiter } from './rate-limit.js';

export interface Admitted {
  /** The caller, or the reason that there is none. */
  caller: Caller | AllotError;
  db: Session;
  signal: AbortSignal;
}

export interface Work<T> {
  /** A transfer may take any time, as long as it keeps moving. */
  kind: 'query' | 'mutation' | 'subscription' | 'transfer';
  /** For the log. */
  name: string | undefined;
  /** Aborts the work from outside. */
  controller?: AbortController;
  run(admitted: Admitted): Promise<T>;
  /** The error code in a result that was not thrown. */
  failureIn?(result: T): unknown;
}

/** Every request passes here: it is authenticated, limited, timed and logged. */
export class Gate {
  readonly #running = new Set<AbortController>();
  readonly #rate: RateLimiter;
  readonly #fairness: Fairness;
  #isClosed = false;

  constructor(
    private readonly settings: Settings,
    private readonly database: Database,
    private readonly authenticator: Authenticator,
    private readonly metrics: Metrics,
  ) {
    this.#rate = new RateLimiter(settings.RATE_LIMIT_PER_SECOND);
    this.#fairness = new Fairness(settings);
  }

  /** Fails only with an error that is fit for the caller. */
  async admit<T>(call: Call, work: Work<T>): Promise<T> {
    const startedAt = performance.now();
    const controller = work.controller ?? new AbortController();
    let outcome: unknown;
    try {
      this.#assertOpenTo(call, work.kind);
      this.#running.add(controller);
      const running = this.#run(call, work, controller.signal);
      const result = await (work.kind === 'transfer' ? running : this.#timed(running, controller));
      outcome = work.failureIn?.(result);
      return result;
    } catch (error) {
      const masked = mask(controller.signal.aborted ? controller.signal.reason : error, call);
      outcome = masked.code;
      throw masked;
    } finally {
      this.#running.delete(controller);
      const milliseconds = performance.now() - startedAt;
      const labels = { kind: work.kind, outcome: String(outcome ?? 'OK') };
      this.metrics.requests.observe(labels, milliseconds / 1000);
      call.log.info(
        { requestId: call.requestId, ...labels, operation: work.name, ms: Math.round(milliseconds) },
        'request',
      );
    }
  }

  /** The caller, or the reason that there is none. It counts against the rate. */
  async identify(call: Call): Promise<Admitted['caller']> {
    const caller = await this.authenticator.authenticate(call).catch((error: unknown) => {
      if (error instanceof AllotError && error.code === 'UNAUTHENTICATED') return error;
      throw error;
    });
    this.#rate.take(partyOf(caller, call.address).caller);
    return caller;
  }

  /** The database, within the caller's share of it, until the signal aborts. */
  sessionFor(caller: Admitted['caller'], { address }: Call, signal: AbortSignal): Session {
    // Each statement listens while it waits or runs, and a wide query has many.
    setMaxListeners(0, signal);
    const party = partyOf(caller, address);
    return this.database.session(signal, () => this.#fairness.connection(party, signal));
  }

  /** Counts a subscription or a socket until the signal aborts. Throws if the caller has too many. */
  holdStream(caller: Admitted['caller'], { address }: Call, signal: AbortSignal): void {
    if (!signal.aborted)
      signal.addEventListener('abort', this.#fairness.stream(partyOf(caller, address)), { once: true });
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  /** Admits no more. */
  close(): void {
    this.#isClosed = true;
  }

  abortAll(): void {
    for (const controller of this.#running) controller.abort(unavailable('The server is stopping.'));
  }

  #assertOpenTo(call: Call, kind: Work<unknown>['kind']): void {
    if (this.#isClosed) throw unavailable('The server is stopping.');
    if (this.#running.size >= this.settings.MAX_CONCURRENT_REQUESTS) {
      throw unavailable('The server is overloaded. Try again shortly.');
    }
    if (call.isForeign && (kind === 'mutation' || kind === 'transfer')) {
      throw forbidden("Changes from this page's origin are refused: it is not in CORS_ORIGINS.");
    }
  }

  async #run<T>(call: Call, work: Work<T>, signal: AbortSignal): Promise<T> {
    const caller = await this.identify(call);
    const party = partyOf(caller, call.address);
    const held = [this.#fairness.request(party)];
    try {
      if (work.kind === 'transfer' && !(caller instanceof AllotError))
        held.push(await this.#fairness.transfer(party, signal));
      return await work.run({ caller, db: this.sessionFor(caller, call, signal), signal });
    } finally {
      for (const release of held) release();
    }
  }

  #timed<T>(running: Promise<T>, controller: AbortController): Promise<T> {
    const seconds = this.settings.REQUEST_TIMEOUT_SECONDS;
    return within(seconds * 1000, running, () => {
      const timeout = new AllotError('TIMEOUT', `The request took longer than ${seconds} s and was stopped.`);
      controller.abort(timeout);
      return timeout;
    });
  }
}

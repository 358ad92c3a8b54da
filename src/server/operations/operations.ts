import { type ExecutionArgs, type ExecutionResult, type GraphQLError, getOperationAST } from 'graphql';
import type { Caller } from '../../access/credentials.js';
import type { SessionWatch } from '../../access/sessions.js';
import { rightsKey } from '../../access/viewer.js';
import { GraphContext, type Runtime } from '../../graphql/context.js';
import { nextTurn, pause } from '../../lib/async.js';
import { obtain } from '../../lib/collections.js';
import { AllotError, type ErrorCode, unauthenticated, unavailable } from '../../lib/errors.js';
import { sha256 } from '../../lib/hash.js';
import type { Metrics } from '../metrics.js';
import type { Call, Line } from './calls.js';
import { executeIn, openEventStream } from './execution/execution.js';
import type { Size } from './execution/weights.js';
import type { Admitted, Gate } from './gate.js';
import { mask, maskResult, operationError } from './masking.js';
import { withBoundedVariables } from './variables.js';

export interface OperationServices {
  gate: Gate;
  runtime: Runtime;
  sessions: SessionWatch;
  metrics: Metrics;
  timeoutSeconds: number;
}

const MAX_TIMEOUTS = 3;
const MAX_STRANGER_DOCUMENT = 16_384;
const ENDED = unavailable('The subscription has ended.');
const REVOKED = unauthenticated('The credential has expired or been revoked, or its rights have changed.');

type Outcome = ExecutionResult | AsyncGenerator<ExecutionResult>;

function failureIn(result: Outcome): unknown {
  return 'errors' in result ? result.errors?.[0]?.extensions.code : undefined;
}

function refusal(error: unknown, call: Call): ExecutionResult {
  return { errors: [operationError(mask(error, call))] };
}

/** Runs GraphQL operations: one context, one set of rules and one masking for HTTP, SSE and WebSocket. */
export class Operations {
  readonly #lines = new Set<Line>();
  /** An event's results, by operation and rights. They go when the hub lets go of the event. */
  readonly #results = new WeakMap<object, Map<string, Promise<ExecutionResult>>>();

  readonly #answerSizes = new WeakMap<object, Size>();

  constructor(private readonly services: OperationServices) {}

  execute(args: ExecutionArgs, call: Call): Promise<ExecutionResult> {
    const operation = getOperationAST(args.document, args.operationName);
    const controller = new AbortController();
    return this.services.gate
      .admit<ExecutionResult>(call, {
        kind: operation?.operation ?? 'query',
        name: operation?.name?.value,
        controller,
        run: async (admitted) => this.#answer(admitted, call, withBoundedVariables(args), controller),
        failureIn,
      })
      .catch((error: unknown) => refusal(error, call));
  }

  async subscribe(args: ExecutionArgs, call: Call, line: Line): Promise<Outcome> {
    const controller = new AbortController();
    const end = (): void => controller.abort(ENDED);
    line.onClose(end);
    const result = await this.services.gate
      .admit(call, {
        kind: 'subscription',
        name: getOperationAST(args.document, args.operationName)?.name?.value,
        controller,
        run: async (admitted) => {
          this.services.gate.holdStream(admitted.caller, call, controller.signal);
          const contextValue = this.#context(admitted, call);
          const events = await openEventStream({ ...withBoundedVariables(args), contextValue });
          if (!(Symbol.asyncIterator in events)) return maskResult(events, call);
          // A stranger has been refused by the field's access rule.
          return this.#stream(events as AsyncIterable<object>, args, call, admitted.caller as Caller, controller);
        },
        failureIn,
      })
      .catch((error: unknown) => refusal(error, call));

    if (!(Symbol.asyncIterator in result)) end();
    else if (!controller.signal.aborted) this.#track(line, controller.signal);
    return result;
  }

  /** Documents are parsed before the gate is passed, so it is asked first about those that take long. */
  async screen(query: unknown, call: Call): Promise<void> {
    if (typeof query !== 'string' || query.length <= MAX_STRANGER_DOCUMENT) return;
    const caller = await this.services.gate.identify(call);
    if (!(caller instanceof AllotError)) return nextTurn();
    if (call.secret || call.session) throw caller;
    throw new AllotError(
      'BAD_USER_INPUT',
      `Without signing in, a document can have ${MAX_STRANGER_DOCUMENT} characters.`,
    );
  }

  hangUpAll(): void {
    for (const line of this.#lines) line.hangUp();
  }

  #context({ caller, db, signal }: Admitted, call: Call): GraphContext {
    const identity = caller instanceof AllotError ? caller : caller.viewer;
    return new GraphContext(this.services.runtime, db, identity, signal, call.idempotencyKey);
  }

  async #answer(
    admitted: Admitted,
    call: Call,
    args: ExecutionArgs,
    controller: AbortController,
  ): Promise<ExecutionResult> {
    // Each event is an answer of its own.
    const total = obtain(this.#answerSizes, args.rootValue ? args : call, () => ({ values: 0, bytes: 0 }));
    try {
      return maskResult(await executeIn(this.#context(admitted, call), args, total), call);
    } catch (error) {
      // Its statements that are still waiting or running.
      controller.abort(error);
      throw error;
    }
  }

  #track(line: Line, signal: AbortSignal): void {
    const { subscriptions } = this.services.metrics;
    this.#lines.add(line);
    subscriptions.inc();
    signal.addEventListener('abort', () => {
      this.#lines.delete(line);
      subscriptions.dec();
    });
  }

  #stream(
    events: AsyncIterable<object>,
    args: ExecutionArgs,
    call: Call,
    caller: Caller,
    controller: AbortController,
  ): AsyncGenerator<ExecutionResult> {
    const { signal } = controller;
    this.services.sessions.watch(caller, signal, () => controller.abort(REVOKED));
    const operation = [args.document.loc?.source.body, args.operationName, args.variableValues];
    const key = sha256(JSON.stringify([operation, rightsKey(caller.viewer)]));
    const resultOf = (event: object): Promise<ExecutionResult> => this.#sharedResult(event, key, args, call, caller);

    async function* results(): AsyncGenerator<ExecutionResult> {
      try {
        for await (const event of events) {
          const first = await resultOf(event);
          const result = first.errors ? await untilReadable(first, () => resultOf(event), signal) : first;
          if (!signal.aborted) yield result;
        }
        if (signal.reason === REVOKED) yield refusal(REVOKED, call);
      } catch (error) {
        yield refusal(error, call);
      } finally {
        controller.abort(ENDED);
      }
    }

    // A generator that waits for an event would not notice `return` until the next one came.
    const generator = results();
    const finish = generator.return.bind(generator);
    generator.return = (value) => {
      controller.abort(ENDED);
      return finish(value);
    };
    return generator;
  }

  /** Subscribers with the same operation and rights share one execution of an event. */
  #sharedResult(event: object, key: string, args: ExecutionArgs, call: Call, caller: Caller): Promise<ExecutionResult> {
    const results = obtain(this.#results, event, () => new Map());
    return obtain(results, key, async () => {
      const { gate, timeoutSeconds } = this.services;
      const controller = new AbortController();
      const late = (): void => controller.abort(new AllotError('TIMEOUT', "The event's fields took too long to read."));
      const timer = setTimeout(late, timeoutSeconds * 1000);
      const admitted = { caller, db: gate.sessionFor(caller, call, controller.signal), signal: controller.signal };
      // An event that is too large ends the subscription before it, so that the client's cursor does not pass it.
      const result = await this.#answer(admitted, call, { ...args, rootValue: event }, controller).finally(() =>
        clearTimeout(timer),
      );
      if (errorWith('TIMEOUT', result) || errorWith('UNAVAILABLE', result)) results.delete(key);
      return result;
    });
  }
}

function errorWith(code: ErrorCode, { errors = [] }: ExecutionResult): GraphQLError | undefined {
  return errors.find(({ extensions }) => extensions.code === code);
}

/** Sent as an error, an event would be lost. So it waits for the database, or else the subscription ends before it. */
async function untilReadable(
  first: ExecutionResult,
  read: () => Promise<ExecutionResult>,
  signal: AbortSignal,
): Promise<ExecutionResult> {
  for (let [result, timeouts] = [first, 0]; ; result = await pause(500, signal).then(read)) {
    const timeout = errorWith('TIMEOUT', result);
    if (timeout && ++timeouts === MAX_TIMEOUTS) throw new AllotError('TIMEOUT', timeout.message);
    if (signal.aborted || !(timeout || errorWith('UNAVAILABLE', result))) return result;
  }
}

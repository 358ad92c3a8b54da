import type { ExecutionResult } from 'graphql';
import { MessageType } from 'graphql-ws';
import type { WebSocket } from 'ws';
import { obtain } from '../../../lib/collections.js';

const payloads = new WeakMap<ExecutionResult, string>();

/**
 * Sends a subscription's results, each once the last is written, and leaves graphql-ws only its end. Subscribers share
 * an event's result, which graphql-ws would turn into JSON anew for each.
 */
export function relay(
  results: AsyncIterableIterator<ExecutionResult>,
  socket: WebSocket,
  id: string,
): AsyncIterableIterator<never> {
  const head = `{"id":${JSON.stringify(id)},"type":"${MessageType.Next}","payload":`;
  const end = { done: true, value: undefined } as const;
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      for await (const result of results) {
        const payload = obtain(payloads, result, () => JSON.stringify(result));
        await new Promise((written) => socket.send(`${head}${payload}}`, written));
      }
      return end;
    },
    async return() {
      await results.return?.();
      return end;
    },
  };
}

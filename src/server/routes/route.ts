import type { IncomingMessage, ServerResponse } from 'node:http';
import type { BulkContext } from '../../access/viewer.js';
import { AllotError, badInput, quoted, unavailable } from '../../lib/errors.js';
import type { Call } from '../operations/calls.js';
import type { Gate } from '../operations/gate.js';

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  url: URL;
  /** What the path's pattern captured, decoded. */
  param: string;
  call: Call;
}

export interface Route {
  method: 'GET' | 'POST';
  path: RegExp;
  handle(exchange: Exchange): Promise<void> | void;
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { 'Content-Type': 'application/json; charset=utf-8', 'Cache-Control': 'no-store' });
  response.end(JSON.stringify(body));
}

export function queryOf({ searchParams }: URL): Record<string, string> {
  const repeated = [...searchParams.keys()].find((name) => searchParams.getAll(name).length > 1);
  if (repeated) throw badInput(repeated, `The option ${quoted(repeated)} is given twice.`);
  return Object.fromEntries(searchParams);
}

/** Runs a route for a signed-in caller. A client that hangs up stops the work, and the SQL behind it. */
export function signedIn<T>(
  gate: Gate,
  { call, response, url }: Exchange,
  kind: 'query' | 'transfer',
  work: (ctx: BulkContext, signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  response.once('close', () => {
    if (!response.writableFinished) controller.abort(unavailable('The connection broke off.'));
  });
  return gate.admit(call, {
    kind,
    name: url.pathname,
    controller,
    run: ({ caller, db, signal }) => {
      if (caller instanceof AllotError) throw caller;
      return work({ viewer: caller.viewer, db }, signal);
    },
  });
}

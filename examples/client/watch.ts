// Watches a tenant's pipeline and all change requests, and misses no request event when the connection drops.
//
//   ALLOT_URL=http://127.0.0.1:8080 ALLOT_API_KEY=… npx tsx examples/client/watch.ts cloud
import { setTimeout as sleep } from 'node:timers/promises';
import type { TypedDocumentNode } from '@graphql-typed-document-node/core';
import { print } from 'graphql';
import { createClient } from 'graphql-ws';
import WebSocket from 'ws';
import { LogPositionDocument, PipelineDocument, RequestsDocument } from './generated/graphql.js';

const client = createClient({
  url: `${(process.env.ALLOT_URL ?? 'http://127.0.0.1:8080').replace(/^http/, 'ws')}/graphql`,
  webSocketImpl: WebSocket,
  connectionParams: { 'X-API-Key': process.env.ALLOT_API_KEY },
  // The library's own retry would subscribe again with the first cursor, and so repeat events.
  retryAttempts: 0,
});

class Refusal extends Error {}

/** An operation's results. After a dropped connection it starts again, with the variables as they are by then. */
async function* follow<Data, Variables extends Record<string, unknown>>(
  document: TypedDocumentNode<Data, Variables>,
  variables: () => Variables,
): AsyncGenerator<Data> {
  for (;;) {
    try {
      for await (const { data, errors } of client.iterate<Data>({ query: print(document), variables: variables() })) {
        const [error] = errors ?? [];
        if (error) throw error.extensions?.code === 'UNAVAILABLE' ? error : new Refusal(error.message);
        if (data) yield data;
      }
      return;
    } catch (error) {
      if (error instanceof Refusal) throw error;
      await sleep(500 + Math.random() * 500);
    }
  }
}

async function watchPipeline(tenantName: string): Promise<void> {
  for await (const { pipelineStatus } of follow(PipelineDocument, () => ({ tenantName }))) {
    const { currentRun: run, lastResult } = pipelineStatus;
    console.log(
      run
        ? `pipeline ${run.status} ${run.datesCalculated}/${run.datesTotal}`
        : `pipeline ${lastResult?.status ?? 'idle'}`,
    );
  }
}

async function watchRequests(): Promise<void> {
  // A cursor from the start, so that even a drop before the first event loses nothing.
  let after = '';
  for await (const { eventCursor } of follow(LogPositionDocument, () => ({}))) after = eventCursor;
  console.log('watching change requests');
  for await (const { changeRequestEvents: event } of follow(RequestsDocument, () => ({ after }))) {
    console.log(`request ${event.changeRequestId} ${event.eventType}`);
    after = event.cursor;
  }
}

await Promise.all([watchPipeline(process.argv[2] ?? 'cloud'), watchRequests()]);

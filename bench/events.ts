import { strictEqual } from 'node:assert';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { id } from './centre.js';
import { graphql, keyFor, median, metric, milliseconds, range, report, send } from './measuring.js';
import { collect } from './processes.js';
import type { Server, World } from './world.js';

const SUBSCRIBERS = 10_000;
const AT_ONCE = 50;
const QUERY =
  'subscription { changeRequestEvents { cursor eventType changeRequest { requestedSuAmount allocation { name } } } }';

async function connect(url: string, key?: string): Promise<WebSocket> {
  const socket = new WebSocket(url.replace('http', 'ws'), 'graphql-transport-ws');
  await once(socket, 'open');
  if (!key) return socket;
  socket.send(JSON.stringify({ type: 'connection_init', payload: { 'X-API-Key': key } }));
  await once(socket, 'message');
  socket.send(JSON.stringify({ type: 'subscribe', id: '1', payload: { query: QUERY } }));
  return socket;
}

async function fill(sockets: WebSocket[], count: number, url: string, key?: string): Promise<void> {
  while (sockets.length < count)
    sockets.push(...(await Promise.all(range(Math.min(AT_ONCE, count - sockets.length)).map(() => connect(url, key)))));
}

/** From just before the trigger to the last delivery; and the message, which must be the same for all. */
async function broadcast(
  sockets: readonly WebSocket[],
  trigger: () => Promise<unknown>,
): Promise<{ elapsed: number; message: string }> {
  const arrivals = Promise.all(sockets.map((socket) => new Promise((resolve) => socket.once('message', resolve))));
  const elapsed = await milliseconds(() => Promise.all([trigger(), arrivals]));
  const [message = '', other] = new Set((await arrivals).map(String));
  strictEqual(other, undefined);
  return { elapsed, message };
}

/** The median of some broadcasts, after which the sockets are closed. */
async function timeOf(sockets: readonly WebSocket[], trigger: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (const _ of range(15)) times.push((await broadcast(sockets, trigger)).elapsed);
  for (const socket of sockets) socket.terminate();
  return median(times);
}

/** In bytes, after a collection. */
async function memoryOf(allot: Server): Promise<{ held: number; resident: number }> {
  await collect(allot);
  const held =
    (await metric(allot, 'nodejs_heap_size_used_bytes')) + (await metric(allot, 'nodejs_external_memory_bytes'));
  return { held, resident: await metric(allot, 'process_resident_memory_bytes') };
}

export async function events({ allot, baseline }: World): Promise<void> {
  const key = await keyFor(allot, { role: 'ORG_ADMIN', organizationId: id('organization', 0) });
  const input = `allocationId: "${id('allocation', 0)}", requesterId: "${id('user', 0)}", requestedSuAmount: 5`;
  const submit = (): Promise<unknown> => graphql(allot, `mutation { submitChangeRequest(input: { ${input} }) { id } }`);
  const [ours, theirs]: [WebSocket[], WebSocket[]] = [[], []];

  /** The median, which leaves out the polls that a server makes by the clock. */
  async function statementsWith(count: number): Promise<number> {
    await fill(ours, count, `${allot.url}/graphql`, key);
    while ((await metric(allot, 'allot_subscriptions')) < count) await sleep(50);
    const counts: number[] = [];
    for (const _ of range(9)) {
      const before = await metric(allot, 'allot_sql_statements_total');
      await broadcast(ours, submit);
      counts.push((await metric(allot, 'allot_sql_statements_total')) - before);
    }
    return median(counts);
  }
  const [forOne, before] = [await statementsWith(1), await memoryOf(allot)];
  const [forAll, after] = [await statementsWith(SUBSCRIBERS), await memoryOf(allot)];
  const each = (kind: keyof typeof before): number => Math.round((after[kind] - before[kind]) / SUBSCRIBERS / 1000);
  const note = `${each('held')} kB of heap each, ${each('resident')} kB resident; SQL statements: ${forOne} for one, ${forAll} for all`;

  const { message } = await broadcast(ours, submit);
  const fromAllot = await timeOf(ours, submit);
  while ((await metric(allot, 'allot_subscriptions')) > 0) await sleep(50);

  // Not in turns: a process may often have no more than 20,000 files open.
  await fill(theirs, SUBSCRIBERS, baseline.url);
  const bare = (): Promise<unknown> => send(`${baseline.url}/broadcast`, JSON.parse(message));
  strictEqual((await broadcast(theirs, bare)).message, message);
  const fromWs = await timeOf(theirs, bare);
  report('One event to 10,000 subscribers', { allot: fromAllot, baseline: fromWs, unit: 'ms', atMost: 2, note });
}

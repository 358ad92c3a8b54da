import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { holdLocks, sessionsRunning } from '../support/database.js';
import { add, range, seedOrganization } from '../support/seed.js';
import { useServer } from '../support/server.js';

const server = useServer({ RUN_MODE: 'api' });
const { admin } = server;
const COMPLETE = { id: '1', type: 'complete' };
const subscribe = (query) => ({ id: '1', type: 'subscribe', payload: { query } });
const requests = (alias, after) =>
  subscribe(`subscription { ${alias}: changeRequestEvents(after: "${after}") { cursor } }`);

/** No client library reuses an id, so this speaks the protocol itself. */
async function open() {
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/graphql`, 'graphql-transport-ws');
  onTestFinished(() => socket.terminate());
  const send = (...messages) => {
    for (const message of messages) socket.send(JSON.stringify(message));
  };
  await once(socket, 'open');
  send({ type: 'connection_init', payload: admin.headers });
  await once(socket, 'message');
  const received = [];
  socket.on('message', (data) => {
    const { type, payload } = JSON.parse(String(data));
    received.push(type === 'next' ? Object.keys(payload.data).join() : type);
  });
  return { socket, send, received };
}

/** The cursor before so many new events. */
async function happen(count) {
  const { pi, allocationId } = await seedOrganization(admin);
  const after = await admin.one('{ eventCursor }');
  for (const _ of range(count)) await add(pi, 'Request', { allocationId, requestedSuAmount: '1' });
  return after;
}

test.each([
  ['subscription that is starting', 'event_log_head', () => 'subscription { old: changeRequestEvents { cursor } }'],
  ['query', 'projects', () => '{ old: projects { nodes { title } } }'],
  [
    'subscription that is reading an event',
    'change_requests',
    (after) => `subscription { old: changeRequestEvents(after: "${after}") { changeRequest { changeStatus } } }`,
  ],
])('a cancelled %s leaves its id to the next', async (_, table, queryOf) => {
  const after = await happen(2);
  const { send, received } = await open();
  const { address } = server.database;
  const release = await holdLocks(address, `LOCK TABLES ${table} WRITE`);
  send(subscribe(queryOf(after)));
  await expect.poll(() => sessionsRunning(address, table)).toBeGreaterThan(0);
  send(COMPLETE, requests('skipped', after), COMPLETE, requests('new', after), { type: 'ping' });
  await expect.poll(() => received).toContain('pong');
  await release();

  await expect.poll(() => received).toEqual(['pong', 'new', 'new']);
  await happen(1);
  await expect.poll(() => received).toEqual(['pong', 'new', 'new', 'new']);
  expect(await admin.metric('allot_subscriptions')).toBe(1);
  send(COMPLETE);
  await expect.poll(() => admin.metric('allot_subscriptions')).toBe(0);
});

test('an id is free once the server has completed it, and refused while it is in use', async () => {
  const { socket, send, received } = await open();
  for (const count of [2, 4]) {
    send(subscribe('{ eventCursor }'));
    await expect.poll(() => received).toHaveLength(count);
  }
  expect(received).toEqual(['eventCursor', 'complete', 'eventCursor', 'complete']);
  const events = subscribe('subscription { events { cursor } }');
  send(events, events);
  expect((await once(socket, 'close'))[0]).toBe(4409);
});

test.each(['{', 'null', '{"type":"subscribe"}'])('the message %s closes the socket as a bad request', async (text) => {
  const { socket } = await open();
  socket.send(text);
  expect((await once(socket, 'close'))[0]).toBe(4400);
});

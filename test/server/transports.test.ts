import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { getIntrospectionQuery } from 'graphql';
import { auditServer } from 'graphql-http';
import { describe, expect, test } from 'vitest';
import WebSocket from 'ws';
import { VERSION } from '../../src/server/version.js';
import { Client } from '../support/client.js';
import { holdLocks, sessionsRunning } from '../support/database.js';
import { add, range, seedOrganization } from '../support/seed.js';
import { ADMIN_KEY, useServer } from '../support/server.js';

const server = useServer({
  CORS_ORIGINS: 'https://portal.example.edu/',
  REQUEST_TIMEOUT_SECONDS: '2',
  RUN_MODE: 'api',
});
const { admin, nobody } = server;
const CREATE = 'mutation { createOrganization(input: { name: "New" }) { id } }';

test("passes the graphql-http audit's MUST and SHOULD items", async () => {
  const results = (await auditServer({ url: `${server.url}/graphql` })).filter(({ name }) =>
    /^(MUST|SHOULD)/.test(name),
  );
  expect(results.length).toBeGreaterThan(30);
  expect(results.filter(({ status }) => status !== 'ok').map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
});

test('plain routes answer JSON, and only liveness is open', async () => {
  const answer = async (client, path, init) => {
    const response = await client.fetch(path, init);
    return [response.status, await response.json()];
  };
  for (const path of ['/health', '/healthz'])
    expect(await answer(nobody, path)).toEqual([200, { status: 'ok', version: VERSION }]);
  const error = { error: expect.any(String) };
  expect(await answer(nobody, '/metrics')).toEqual([401, error]);
  expect(await answer(nobody, '/nowhere')).toEqual([404, error]);
  expect(await answer(admin, '/tenants/a/export')).toEqual([405, error]);
  expect(await answer(admin, '/tenants/%E0/export', { method: 'POST' })).toEqual([400, error]);
});

describe.each(['http', 'sse', 'ws'])('over %s', (transport) => {
  const code = (query, variables, client = admin) => client.codeOver(transport, query, variables);

  test('a stranger may introspect and nothing more', async () => {
    for (const client of [nobody, new Client(server, 'wrong')]) {
      expect(await code(getIntrospectionQuery(), {}, client)).toBeUndefined();
      expect(await code('{ viewer { role } }', {}, client)).toBe('UNAUTHENTICATED');
    }
    expect(await code('{ viewer { role } }')).toBeUndefined();
  });

  test('errors have the same codes', async () => {
    expect(await code('{')).toBe('GRAPHQL_PARSE_FAILED');
    // Over SSE it comes with status 400, whose body that client does not read.
    if (transport !== 'sse')
      expect(await code('query A { eventCursor } query B { eventCursor }')).toBe('OPERATION_RESOLUTION_FAILURE');
    expect(await code('{ nothing }')).toBe('GRAPHQL_VALIDATION_FAILED');
    expect(await code('query ($first: Int) { users(first: $first) { totalCount } }', { first: 'x' })).toBe(
      'BAD_USER_INPUT',
    );
    expect(await code('mutation { revokeApiKey(id: "none") { id } }')).toBe('NOT_FOUND');
  });

  test("a driver's message is logged and not returned", async () => {
    await server.run('RENAME TABLE compute_clusters TO hidden');
    const answers = [];
    for (const query of [
      '{ computeClusters { totalCount } }',
      'mutation { createComputeCluster(input: { name: "A" }) { id } }',
    ]) {
      const stream =
        transport === 'http' ? { errors: (await admin.request(query)).errors } : admin.stream(transport, query);
      await expect.poll(() => stream.errors).toHaveLength(1);
      answers.push(stream.errors[0]);
    }
    await server.run('RENAME TABLE hidden TO compute_clusters');
    for (const error of answers) {
      expect(error.extensions).toEqual({ code: 'INTERNAL_SERVER_ERROR' });
      const [, requestId] = /^Unexpected error. Its request id is (\S+)\.$/.exec(error.message);
      expect(server.logs.find((entry) => entry.requestId === requestId).err.message).toContain('compute_clusters');
    }
  });

  test('a document is bounded in depth, aliases, fields and tokens', async () => {
    const nested = (depth) =>
      `{ viewer { organization { ${'users { nodes { organization { '.repeat(depth)} id ${'} } } '.repeat(depth)} } } }`;
    const aliased = (count) =>
      `{ ${range(count)
        .map((index) => `a${index}: __typename`)
        .join(' ')} }`;
    const doubling = `{ ...F0 } ${range(40)
      .map((index) => `fragment F${index} on Query { ...F${index + 1} ...F${index + 1} }`)
      .join(' ')}`;
    expect([await code(nested(5)), await code(aliased(200))]).toEqual([undefined, undefined]);
    for (const query of [nested(6), nested(4000), aliased(201), doubling])
      expect(await code(query)).toBe('BAD_USER_INPUT');
    expect(await code(`{ users(first: [${'1 '.repeat(50_000)}]) { totalCount } }`)).toBe('GRAPHQL_PARSE_FAILED');
  });

  test('a request that takes too long is told TIMEOUT, and its SQL stops', async () => {
    const { address } = server.database;
    const id = await add(admin, 'Organization', { name: 'Before' });
    const release = await holdLocks(address, `SELECT * FROM organizations WHERE id = '${id}' FOR UPDATE`);
    expect(await code(`mutation { updateOrganization(id: "${id}", input: { name: "After" }) { id } }`)).toBe('TIMEOUT');
    await expect.poll(() => sessionsRunning(address, 'UPDATE')).toBe(0);
    await release();
    expect(await admin.one(`{ organization(id: "${id}") { name } }`)).toEqual({ name: 'Before' });
  });
});

test.each(['x-api-key', 'X-API-KEY', 'AUTHORIZATION'])('connectionParams may spell the credential %s', async (name) => {
  const socket = admin.socket({
    connectionParams: { [name]: name.startsWith('A') ? `Bearer ${ADMIN_KEY}` : ADMIN_KEY },
  });
  expect((await socket.iterate({ query: '{ viewer { role } }' }).next()).value).toEqual({
    data: { viewer: { role: 'ADMIN' } },
  });
});

test('a body or a message over 8 MiB is refused', async () => {
  const padding = 'x'.repeat(8 * 2 ** 20);
  const body = JSON.stringify({ query: '{ __typename }', variables: { padding } });
  expect(
    (await admin.fetch('/graphql', { method: 'POST', headers: { 'Content-Type': 'application/json' }, body })).status,
  ).toBe(413);
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/graphql`, 'graphql-transport-ws');
  await once(socket, 'open');
  socket.send(body);
  expect((await once(socket, 'close'))[0]).toBe(1009);
});

test('a client that pings and never reads is dropped', async () => {
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/graphql`, 'graphql-transport-ws');
  await once(socket, 'open');
  // Or a slow machine would reach the deadline for this first, and the pings would go unanswered.
  socket.send(JSON.stringify({ type: 'connection_init', payload: admin.headers }));
  await once(socket, 'message');
  socket.on('error', () => {}).pause();
  const ping = JSON.stringify({ type: 'ping', payload: { padding: 'x'.repeat(2 ** 22) } });
  let failure;
  for (let sent = 0; sent < 40 && !failure; sent++)
    failure = await new Promise((resolve) => socket.send(ping, resolve));
  expect(failure).toBeInstanceOf(Error);
});

test('a request that offers an upgrade to HTTP/2 is served over HTTP/1.1', async () => {
  const headers = {
    Connection: 'Upgrade, HTTP2-Settings',
    Upgrade: 'h2c',
    'HTTP2-Settings': '',
    'Content-Type': 'application/json',
    ...admin.headers,
  };
  const sending = request(`${server.url}/graphql`, { method: 'POST', headers }).end('{"query":"{ viewer { role } }"}');
  expect(await json((await once(sending, 'response'))[0])).toEqual({ data: { viewer: { role: 'ADMIN' } } });
});

test('an event that can never be read in time ends its subscription, and is there to resume with', async () => {
  const { pi, allocationId } = await seedOrganization(admin);
  const after = await admin.one('{ eventCursor }');
  await add(pi, 'Request', { allocationId, requestedSuAmount: '1' });
  const query = `subscription { changeRequestEvents(after: "${after}") { changeRequest { changeStatus } } }`;
  const release = await holdLocks(server.database.address, 'LOCK TABLES change_requests WRITE');
  expect(await admin.codeOver('ws', query)).toBe('TIMEOUT');
  await release();
  const resumed = admin.stream('ws', query);
  await expect.poll(() => resumed.values).toEqual([{ changeRequest: { changeStatus: 'PENDING' } }]);
});

test.each(['sse', 'ws'])('over %s, a subscription whose field is skipped is refused', async (transport) => {
  expect(await admin.codeOver(transport, 'subscription { events @skip(if: true) { id } }')).toBe('BAD_USER_INPUT');
});

test('a socket holds 200 subscriptions, and one that ends makes room', async () => {
  const socket = admin.socket();
  const refusals = [];
  const subscribe = () =>
    socket.subscribe(
      { query: 'subscription { changeRequestEvents { id } }' },
      { next() {}, complete() {}, error: (errors) => refusals.push(errors[0]?.message) },
    );
  const [stopFirst] = range(201).map(subscribe);
  await expect.poll(() => admin.metric('allot_subscriptions')).toBe(200);
  stopFirst();
  await expect.poll(() => admin.metric('allot_subscriptions')).toBe(199);
  subscribe();
  await expect.poll(() => admin.metric('allot_subscriptions')).toBe(200);
  expect(refusals).toEqual(['A socket holds at most 200 subscriptions.']);
  await socket.dispose();
  await expect.poll(() => admin.metric('allot_subscriptions')).toBe(0);
});

test('subscriptions that share a result each get it under their own id, whatever its characters', async () => {
  const { pi, allocationId } = await seedOrganization(admin);
  const after = await admin.one('{ eventCursor }');
  const query = `subscription { changeRequestEvents(after: "${after}") { changeRequest { requestedSuAmount } } }`;
  const ids = ['1', '","payload":"\\', 'é\n😀'];
  const unused = [...ids];
  const socket = admin.socket({ generateID: () => unused.shift() });
  const received = ids.map(() => {
    const amounts = [];
    const next = ({ data }) => amounts.push(data.changeRequestEvents.changeRequest.requestedSuAmount);
    socket.subscribe({ query }, { next, complete() {}, error: (error) => amounts.push(error) });
    return amounts;
  });
  for (const requestedSuAmount of ['1', '2']) await add(pi, 'Request', { allocationId, requestedSuAmount });
  await expect.poll(() => received).toEqual(ids.map(() => ['1', '2']));
  await socket.dispose();
  await expect.poll(() => admin.metric('allot_subscriptions')).toBe(0);
});

test('mutations over GET, and from origins that are not allowed, are refused', async () => {
  expect((await admin.fetch(`/graphql?${new URLSearchParams({ query: CREATE })}`)).status).toBe(405);
  const foreign = { Origin: 'https://elsewhere.example' };
  expect(await admin.code(CREATE, {}, foreign)).toBe('FORBIDDEN');
  expect((await admin.fetch('/tenants/a/billing-files', { method: 'POST', headers: foreign })).status).toBe(403);
  class ForeignSocket extends WebSocket {
    constructor(url, protocol) {
      super(url, protocol, { headers: foreign });
    }
  }
  const { value } = await admin.socket({ webSocketImpl: ForeignSocket }).iterate({ query: CREATE }).next();
  expect(value.errors[0].extensions).toEqual({ code: 'FORBIDDEN' });

  for (const Origin of ['https://portal.example.edu', server.url])
    expect(await admin.code(CREATE, {}, { Origin })).toBeUndefined();
  const preflight = async (Origin) =>
    (await nobody.fetch('/graphql', { method: 'OPTIONS', headers: { Origin } })).headers.get(
      'access-control-allow-origin',
    );
  expect([await preflight('https://portal.example.edu'), await preflight(foreign.Origin)]).toEqual([
    'https://portal.example.edu',
    null,
  ]);
});

test("the log has each request under the caller's id, and no secret", async () => {
  await admin.one(
    'mutation Issue { createApiKey(input: { name: "k", role: ADMIN }) { secret } }',
    {},
    { 'X-Request-Id': 'trace-1' },
  );
  expect(server.logs.at(-1)).toMatchObject({
    requestId: 'trace-1',
    kind: 'mutation',
    operation: 'Issue',
    outcome: 'OK',
  });
  expect(JSON.stringify(server.logs)).not.toMatch(new RegExp(`${ADMIN_KEY}|allot_[\\w-]{43}`));
});

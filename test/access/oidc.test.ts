import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Client } from '../support/client.js';
import { add, addUser, unique } from '../support/seed.js';
import { useServer } from '../support/server.js';

const VIEWER = '{ viewer { role user { id } } }';
const EVENTS = 'subscription { changeRequestEvents { id } }';
const published = [];
let issuer;
let signing;
let isUp = true;

const provider = createServer((request, response) => {
  if (!isUp) return response.writeHead(503).end();
  response.end(JSON.stringify(request.url === '/keys' ? { keys: published } : { issuer, jwks_uri: `${issuer}/keys` }));
});
afterAll(() => provider.close().closeAllConnections());

async function rotate() {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  signing = { kid: unique('key'), privateKey };
  published.splice(0, 1, { ...(await exportJWK(publicKey)), kid: signing.kid });
}

const server = useServer(async () => {
  await once(provider.listen(0, '127.0.0.1'), 'listening');
  issuer = `http://127.0.0.1:${provider.address().port}`;
  return { OIDC_ISSUER: issuer, OIDC_AUDIENCE: 'allot' };
});
const { admin } = server;
beforeAll(rotate);

const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const claimsFor = (email, rest) => ({
  iss: issuer,
  aud: 'allot',
  exp: inSeconds(600),
  email,
  email_verified: true,
  ...rest,
});

class Bearer extends Client {
  get headers() {
    return { Authorization: `Bearer ${this.secret}` };
  }
}

async function bearer(email, claims = {}, { kid, privateKey } = signing) {
  return new Bearer(
    server,
    await new SignJWT(claimsFor(email, claims)).setProtectedHeader({ alg: 'ES256', kid }).sign(privateKey),
  );
}

async function newUser(fields) {
  const email = `${unique('sso')}@example.edu`;
  return { email, id: await addUser(admin, await add(admin, 'Organization', { name: 'Org' }), { email, ...fields }) };
}

test('an issuer that is down is UNAVAILABLE, until it is back', async () => {
  const client = await bearer((await newUser()).email);
  isUp = false;
  expect(await client.code(VIEWER)).toBe('UNAVAILABLE');
  isUp = true;
  expect(await client.code(VIEWER)).toBeUndefined();
});

test('a token is the user with its verified email, in their stored role', async () => {
  for (const role of [undefined, 'ORG_ADMIN']) {
    const { id, email } = await newUser({ role });
    expect(await (await bearer(email.toUpperCase(), { role: 'ADMIN' })).one(VIEWER)).toEqual({
      role: role ?? 'MEMBER',
      user: { id },
    });
  }
});

test('any flaw in a token makes its bearer a stranger', async () => {
  const { email } = await newUser();
  const flawed = [
    { email_verified: false },
    { email_verified: undefined },
    { aud: 'other' },
    { iss: 'https://other.example' },
    { exp: inSeconds(-5) },
    { exp: undefined },
    { email: 'unknown@example.edu' },
  ];
  const clients = [
    ...(await Promise.all(flawed.map((claims) => bearer(email, claims)))),
    await bearer(email, {}, { kid: signing.kid, ...(await generateKeyPair('ES256')) }),
    new Bearer(server, new UnsecuredJWT(claimsFor(email)).encode()),
    new Bearer(server, 'a.b.c'),
  ];
  for (const client of clients) expect(await client.code(VIEWER)).toBe('UNAUTHENTICATED');
});

test("after a rotation the issuer's new key works, and the withdrawn one does not", async () => {
  const { email } = await newUser();
  const old = await bearer(email);
  await old.one(VIEWER);
  await rotate();
  const fresh = await bearer(email);
  await expect.poll(() => fresh.code(VIEWER)).toBeUndefined();
  expect(await old.code(VIEWER)).toBe('UNAUTHENTICATED');
});

test('a socket closes when its token expires, even one that is idle', async () => {
  const client = await bearer((await newUser()).email, { exp: inSeconds(3) });
  const closed = new Promise((resolve) => client.socket({ lazy: false, onNonLazyError() {}, on: { closed: resolve } }));
  const stream = client.stream('sse', EVENTS);
  expect((await closed).code).toBe(4403);
  await expect.poll(() => stream.errors[0]?.extensions.code).toBe('UNAUTHENTICATED');
});

test('a subscription ends when its user loses their role', async () => {
  const { id, email } = await newUser({ role: 'ADMIN' });
  const stream = (await bearer(email)).stream('sse', EVENTS);
  await expect.poll(() => admin.metric('allot_subscriptions')).toBe(1);
  await admin.one(`mutation { updateUser(id: "${id}", input: { role: MEMBER }) { id } }`);
  await expect.poll(() => stream.errors[0]?.extensions.code, { timeout: 5000 }).toBe('UNAUTHENTICATED');
});

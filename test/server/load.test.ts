import { expect, onTestFinished, test } from 'vitest';
import { holdLocks, sessionsRunning } from '../support/database.js';
import { range, signIn } from '../support/seed.js';
import { TestServer } from '../support/server.js';

const BLOCKED = 'mutation { setPlatformMemoryLimit(memoryGb: 8) }';

async function started(settings) {
  const server = await new TestServer().start(settings);
  onTestFinished(() => server.stop());
  return server;
}

async function block({ admin, database: { address } }, count) {
  const release = await holdLocks(address, 'SELECT * FROM platform_capacity FOR UPDATE');
  const answers = Promise.all(range(count).map(() => admin.one(BLOCKED)));
  await expect.poll(() => sessionsRunning(address, 'platform_capacity')).toBe(count);
  return { release, answers };
}

test('a caller who exceeds the rate is refused on every transport, and others are not', async () => {
  const { admin } = await started({ RATE_LIMIT_PER_SECOND: '1' });
  const eager = await signIn(admin, { name: 'eager', role: 'ADMIN' });
  const responses = await Promise.all(range(12).map(() => eager.fetch('/graphql?query={__typename}')));
  expect(responses.filter(({ status }) => status === 200).length).toBeLessThan(6);
  expect(responses.find(({ status }) => status === 429).headers.get('retry-after')).toBe('1');
  for (const transport of ['ws', 'http']) {
    expect(await Promise.all(range(6).map(() => eager.codeOver(transport, '{ __typename }')))).toContain('UNAVAILABLE');
  }
  expect(await admin.code('{ viewer { role } }')).toBeUndefined();
});

test('overload is shed, not queued', async () => {
  const server = await started({ MAX_CONCURRENT_REQUESTS: '3' });
  const { release, answers } = await block(server, 3);
  for (const transport of ['http', 'ws'])
    expect(await server.admin.codeOver(transport, '{ viewer { role } }')).toBe('UNAVAILABLE');
  expect((await server.nobody.fetch('/healthz')).status).toBe(200);
  await release();
  expect(await answers).toEqual([8, 8, 8]);
});

test('stopping lets a running request finish, and sends subscribers away to reconnect', async () => {
  const server = await started({});
  const streams = ['ws', 'sse'].map((transport) =>
    server.admin.stream(transport, 'subscription { changeRequestEvents { id } }'),
  );
  await expect.poll(() => server.admin.metric('allot_subscriptions')).toBe(2);
  const { release, answers } = await block(server, 1);
  const socket = server.admin.socket({ lazy: false, onNonLazyError() {} });
  const ask = async () => (await socket.iterate({ query: '{ __typename }' }).next()).value;
  await ask();
  const stopped = server.stop();
  await expect(ask()).rejects.toMatchObject([{ extensions: { code: 'UNAVAILABLE' } }]);
  await release();
  expect(await answers).toEqual([8]);
  await stopped;
  await expect
    .poll(() => streams.map(({ end }) => end))
    .toEqual([expect.objectContaining({ code: 1001 }), expect.any(Error)]);
});

import { graphql, parse } from 'graphql';
import { beforeAll, expect, test } from 'vitest';
import { SYSTEM } from '../../src/access/viewer.js';
import { GraphContext } from '../../src/graphql/context.js';
import { executeIn } from '../../src/server/operations/execution/execution.js';
import { schema } from '../../src/server/schema.js';
import { RecordUsageDocument } from '../generated/graphql.js';
import { rowsReadBy } from '../support/database.js';
import { add, addPricedResource, addUser, range, seedOrganization, usage } from '../support/seed.js';
import { useServer } from '../support/server.js';

const server = useServer({ RUN_MODE: 'api' });
const { admin } = server;
const allocationIds = [];
let org;

beforeAll(async () => {
  org = await seedOrganization(admin);
  for (const index of range(110)) {
    const projectId = await add(admin, 'Project', { title: `Project ${index}`, piId: org.pi.userId });
    const allocationId = await add(admin, 'Allocation', { projectId, clusterId: org.clusterId, name: 'A' });
    await add(admin, 'Membership', { allocationId, userId: await addUser(admin, org.organizationId) });
    allocationIds.push(allocationId);
  }
});

test('a page has 100 rows unless told otherwise, and 1 to 1,000', async () => {
  const page = await admin.one('{ projects { totalCount nodes { id } pageInfo { hasNextPage hasPreviousPage } } }');
  expect(page).toMatchObject({
    totalCount: 111,
    nodes: { length: 100 },
    pageInfo: { hasNextPage: true, hasPreviousPage: false },
  });
  for (const first of [0, -1, 1001]) {
    expect(await admin.error(`{ projects(first: ${first}) { totalCount } }`)).toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'first',
    });
  }
});

test("a cursor that is made up, or another list's, is refused", async () => {
  const { pageInfo } = await admin.one('{ users(first: 1) { pageInfo { endCursor } } }');
  for (const after of ['nonsense', pageInfo.endCursor, Buffer.from('projects:1 OR 1').toString('base64url')]) {
    expect(await admin.error(`{ projects(after: "${after}") { totalCount } }`)).toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'after',
    });
  }
});

test('paging crosses ties and null sort values without a skip or a repeat', async () => {
  const starts = ['2026-02-01T00:00:00Z', null, '2026-01-01T00:00:00Z', '2026-02-01T00:00:00Z', null];
  const ids = [];
  for (const startTime of starts) {
    ids.push(
      await add(admin, 'Membership', {
        allocationId: org.allocationId,
        userId: await addUser(admin, org.organizationId),
        startTime,
      }),
    );
  }
  const query = `query ($after: String) { computeAllocation(id: "${org.allocationId}") {
    memberships(first: 1, after: $after) { edges { cursor node { id } } pageInfo { hasNextPage startCursor endCursor } } } }`;
  const seen = [];
  for (let pageInfo = { hasNextPage: true, endCursor: null }; pageInfo.hasNextPage; ) {
    const { memberships } = await admin.one(query, { after: pageInfo.endCursor });
    ({ pageInfo } = memberships);
    expect(memberships.edges[0].cursor).toBe(pageInfo.startCursor);
    seen.push(memberships.edges[0].node.id);
  }
  expect(seen).toEqual([org.membershipId, ids[1], ids[4], ids[2], ids[0], ids[3]]);
});

test.each(['admin', 'orgAdmin', 'pi'])(
  'a nested page takes as many statements for 100 projects as for 5, as %s',
  async (role) => {
    const page = (first) => () =>
      (org[role] ?? admin).one(`{ projects(first: ${first}) { nodes { pi { email }
      allocations { totalCount nodes { latestDiff { id } memberships { nodes { user { email } } } } } } } }`);
    const few = await admin.statementsDuring(page(5));
    expect(few).toBe(role === 'admin' ? 6 : 7);
    expect(await admin.statementsDuring(page(100))).toBe(few);
  },
);

test('lists that are too long for the quick way of reading are cut for each parent all the same', async () => {
  const ids = allocationIds.slice(20, 22);
  const resourceId = await addPricedResource(admin, ids, {}, '1');
  const records = [250, 3].flatMap((count, index) =>
    range(count).map((job) => usage({ allocationId: ids[index], resourceId }, { externalId: `job-${job}` })),
  );
  await admin.one(RecordUsageDocument, { records });
  const { allocations } = await admin.one(
    `{ computeResource(id: "${resourceId}") { allocations { nodes { usage { nodes { externalId } pageInfo { hasNextPage } } } } } }`,
  );
  expect(allocations.nodes.map((node) => node.usage)).toEqual(
    [100, 3].map((count) => ({
      nodes: range(count).map((job) => ({ externalId: `job-${job}` })),
      pageInfo: { hasNextPage: count === 100 },
    })),
  );
});

test('totalCount is counted only when asked for, and by itself reads no page', async () => {
  const statements = (fields) => admin.statementsDuring(() => admin.one(`{ projects { ${fields} } }`));
  expect([
    await statements('nodes { id }'),
    await statements('totalCount'),
    await statements('totalCount nodes { id } edges { cursor }'),
  ]).toEqual([1, 1, 2]);
});

test('usage(first: 5) under a list reads about 5 rows an allocation, and a balance reads none', async () => {
  const busy = allocationIds.slice(0, 10);
  const resourceId = await addPricedResource(admin, busy, {}, '1');
  await admin.one(RecordUsageDocument, {
    records: busy.flatMap((allocationId) => range(500).map(() => usage({ allocationId, resourceId }))),
  });

  let data;
  const read = await rowsReadBy(server, async (db) => {
    ({ data } = await graphql({
      schema,
      source: `{ computeResource(id: "${resourceId}") { allocations { nodes { usedSuAmount usage(first: 5) { nodes { id } } } } } }`,
      contextValue: new GraphContext({}, db, SYSTEM, new AbortController().signal),
    }));
  });

  expect(data.computeResource.allocations.nodes.map((node) => [node.usedSuAmount, node.usage.nodes.length])).toEqual(
    Array(10).fill(['500', 5]),
  );
  // Six usage rows each, to know of a next page, and the allocations with their attachments; some again from a temporary table.
  expect(read).toBeGreaterThanOrEqual(50);
  expect(read).toBeLessThan(300);
});

test('nested pages cannot multiply past the limit on rows', async () => {
  const projects = (inner) => `projects(first: 1000) { nodes { ${inner} } }`;
  expect(await admin.error(`{ ${projects(`pi { ${projects(`pi { ${projects('id')} }`)} }`)} }`)).toMatchObject({
    code: 'BAD_USER_INPUT',
    message: expect.stringContaining('more than 100000 rows'),
  });
});

test('rows that are read and not listed count too', async () => {
  const ids = allocationIds.slice(30, 40);
  const resourceId = await addPricedResource(admin, ids, {}, '1');
  await admin.one(RecordUsageDocument, {
    records: ids.flatMap((allocationId) => range(500).map(() => usage({ allocationId, resourceId }))),
  });
  const heavy = range(45).map((index) => `a${index}: usage(first: ${1000 - index}) { pageInfo { hasNextPage } }`);
  expect((await admin.error(`{ computeAllocations { nodes { ${heavy.join(' ')} } } }`)).message).toContain(
    'more than 100000 rows',
  );
});

test('a list reads the columns that are selected, and all of them for a field that does not say what it reads', async () => {
  async function statementsFor(selection) {
    const [db, statements] = [server.app.database.session(), []];
    function rows(query) {
      statements.push(query.sql.split(' FROM')[0]);
      return db.rows(query);
    }
    const ctx = new GraphContext({}, { ...db, rows }, SYSTEM, new AbortController().signal);
    const document = parse(`{ projects(first: 2) { ${selection} } }`);
    expect((await executeIn(ctx, { schema, document }, { values: 0, bytes: 0 })).errors).toBeUndefined();
    return statements.map((select) =>
      [...select.matchAll(/\.`?(\w+|\*)/g)]
        .map(([, name]) => name)
        .sort()
        .join(),
    );
  }
  expect(await statementsFor('pageInfo { endCursor } nodes { title } edges { cursor node { origination } }')).toEqual([
    'origination,seq,title',
  ]);
  expect(await statementsFor('nodes { allocations { nodes { name } } }')).toEqual(['id,seq', 'name,projectId,seq']);
  expect(await statementsFor('nodes { allocations { nodes { remainingSuAmount } } }')).toEqual(['id,seq', '*']);
});

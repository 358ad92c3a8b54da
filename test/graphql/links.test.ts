import { isObjectType } from 'graphql';
import { beforeAll, expect, test } from 'vitest';
import { schema } from '../../src/server/schema.js';
import { add, addUser, seedOrganization } from '../support/seed.js';
import { useServer } from '../support/server.js';

const server = useServer({ RUN_MODE: 'api' });
const { admin } = server;
let org;

beforeAll(async () => {
  org = await seedOrganization(admin);
  const second = await add(admin, 'Allocation', { projectId: org.projectId, clusterId: org.clusterId, name: 'B' });
  const former = await addUser(admin, org.organizationId);
  for (const userId of [former, org.member.userId]) await add(admin, 'Membership', { allocationId: second, userId });
  await admin.one(`mutation { updateUser(id: "${former}", input: { isActive: false }) { id } }`);
  await add(org.pi, 'Request', { allocationId: second, requestedSuAmount: '5' });
  const decided = await add(org.member, 'Request', { allocationId: org.allocationId, requestedSuAmount: '2000' });
  await admin.one(`mutation { rejectChangeRequest(id: "${decided}", comment: "No") { id } }`);
});

/** Lists that are cut short are read by a union, which joins nothing. */
async function bothWays(client, list, selection, args = '') {
  const read = (first) =>
    client.one(
      `{ project(id: "${org.projectId}") { allocations { nodes { ${list}(first: ${first} ${args}) { ${selection} } } } } }`,
    );
  const [joined, apart] = [await read(100), await read(99)];
  expect(joined).toEqual(apart);
  return {
    rows: joined.allocations.nodes.flatMap((allocation) => allocation[list].nodes),
    saved: (await admin.statementsDuring(() => read(99))) - (await admin.statementsDuring(() => read(100))),
  };
}

test('a joined row serves every selection of it, with its booleans, times and decimals', async () => {
  const { rows, saved } = await bothWays(
    org.pi,
    'memberships',
    `nodes { status user { email middleName } same: user { isActive organization { name } } }
     edges { node { user { firstName } allocation { startTime usedSuAmount } } }`,
  );
  expect(rows.filter(({ status }) => status === 'INACTIVE')).toMatchObject([{ same: { isActive: false } }]);
  expect(saved).toBe(1);
});

test('nothing is joined where one selection needs the whole row', async () => {
  const selection = 'nodes { allocation { name } whole: allocation { remainingSuAmount } }';
  const { rows, saved } = await bothWays(admin, 'memberships', selection);
  expect([rows[0].whole.remainingSuAmount, saved]).toEqual(['1000', 0]);
});

test('an empty key gives null, and a row under a rule is joined only for ADMIN', async () => {
  const selection = 'nodes { requester { id } approver { id } }';
  const [asAdmin, asPi] = [
    await bothWays(admin, 'changeRequests', selection),
    await bothWays(org.pi, 'changeRequests', selection),
  ];
  expect(asAdmin.rows.at(-1)).toEqual({ requester: { id: org.pi.userId }, approver: null });
  expect([asAdmin.saved, asPi.saved]).toEqual([1, 0]);
});

test('every reference names a unique column, so that joining it repeats no row', async () => {
  const unique = await server.rows(`
    SELECT CONCAT(table_name, '.', MIN(column_name)) AS name FROM information_schema.statistics
    WHERE table_schema = DATABASE() AND non_unique = 0 GROUP BY table_name, index_name HAVING COUNT(*) = 1`);
  const targets = Object.values(schema.getTypeMap())
    .filter(isObjectType)
    .flatMap((type) => Object.values(type.getFields()))
    .flatMap(({ extensions }) => extensions.batching?.follows ?? [])
    .map(({ entity, to }) => `${entity.table}.${to}`);
  expect(targets).toContain('users.id');
  expect(targets.filter((target) => !unique.some(({ name }) => name === target))).toEqual([]);
});

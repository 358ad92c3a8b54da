import { beforeAll, expect, test } from 'vitest';
import * as gql from '../generated/graphql.js';
import { add, addUser, seedOrganization } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { addTenant, TestTenant } from '../support/tenants.js';

// What each role may do within its own organization. sweep.test.ts covers the roles of another.

const { admin } = useServer();
const ROLES = ['orgAdmin', 'pi', 'member', 'colleague'];
let own;
let other;
let tenant;

beforeAll(async () => {
  [own, other] = [await seedOrganization(admin), await seedOrganization(admin)];
  await add(admin, 'Membership', { allocationId: own.allocationId, userId: other.member.userId });
  tenant = await addTenant(admin, { focus: {} }, { organizationId: own.organizationId });
});

const asEach = async (work) => {
  const outcomes = [];
  for (const role of ROLES) outcomes.push(await work(own[role]));
  return outcomes;
};

test.each([
  ['projects', [1, 1, 1, 0]],
  ['computeAllocations', [1, 1, 1, 0]],
  ['users', [5, 5, 5, 4]],
  ['organizations', [2, 2, 2, 2]],
  ['tenants', [1, 0, 0, 0]],
  ['apiKeys', [4, 0, 0, 0]],
])('ORG_ADMIN, the PI, a member and a colleague see this many %s: %j', async (list, counts) => {
  const pages = await asEach((client) => client.one(`{ ${list} { totalCount nodes { id } } }`));
  expect(pages.map(({ totalCount, nodes }) => [totalCount, nodes.length])).toEqual(
    counts.map((count) => [count, count]),
  );
});

test('a guest from another organization is seen, but is no way into it', async () => {
  const path = `{ user(id: "${other.member.userId}") { memberships { nodes { allocation { id } } } organization { users { totalCount } projects { totalCount } } } }`;
  for (const client of [own.orgAdmin, own.member]) {
    expect(await client.one(path)).toEqual({
      memberships: { nodes: [{ allocation: { id: own.allocationId } }] },
      organization: { users: { totalCount: 1 }, projects: { totalCount: 0 } },
    });
  }
  expect(await own.orgAdmin.code(`mutation { updateUser(id: "${other.member.userId}", input: {}) { id } }`)).toBe(
    'FORBIDDEN',
  );
  expect(await other.member.one(`{ project(id: "${own.projectId}") { pi { id } } }`)).toEqual({
    pi: { id: own.pi.userId },
  });
});

test("a guest's own ORG_ADMIN cannot borrow their place, by a key or by their email", async () => {
  const { userId } = other.member;
  expect(await other.orgAdmin.code(gql.AddApiKeyDocument, { input: { name: 'k', role: 'MEMBER', userId } })).toBe(
    'FORBIDDEN',
  );
  expect(
    await other.orgAdmin.code(`mutation { updateUser(id: "${userId}", input: { email: "mine@example.edu" }) { id } }`),
  ).toBe('FORBIDDEN');
});

test('a list in which one row fails and another is forbidden leaves no failure unhandled', async () => {
  const query =
    '{ organizations { nodes { capacityCalendar(from: "2027-01-01T00:00:00Z", to: "2028-01-01T00:00:00Z") { reservedGb } } } }';
  expect(await own.member.code(query)).toBeOneOf(['BAD_USER_INPUT', 'FORBIDDEN']);
});

test('what is seen but may not be done is FORBIDDEN, and what is not seen is not found', async () => {
  const codes = (mutation) => asEach((client) => client.code(`mutation { ${mutation} }`));
  const [F, N] = ['FORBIDDEN', 'NOT_FOUND'];
  expect(await codes(`updateProject(id: "${own.projectId}", input: {}) { id }`)).toEqual([undefined, F, F, N]);
  expect(await codes(`updateUser(id: "${own.member.userId}", input: {}) { id }`)).toEqual([undefined, F, F, F]);
  expect(await codes(`updateComputeAllocation(id: "${own.allocationId}", input: {}) { id }`)).toEqual([F, F, F, N]);
  expect(await codes(`deleteComputeAllocation(id: "${own.allocationId}")`)).toEqual([F, F, F, N]);
  expect(await codes(`updateMembership(id: "${own.membershipId}", input: {}) { id }`)).toEqual([
    undefined,
    undefined,
    F,
    N,
  ]);
  expect(
    await codes(`setOrganizationMemoryLimit(organizationId: "${own.organizationId}", maxMemoryGb: 1) { id }`),
  ).toEqual([F, F, F, F]);
  expect(await codes(`updateTenant(name: "${tenant.name}", input: {}) { id }`)).toEqual([F, N, N, N]);
  expect(await codes(`runPipeline(tenantName: "${tenant.name}") { __typename }`)).toEqual([undefined, N, N, N]);
  expect(await asEach(async (client) => (await new TestTenant(client, tenant.name).export()).status)).toEqual([
    200, 404, 404, 404,
  ]);
  expect(await asEach(async (client) => (await client.fetch('/metrics')).status)).toEqual([403, 403, 403, 403]);
  expect(await own.orgAdmin.one(`{ tenant(name: "${tenant.name}") { sourceSettings } }`)).toEqual({
    sourceSettings: null,
  });
});

test('a PI adds only users whom they can see', async () => {
  const invite = (userId) =>
    own.pi.code(gql.AddMembershipDocument, { input: { allocationId: own.allocationId, userId } });
  expect([await invite(await addUser(admin, own.organizationId)), await invite(other.colleague.userId)]).toEqual([
    undefined,
    'BAD_USER_INPUT',
  ]);
});

test('a membership opens the project only while it is active and within its times', async () => {
  const { member, membershipId, projectId, allocationId, pi } = await seedOrganization(admin);
  const requestId = await add(member, 'Request', { allocationId, requestedSuAmount: '1' });
  for (const input of [
    'status: INACTIVE',
    'status: ACTIVE, startTime: "2099-01-01T00:00:00Z"',
    'startTime: null, endTime: "2020-01-01T00:00:00Z"',
  ]) {
    await admin.one(`mutation { updateMembership(id: "${membershipId}", input: { ${input} }) { id } }`);
    expect(
      await member.data(`{ project(id: "${projectId}") { id } changeRequest(id: "${requestId}") { id } }`),
    ).toEqual({ project: null, changeRequest: null });
  }
  expect(await pi.one(`{ changeRequest(id: "${requestId}") { requester { id } } }`)).toEqual({
    requester: { id: member.userId },
  });
});

import { describe, expect, test } from 'vitest';
import * as gql from '../generated/graphql.js';
import { add, addUser, refusal, seedOrganization, usage } from '../support/seed.js';
import { useServer } from '../support/server.js';

const { admin } = useServer();
const badField = (field) => ({ code: 'BAD_USER_INPUT', field });
const remove = (kind, id) => `mutation { delete${kind}(id: "${id}") }`;
const ids = ({ nodes }) => nodes.map(({ id }) => id);
const YEAR = { startTime: '2026-01-01T00:00:00Z', endTime: '2027-01-01T00:00:00Z' };

test('from an organization to an allocation with a priced resource and a diff, and back', async () => {
  const organizationId = await add(admin, 'Organization', {
    name: 'University of Example',
    originatedId: 'ACCESS-ORG-001',
  });
  const piId = await addUser(admin, organizationId, { email: 'ada@example.edu' });
  const projectId = await add(admin, 'Project', {
    title: 'Climate',
    origination: 'ACCESS',
    originatedId: 'ACCESS-PRJ-9000',
    piId,
  });
  const clusterId = await add(admin, 'Cluster', { name: 'Delta' });
  const allocationId = await add(admin, 'Allocation', { projectId, clusterId, name: 'Q2', initialSuAmount: 100000 });
  const resourceId = await add(admin, 'Resource', { name: 'GPU B200', resourceType: 'GPU', resourceAmount: 8 });
  await admin.one(gql.AttachDocument, { allocationId, resourceId });
  await add(admin, 'Rate', {
    resourceId,
    rate: 2.0,
    startTime: '2000-01-01T00:00:00Z',
    endTime: '2100-01-01T00:00:00Z',
  });
  await add(admin, 'Diff', { allocationId, diffType: 'USAGE_UPDATE', newSuAmount: 90000, status: 'ACTIVE' });

  expect(
    await admin.one(`{ computeAllocation(id: "${allocationId}") {
      status remainingSuAmount latestDiff { newSuAmount } diffs { totalCount }
      cluster { allocations { nodes { id } } } project { origination pi { organization { originatedId } } allocations { nodes { id } } }
      resources { nodes { resourceAmount effectiveRate { rate resource { id } } allocations { nodes { id } } } } } }`),
  ).toEqual({
    status: 'ACTIVE',
    remainingSuAmount: '100000',
    latestDiff: { newSuAmount: '90000' },
    diffs: { totalCount: 1 },
    cluster: { allocations: { nodes: [{ id: allocationId }] } },
    project: {
      origination: 'ACCESS',
      pi: { organization: { originatedId: 'ACCESS-ORG-001' } },
      allocations: { nodes: [{ id: allocationId }] },
    },
    resources: {
      nodes: [
        {
          resourceAmount: 8,
          effectiveRate: { rate: '2', resource: { id: resourceId } },
          allocations: { nodes: [{ id: allocationId }] },
        },
      ],
    },
  });
});

test('a cluster needs a name that is unique in any case', async () => {
  const id = await add(admin, 'Cluster', { name: 'Phoenix' });
  expect(await refusal(admin, 'Cluster', { name: 'PHOENIX' })).toMatchObject({ code: 'CONFLICT', field: 'name' });
  expect(await refusal(admin, 'Cluster', { name: '' })).toMatchObject(badField('name'));
  expect(ids(await admin.one('{ computeClusters(name: "phoenix") { nodes { id } } }'))).toEqual([id]);
  expect(
    await admin.data(`{ a: computeCluster(id: "${id}") { name } b: computeCluster(id: "none") { name } }`),
  ).toEqual({ a: { name: 'Phoenix' }, b: null });
});

describe('allocations', () => {
  test('check their references, amount and window', async () => {
    const { projectId, clusterId } = await seedOrganization(admin);
    const valid = { projectId, clusterId, name: 'A' };
    expect(await refusal(admin, 'Allocation', { ...valid, projectId: 'none' })).toMatchObject(badField('projectId'));
    expect(await refusal(admin, 'Allocation', { ...valid, clusterId: 'none' })).toMatchObject(badField('clusterId'));
    expect(await refusal(admin, 'Allocation', { ...valid, initialSuAmount: '-1' })).toMatchObject(
      badField('initialSuAmount'),
    );
    expect(
      await refusal(admin, 'Allocation', { ...valid, startTime: YEAR.endTime, endTime: YEAR.startTime }),
    ).toMatchObject(badField('endTime'));
    const id = await add(admin, 'Allocation', { ...valid, ...YEAR });
    expect(await admin.one(`{ computeAllocation(id: "${id}") { initialSuAmount } }`)).toEqual({ initialSuAmount: '0' });
    expect(
      await admin.error(
        `mutation { updateComputeAllocation(id: "${id}", input: { endTime: "2025-01-01T00:00:00Z" }) { id } }`,
      ),
    ).toMatchObject(badField('endTime'));
  });

  test('keep all 38 digits of an amount, from a literal too', async () => {
    const { projectId, clusterId } = await seedOrganization(admin);
    const amount = '12345678901234567890.123456789012345678';
    const made = await admin.one(`mutation { createComputeAllocation(input: {
      projectId: "${projectId}", clusterId: "${clusterId}", name: "A", initialSuAmount: ${amount} }) { id grantedSuAmount } }`);
    expect(made.grantedSuAmount).toBe(amount);
    expect(await admin.one(`{ computeAllocation(id: "${made.id}") { remainingSuAmount } }`)).toEqual({
      remainingSuAmount: amount,
    });
  });

  test('a change of status, and no other change, appends a diff', async () => {
    const { allocationId, pi } = await seedOrganization(admin);
    const change = (input) =>
      admin.one(
        `mutation { updateComputeAllocation(id: "${allocationId}", input: ${input}) { diffs { nodes { diffType status newSuAmount } } } }`,
      );
    expect((await change('{ name: "Renamed", status: ACTIVE }')).diffs.nodes).toEqual([]);
    expect((await change('{ status: INACTIVE }')).diffs.nodes).toEqual([
      { diffType: 'ALLOCATION_STATUS_CHANGE', status: 'INACTIVE', newSuAmount: '1000' },
    ]);
    expect(
      await pi.data(
        '{ a: computeAllocations(status: ACTIVE) { totalCount } b: computeAllocations(status: INACTIVE, search: "NAMED") { totalCount } }',
      ),
    ).toEqual({
      a: { totalCount: 0 },
      b: { totalCount: 1 },
    });
  });

  test('take their attachments, memberships, diffs and requests with them, but not the events', async () => {
    const { allocationId, resourceId, membershipId, pi } = await seedOrganization(admin);
    const diffId = await add(admin, 'Diff', { allocationId, diffType: 'NOTE', status: 'ACTIVE' });
    const requestId = await add(pi, 'Request', { allocationId, requestedSuAmount: '5' });
    expect(await admin.one(remove('ComputeAllocation', allocationId))).toBe(allocationId);
    expect(
      await pi.data(`{ membership(id: "${membershipId}") { id } allocationDiff(id: "${diffId}") { id } changeRequest(id: "${requestId}") { id }
        computeResource(id: "${resourceId}") { allocations { totalCount } }
        changeRequestEvents(allocationId: "${allocationId}") { nodes { eventType changeRequest { id } } } }`),
    ).toEqual({
      membership: null,
      allocationDiff: null,
      changeRequest: null,
      computeResource: { allocations: { totalCount: 0 } },
      changeRequestEvents: { nodes: ['CREATED', 'DELETED'].map((eventType) => ({ eventType, changeRequest: null })) },
    });
    expect(await admin.code(remove('ComputeAllocation', allocationId))).toBe('NOT_FOUND');
  });

  test('cannot be deleted once they have usage, nor can the resource', async () => {
    const org = await seedOrganization(admin);
    await admin.one(gql.RecordUsageDocument, { records: [usage(org)] });
    expect(await admin.code(remove('ComputeAllocation', org.allocationId))).toBe('CONFLICT');
    expect(await admin.code(remove('ComputeResource', org.resourceId))).toBe('CONFLICT');
  });
});

describe('resources and rates', () => {
  test('a resource needs a name and a type, and can be changed', async () => {
    expect(await refusal(admin, 'Resource', { name: 'A', resourceType: '' })).toMatchObject(badField('resourceType'));
    expect(await refusal(admin, 'Resource', { name: 'A', resourceType: 'CPU', resourceAmount: -1 })).toMatchObject(
      badField('resourceAmount'),
    );
    const id = await add(admin, 'Resource', { name: 'A', resourceType: 'CPU', resourceAmount: 4, slurmTres: 'cpu' });
    expect(
      await admin.one(
        `mutation { updateComputeResource(id: "${id}", input: { resourceAmount: 0, slurmTres: null }) { name resourceAmount slurmTres } }`,
      ),
    ).toEqual({
      name: 'A',
      resourceAmount: 0,
      slurmTres: null,
    });
    expect(ids(await admin.one('{ computeResources { nodes { id } } }')).at(-1)).toBe(id);
  });

  test('a pair is attached once, and detached once', async () => {
    const { allocationId, resourceId } = await seedOrganization(admin);
    expect(await admin.error(gql.AttachDocument, { allocationId, resourceId })).toMatchObject({
      code: 'CONFLICT',
      message: 'Another attachment has this allocationId and resourceId.',
    });
    expect(await admin.error(gql.AttachDocument, { allocationId, resourceId: 'none' })).toMatchObject(
      badField('resourceId'),
    );
    expect(await admin.error(gql.AttachDocument, { allocationId: 'none', resourceId })).toMatchObject(
      badField('allocationId'),
    );
    const detach = `mutation { detachResource(allocationId: "${allocationId}", resourceId: "${resourceId}") { resources { totalCount } } }`;
    expect(await admin.one(detach)).toEqual({ resources: { totalCount: 0 } });
    expect(await admin.code(detach)).toBe('NOT_FOUND');
  });

  test('rates are checked, listed by start, and go with their resource', async () => {
    const { resourceId, allocationId } = await seedOrganization(admin);
    expect(await refusal(admin, 'Rate', { resourceId, rate: '-0.1', ...YEAR })).toMatchObject(badField('rate'));
    expect(await refusal(admin, 'Rate', { resourceId, rate: '1', ...YEAR, endTime: YEAR.startTime })).toMatchObject(
      badField('endTime'),
    );
    expect(await refusal(admin, 'Rate', { resourceId: 'none', rate: '1', ...YEAR })).toMatchObject(
      badField('resourceId'),
    );
    const id = await add(admin, 'Rate', { resourceId, rate: 0, ...YEAR, startTime: '1999-01-01T00:00:00Z' });
    expect(
      (await admin.one(`{ computeResource(id: "${resourceId}") { rates { nodes { rate } } } }`)).rates.nodes,
    ).toEqual([{ rate: '0' }, { rate: '2' }]);

    await admin.one(remove('ComputeResource', resourceId));
    expect(
      await admin.data(
        `{ resourceRate(id: "${id}") { id } computeAllocation(id: "${allocationId}") { resources { totalCount } } }`,
      ),
    ).toEqual({
      resourceRate: null,
      computeAllocation: { resources: { totalCount: 0 } },
    });
  });

  test('the effective rate holds from its start to just before its end, and the latest start wins', async () => {
    const resourceId = await add(admin, 'Resource', { name: 'A', resourceType: 'CPU' });
    await add(admin, 'Rate', {
      resourceId,
      rate: '3',
      startTime: '2026-06-01T00:00:00Z',
      endTime: '2026-07-01T00:00:00Z',
    });
    await add(admin, 'Rate', { resourceId, rate: '1', ...YEAR });
    const rateAt = async (at) =>
      (await admin.one(`{ computeResource(id: "${resourceId}") { effectiveRate(at: "${at}") { rate } } }`))
        .effectiveRate?.rate;
    const instants = [
      '2025-12-31T23:59:59.999Z',
      YEAR.startTime,
      '2026-06-01T00:00:00Z',
      '2026-07-01T00:00:00Z',
      YEAR.endTime,
    ];
    expect(await Promise.all(instants.map(rateAt))).toEqual([undefined, '1', '3', '1', undefined]);
    expect(await admin.code(`{ computeResource(id: "${resourceId}") { effectiveRate(at: "noon") { rate } } }`)).toBe(
      'BAD_USER_INPUT',
    );
  });
});

test('diffs default to 0 and now, keep the order of writing among equal times, and can be deleted', async () => {
  const { allocationId } = await seedOrganization(admin);
  const diff = (fields) => add(admin, 'Diff', { allocationId, diffType: 'NOTE', status: 'ACTIVE', ...fields });
  const tie = { timestamp: '2099-01-01T00:00:00Z' };
  for (const fields of [{ id: 'z', ...tie }, { id: 'a', ...tie }, { id: 'now' }]) await diff(fields);
  const read = () =>
    admin.one(`{ computeAllocation(id: "${allocationId}") { diffs { nodes { id } } latestDiff { id newSuAmount } } }`);
  expect(await read()).toEqual({
    diffs: { nodes: [{ id: 'now' }, { id: 'z' }, { id: 'a' }] },
    latestDiff: { id: 'a', newSuAmount: '0' },
  });
  await admin.one(remove('AllocationDiff', 'a'));
  expect((await read()).latestDiff.id).toBe('z');
  expect(await refusal(admin, 'Diff', { allocationId: 'none', diffType: 'NOTE', status: 'ACTIVE' })).toMatchObject(
    badField('allocationId'),
  );
  expect(await refusal(admin, 'Diff', { allocationId, diffType: '', status: 'ACTIVE' })).toMatchObject(
    badField('diffType'),
  );
});

describe('memberships', () => {
  test('are one a pair, default to ACTIVE, and are listed under the user by start', async () => {
    const { allocationId, projectId, clusterId, member, membershipId } = await seedOrganization(admin);
    expect(await refusal(admin, 'Membership', { allocationId, userId: member.userId })).toMatchObject({
      code: 'CONFLICT',
    });
    expect(await refusal(admin, 'Membership', { allocationId, userId: 'none' })).toMatchObject(badField('userId'));
    expect(await refusal(admin, 'Membership', { allocationId: 'none', userId: member.userId })).toMatchObject(
      badField('allocationId'),
    );
    const later = [];
    for (const startTime of ['2026-02-01T00:00:00Z', '2026-01-01T00:00:00Z']) {
      later.push(
        await add(admin, 'Membership', {
          allocationId: await add(admin, 'Allocation', { projectId, clusterId, name: 'B' }),
          userId: member.userId,
          startTime,
        }),
      );
    }
    const { user } = await member.one('{ viewer { user { memberships { nodes { id status } } } } }');
    expect(user.memberships.nodes).toEqual([membershipId, later[1], later[0]].map((id) => ({ id, status: 'ACTIVE' })));
  });

  test('in an update, 0 is a value, null clears, and a negative amount is refused', async () => {
    const { membershipId, pi } = await seedOrganization(admin);
    const change = (input) =>
      `mutation { updateMembership(id: "${membershipId}", input: ${input}) { allocationAmount status } }`;
    expect(await pi.one(change('{ allocationAmount: 0 }'))).toEqual({ allocationAmount: '0', status: 'ACTIVE' });
    expect(await pi.one(change('{ status: INACTIVE }'))).toEqual({ allocationAmount: '0', status: 'INACTIVE' });
    expect(await pi.one(change('{ allocationAmount: null }'))).toEqual({ allocationAmount: null, status: 'INACTIVE' });
    expect(await pi.error(change('{ allocationAmount: -1 }'))).toMatchObject(badField('allocationAmount'));
    expect(await pi.error(change('{ status: null }'))).toMatchObject(badField('status'));
    expect(await pi.one(remove('Membership', membershipId))).toBe(membershipId);
    expect(await pi.code(change('{}'))).toBe('NOT_FOUND');
  });
});

import { describe, expect, test } from 'vitest';
import { add, addUser, refusal, seedOrganization, signIn, unique } from '../support/seed.js';
import { useServer } from '../support/server.js';

const server = useServer();
const { admin } = server;
const update = (kind, fields) =>
  `mutation ($id: ID!, $input: Update${kind}Input!) { update${kind}(id: $id, input: $input) { ${fields} } }`;

describe('organizations', () => {
  test('get a UUID or keep a given id, which compares exactly', async () => {
    expect(await add(admin, 'Organization', { name: 'A' })).toMatch(/^[\da-f-]{36}$/);
    await add(admin, 'Organization', { id: 'Org-1', name: 'Upper' });
    await add(admin, 'Organization', { id: 'org-1', name: 'Lower' });
    expect(
      await admin.data('{ a: organization(id: "Org-1") { name } b: organization(id: "Org-1 ") { name } }'),
    ).toEqual({ a: { name: 'Upper' }, b: null });
    expect(await refusal(admin, 'Organization', { id: 'Org-1', name: 'Again' })).toMatchObject({
      code: 'CONFLICT',
      field: 'id',
    });
  });

  test('need a name, and an originatedId of their own', async () => {
    const id = await add(admin, 'Organization', { name: 'A', originatedId: 'ACCESS-1' });
    expect(await refusal(admin, 'Organization', { name: ' ' })).toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'name',
    });
    expect(await refusal(admin, 'Organization', { name: 'x'.repeat(256) })).toMatchObject({
      message: 'name must have at most 255 characters.',
    });
    expect(await refusal(admin, 'Organization', { name: 'B', originatedId: 'ACCESS-1' })).toMatchObject({
      code: 'CONFLICT',
      field: 'originatedId',
    });
    expect(await admin.one('{ organizations(originatedId: "ACCESS-1") { nodes { id } } }')).toEqual({
      nodes: [{ id }],
    });
  });

  test('in an update, an omitted field is kept and null clears only an optional one', async () => {
    const id = await add(admin, 'Organization', { name: 'Old', originatedId: 'kept' });
    const mutation = update('Organization', 'name originatedId');
    expect(await admin.one(mutation, { id, input: { name: 'New' } })).toEqual({ name: 'New', originatedId: 'kept' });
    expect(await admin.one(mutation, { id, input: { originatedId: null } })).toEqual({
      name: 'New',
      originatedId: null,
    });
    expect(await admin.error(mutation, { id, input: { name: null } })).toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'name',
    });
    expect(await admin.code(mutation, { id: 'none', input: {} })).toBe('NOT_FOUND');
  });

  test('search ignores case, and takes wildcards and quotes as text', async () => {
    const names = ["100% \\ O'Neil_ 🙂 ?!", '100 percent'];
    for (const name of names) await add(admin, 'Organization', { name });
    const found = async (search) =>
      (
        await admin.one('query ($search: String) { organizations(search: $search) { nodes { name } } }', { search })
      ).nodes.map(({ name }) => name);
    for (const search of ['%', '_', "\\ o'NEIL", '🙂 ?!']) expect(await found(search)).toEqual([names[0]]);
  });
});

describe('users', () => {
  test('have an email that is unique in any case, a unique username, and an organization that exists', async () => {
    const organizationId = await add(admin, 'Organization', { name: 'A' });
    const id = await addUser(admin, organizationId, {
      email: 'Ada@Example.edu',
      username: 'ada',
      firstName: 'Ada',
      lastName: 'Lovelace',
    });
    expect(await refusal(admin, 'User', { organizationId, email: 'ada@example.EDU' })).toMatchObject({
      code: 'CONFLICT',
      field: 'email',
    });
    expect(await refusal(admin, 'User', { organizationId, email: 'b@example.edu', username: 'ada' })).toMatchObject({
      code: 'CONFLICT',
      field: 'username',
    });
    expect(await refusal(admin, 'User', { organizationId, email: 'nonsense' })).toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'email',
    });
    expect(await refusal(admin, 'User', { organizationId: 'none', email: 'c@example.edu' })).toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'organizationId',
    });
    expect(await refusal(admin, 'User', { organizationId, email: 'adá@example.edu' })).toBeUndefined();
    expect(
      await admin.data(
        '{ a: users(email: "ADA@example.edu") { nodes { id email role } } b: users(search: "ada love") { totalCount } }',
      ),
    ).toEqual({
      a: { nodes: [{ id, email: 'Ada@Example.edu', role: 'MEMBER' }] },
      b: { totalCount: 1 },
    });
  });

  test('of twenty with one email at once, one is made', async () => {
    const input = { organizationId: await add(admin, 'Organization', { name: 'A' }), email: 'race@example.edu' };
    const errors = await Promise.all(Array.from({ length: 20 }, () => refusal(admin, 'User', input)));
    expect(errors.map((error) => error?.code ?? 'made').sort()).toEqual([...Array(19).fill('CONFLICT'), 'made']);
  });

  test('only ADMIN sets a role, or changes the email of anyone above MEMBER', async () => {
    const { organizationId, orgAdmin, member } = await seedOrganization(admin);
    const mutation = update('User', 'id');
    const email = () => ({ email: `${unique('new')}@example.edu` });
    expect(await orgAdmin.code(mutation, { id: member.userId, input: email() })).toBeUndefined();
    expect(await orgAdmin.code(mutation, { id: member.userId, input: { role: 'ORG_ADMIN' } })).toBe('FORBIDDEN');
    expect(await refusal(orgAdmin, 'User', { organizationId, ...email(), role: 'ADMIN' })).toMatchObject({
      code: 'FORBIDDEN',
    });

    const keyHolder = await signIn(admin, { role: 'ADMIN', userId: await addUser(admin, organizationId) });
    for (const id of [
      keyHolder.userId,
      await addUser(admin, organizationId, { role: 'ADMIN' }),
      await addUser(admin, organizationId, { role: 'ORG_ADMIN' }),
    ]) {
      expect(await orgAdmin.code(mutation, { id, input: email() })).toBe('FORBIDDEN');
      expect(await orgAdmin.code(mutation, { id, input: { firstName: 'New' } })).toBeUndefined();
      expect(await admin.code(mutation, { id, input: email() })).toBeUndefined();
    }
  });
});

describe('projects', () => {
  test('need a title and a PI, default to now, and have a unique originatedId', async () => {
    const { pi, organizationId, projectId } = await seedOrganization(admin);
    const before = Date.now();
    const id = await add(admin, 'Project', { title: 'T', piId: pi.userId, originatedId: 'P-1' });
    const project = await admin.one(
      `{ project(id: "${id}") { createdTime pi { projects { nodes { id } } organization { id projects { totalCount } } } } }`,
    );
    expect(Date.parse(project.createdTime)).toBeGreaterThanOrEqual(before);
    expect(project.pi).toEqual({
      projects: { nodes: [{ id: projectId }, { id }] },
      organization: { id: organizationId, projects: { totalCount: 2 } },
    });
    expect(await refusal(admin, 'Project', { title: '', piId: pi.userId })).toMatchObject({ field: 'title' });
    expect(await refusal(admin, 'Project', { title: 'T', piId: 'none' })).toMatchObject({
      code: 'BAD_USER_INPUT',
      field: 'piId',
    });
    expect(await refusal(admin, 'Project', { title: 'T', piId: pi.userId, originatedId: 'P-1' })).toMatchObject({
      code: 'CONFLICT',
    });
  });

  test('a time goes in with any zone and comes out in UTC', async () => {
    const { pi } = await seedOrganization(admin);
    const id = await add(admin, 'Project', { title: 'T', piId: pi.userId, createdTime: '2026-05-16T01:00:00.5+02:00' });
    expect(await admin.one(`{ project(id: "${id}") { createdTime } }`)).toEqual({
      createdTime: '2026-05-15T23:00:00.500Z',
    });
    for (const createdTime of ['2026-05-16T01:00:00', '2026-02-30T00:00:00Z', 5]) {
      expect(await refusal(admin, 'Project', { title: 'T', piId: pi.userId, createdTime })).toMatchObject({
        code: 'BAD_USER_INPUT',
        field: 'createdTime',
      });
    }
  });

  test('an ORG_ADMIN cannot hand a project to another organization', async () => {
    const [own, other] = [await seedOrganization(admin), await seedOrganization(admin)];
    await add(admin, 'Membership', { allocationId: own.allocationId, userId: other.pi.userId });
    const move = (piId) => own.orgAdmin.code(update('Project', 'id'), { id: own.projectId, input: { piId } });
    expect([await move(other.pi.userId), await move(other.member.userId), await move(own.member.userId)]).toEqual([
      'FORBIDDEN',
      'BAD_USER_INPUT',
      undefined,
    ]);
  });
});

describe('API keys', () => {
  test('are stored as a hash, work as a bearer token, and stop when revoked or expired', async () => {
    const { member, pi, organizationId } = await seedOrganization(admin);
    expect(JSON.stringify(await server.rows('SELECT * FROM api_keys'))).not.toContain(member.secret);
    const viewer = await server.nobody.one(
      '{ viewer { role user { id } organization { id } } }',
      {},
      { Authorization: `bearer ${member.secret}` },
    );
    expect(viewer).toEqual({ role: 'MEMBER', user: { id: member.userId }, organization: { id: organizationId } });

    await admin.one(`mutation { revokeApiKey(id: "${member.keyId}") { revokedAt } }`);
    await server.run(`UPDATE api_keys SET expiresAt = UTC_TIMESTAMP() - INTERVAL 1 SECOND WHERE id = '${pi.keyId}'`);
    for (const client of [member, pi]) expect(await client.code('{ viewer { role } }')).toBe('UNAUTHENTICATED');
  });

  test('need what their role needs', async () => {
    const [own, other] = [await seedOrganization(admin), await seedOrganization(admin)];
    const field = async (key) => (await refusal(admin, 'ApiKey', { name: 'k', ...key })).field;
    expect(await field({ role: 'MEMBER', organizationId: own.organizationId })).toBe('userId');
    expect(await field({ role: 'ORG_ADMIN' })).toBe('organizationId');
    expect(await field({ role: 'MEMBER', userId: own.pi.userId, organizationId: other.organizationId })).toBe('userId');
    expect(await field({ role: 'ADMIN', expiresAt: '2020-01-01T00:00:00Z' })).toBe('expiresAt');
  });

  test("an ORG_ADMIN issues them within their own organization and rights, and does not see ADMIN's", async () => {
    const { organizationId, orgAdmin, member } = await seedOrganization(admin);
    const boss = await signIn(admin, { role: 'ADMIN', userId: await addUser(admin, organizationId) });
    const code = async (key) => (await refusal(orgAdmin, 'ApiKey', { name: 'k', ...key }))?.code;
    expect(await code({ role: 'MEMBER', userId: member.userId })).toBeUndefined();
    expect(await code({ role: 'ORG_ADMIN', organizationId })).toBeUndefined();
    expect(await code({ role: 'ADMIN', organizationId })).toBe('FORBIDDEN');
    expect(await code({ role: 'MEMBER', userId: boss.userId })).toBe('FORBIDDEN');
    expect(await code({ role: 'ORG_ADMIN', organizationId: await add(admin, 'Organization', { name: 'B' }) })).toBe(
      'FORBIDDEN',
    );
    expect(await orgAdmin.one('{ apiKeys { totalCount } }')).toEqual({ totalCount: 6 });
    expect(await orgAdmin.code(`mutation { revokeApiKey(id: "${boss.keyId}") { id } }`)).toBe('NOT_FOUND');
  });
});

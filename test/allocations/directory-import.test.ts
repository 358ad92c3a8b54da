import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { RecordUsageDocument } from '../generated/graphql.js';
import { add, addPricedResource, addUser, balanceOf, range, seedOrganization, unique, usage } from '../support/seed.js';
import { useServer } from '../support/server.js';

const server = useServer();
const { admin } = server;
beforeAll(async () => {
  for (const name of ['CPU', 'GPU, large', 'Twin', 'Twin']) await addPricedResource(admin, [], { name }, '1');
});

function sheet(rows, delimiter = ',') {
  const columns = [...new Set(rows.flatMap(Object.keys))];
  const lines = [columns, ...rows.map((row) => columns.map((column) => `"${row[column] ?? ''}"`))];
  return lines.map((cells) => `${cells.join(delimiter)}\n`).join('');
}

const send = async (rows, query) =>
  (await admin.post('/directory', Array.isArray(rows) ? sheet(rows) : rows, query)).body;
const cursor = () => admin.one('{ eventCursor }');
const some = (counts) => Object.fromEntries(Object.entries(counts).filter(([, count]) => count > 0));
const changesOf = ({ created, updated, error }) => error ?? { created: some(created), updated: some(updated) };
const NOTHING = { created: {}, updated: {} };

/** A full row, whose names no other test has. */
function lab() {
  const name = unique('lab');
  const email = `pi@${name}.example`;
  const people = {
    organization: name,
    email,
    first_name: 'F',
    last_name: 'L',
    username: name,
    project: name,
    pi_email: email,
  };
  const grant = {
    cluster: name,
    allocation: 'Main',
    slurm_account: 'lab',
    sus: '1000',
    start: '2026-01-01',
    // Far off, or alerts of the end would come among the events that the tests count.
    end: '2127-01-01',
  };
  return { ...people, ...grant, resources: 'cpu; GPU, large' };
}

const memberOf = ({ organization, project, allocation }, name) => ({
  organization,
  project,
  allocation,
  email: `${name}@${organization}.example`,
});

async function stateOf({ project }) {
  const { nodes } =
    await admin.one(`{ projects(search: "${project}") { nodes { pi { email firstName role organization { name } }
    allocations { nodes { id status slurmAccount grantedSuAmount startTime endTime cluster { name } resources { nodes { name } }
      memberships { nodes { status user { email username } } } } } } } }`);
  expect(nodes).toHaveLength(1);
  return { pi: nodes[0].pi, ...nodes[0].allocations.nodes[0] };
}

test('a dry run answers as the import does, which makes all of it, once', async () => {
  const pi = lab();
  const rows = [memberOf(pi, 'member'), pi];
  const before = await cursor();
  const rehearsal = await send(rows, { dryRun: 'true' });
  expect(await cursor()).toBe(before);
  const receipts = await Promise.all(range(4).map(() => send(rows)));
  expect(receipts).toContainEqual({ ...rehearsal, dryRun: false });
  expect(receipts.map(changesOf).filter((changes) => Object.keys(changes.created).length > 0)).toEqual([
    {
      created: { organizations: 1, users: 2, projects: 1, clusters: 1, allocations: 1, memberships: 2, attachments: 2 },
      updated: {},
    },
  ]);
  expect(await stateOf(pi)).toMatchObject({
    pi: { email: pi.email, firstName: 'F', role: 'MEMBER', organization: { name: pi.organization } },
    status: 'ACTIVE',
    slurmAccount: 'lab',
    grantedSuAmount: '1000',
    endTime: expect.stringMatching(/^2127-01-01T00:00:00/),
    cluster: { name: pi.cluster },
    resources: { nodes: [{ name: 'CPU' }, { name: 'GPU, large' }] },
    memberships: { nodes: [{ user: { username: pi.username } }, { user: { email: rows[0].email } }] },
  });
  expect(await admin.one('{ events(filter: { types: ["directory.*"] }) { totalCount } }')).toEqual({ totalCount: 1 });
});

test('the order of the rows does not matter', async () => {
  await fc.assert(
    fc.asyncProperty(fc.shuffledSubarray(range(4), { minLength: 4 }), async (order) => {
      const pi = lab();
      const guest = {
        ...memberOf(pi, 'guest'),
        organization: unique('other'),
        pi_email: pi.email,
        cluster: pi.cluster,
      };
      const rows = [
        pi,
        guest,
        { ...memberOf(pi, 'a'), organization: '' },
        { ...memberOf(pi, 'a'), project: '', allocation: '' },
      ];
      const shuffled = order.map((index) => rows[index]);
      expect(await send(shuffled)).toMatchObject({
        created: { users: 3, allocations: 1, memberships: 3 },
        warnings: [],
      });
      expect(await stateOf(pi)).toMatchObject({
        grantedSuAmount: '1000',
        pi: { organization: { name: pi.organization } },
      });
      expect(changesOf(await send(shuffled.toReversed()))).toEqual(NOTHING);
    }),
    { seed: 5, numRuns: 12 },
  );
});

test('it updates what differs, and leaves roles, grants, decisions and what it does not mention', async () => {
  const pi = lab();
  const member = { ...memberOf(pi, 'member'), username: unique('login') };
  await send([pi, member]);
  const { id } = await stateOf(pi);
  const [{ id: requesterId }] = await server.rows(`SELECT id FROM users WHERE email = '${member.email}'`);
  await admin.one(`mutation { updateUser(id: "${requesterId}", input: { role: ORG_ADMIN }) { id } }`);
  await add(admin, 'Request', {
    allocationId: id,
    requesterId,
    requestedEndTime: '2128-01-01T00:00:00Z',
    changeStatus: 'APPROVED',
  });

  const changed = [
    {
      ...pi,
      email: pi.email.toUpperCase(),
      first_name: '',
      username: member.username,
      pi_email: member.email,
      sus: '5',
      slurm_account: 'new',
      resources: '',
    },
    { ...member, username: pi.username },
  ];
  const receipt = await send(changed);
  expect(changesOf(receipt)).toEqual({ created: {}, updated: { users: 2, projects: 1, allocations: 1 } });
  expect(receipt.warnings).toEqual([
    expect.stringContaining('keeps its grant of 1000'),
    expect.stringContaining('keeps the later end'),
  ]);
  expect(await stateOf(pi)).toMatchObject({
    pi: { email: member.email, role: 'ORG_ADMIN' },
    slurmAccount: 'new',
    grantedSuAmount: '1000',
    endTime: expect.stringMatching(/^2128/),
    resources: { nodes: [{}, {}] },
  });
  const [{ data }] = (await admin.one('{ events(first: 1, filter: { types: ["directory.*"] }) { nodes { data } } }'))
    .nodes;
  expect(data.updates).toContainEqual({
    kind: 'allocations',
    id,
    changes: { slurmAccount: { from: 'lab', to: 'new' } },
  });
  expect(changesOf(await send(changed))).toEqual(NOTHING);
});

test('a new member starts with the usage that they have', async () => {
  const org = await seedOrganization(admin);
  await admin.one(`mutation { deleteMembership(id: "${org.membershipId}") }`);
  const userId = await addUser(admin, org.organizationId, { email: 'early@example.edu' });
  await admin.one(RecordUsageDocument, { records: [usage(org, { userId })] });
  const { title } = await admin.one(`{ project(id: "${org.projectId}") { title } }`);
  await send([{ email: 'early@example.edu', project: title, allocation: 'main' }]);
  expect((await balanceOf(admin, org.allocationId)).byMember).toBe('2');
});

test('a title that another organization has is another project', async () => {
  const [first, second] = [lab(), lab()].map((row) => ({ ...row, project: 'Thesis' }));
  await send([first]);
  expect(await send([second, memberOf(second, 'b'), memberOf(first, 'a')])).toMatchObject({
    created: { projects: 1, memberships: 3 },
    warnings: [expect.stringContaining('Another organization')],
  });
  expect((await send([{ project: 'Thesis', allocation: 'Main' }])).error).toContain('Several projects');
});

test('a grant is not made a second time by a stray space, a misspelling or a move', async () => {
  const pi = { ...lab(), project: `Two ${unique('words')}` };
  await send([pi]);
  const spaced = { ...pi, project: pi.project.replace(' ', '\u00A0 '), organization: `${pi.organization}\u200B` };
  expect(changesOf(await send([spaced]))).toEqual(NOTHING);
  expect((await send([{ ...pi, project: 'Misspelt' }])).error).toContain('same cluster and slurm_account');
  expect(await send([{ ...pi, cluster: 'misspelt' }], { dryRun: 'true' })).toMatchObject({
    newClusters: ['misspelt'],
    warnings: [expect.stringContaining('on another cluster too')],
  });
  const renewal = { ...pi, allocation: 'Next', start: pi.end, end: '2128-01-01' };
  expect(await send([renewal])).toMatchObject({ created: { allocations: 1 }, warnings: [] });

  const [{ id, clusterId }] = await server.rows(
    `SELECT p.id, a.clusterId FROM projects p JOIN compute_allocations a ON a.projectId = p.id WHERE title = '${pi.project}'`,
  );
  await admin.one(
    `mutation { requestAllocation(input: { projectId: "${id}", clusterId: "${clusterId}", name: "Main", requestedSuAmount: 1 }) { id } }`,
  );
  expect((await send([{ ...pi, end: '2026-06-01' }])).warnings).toEqual([expect.stringContaining('an earlier end')]);
  expect(
    (await admin.one(`{ events(first: 1, filter: { projectId: "${id}" }) { nodes { data } } }`)).nodes[0].data,
  ).toHaveProperty('endTime');

  await admin.one(
    `mutation { updateProject(id: "${id}", input: { piId: "${(await seedOrganization(admin)).pi.userId}" }) { id } }`,
  );
  expect((await send([pi])).error).toContain('has moved');
});

test('every bad row is named, and nothing is imported', async () => {
  const pi = lab();
  const bad = [
    [{ email: 'a@x.example;b' }, 'is not an email address'],
    [{ first_name: 'Lone' }, 'first_name needs email'],
    [{ email: 'homeless@example.edu' }, 'no row gives their organization'],
    [{ ...pi, organization: 'Elsewhere' }, 'another organization on line 2'],
    [{ ...pi, sus: '2000' }, 'sus is not the same as on line 2'],
    [{ ...pi, sus: '-1' }, 'cannot be negative'],
    [{ ...pi, start: '4/1/26' }, 'dateOrder=mdy'],
    [{ ...pi, username: '#N/A' }, "spreadsheet's error"],
    [{ ...pi, slurm_account: 'other', allocation: 'Backwards', end: '2025-01-01' }, 'would not end after its start'],
    [{ ...pi, resources: 'TPU' }, 'no resource "TPU"'],
    [{ ...pi, resources: 'Twin' }, 'Several resources'],
    [{ ...memberOf(pi, 'b'), project: 'Unheard of' }, 'no row gives its pi_email'],
    [{ ...memberOf(pi, 'c'), allocation: 'Unheard of' }, 'no row gives its cluster'],
    [{ ...memberOf(pi, 'd'), username: 'twice' }, 'username is also'],
    [{ ...memberOf(pi, 'e'), username: 'twice' }, 'username is also'],
  ];
  const before = await cursor();
  const { status, body } = await admin.post(
    '/directory',
    `${sheet([{ ...pi, phone: '1' }, ...bad.map(([row]) => row)])}short,row\n`,
  );
  expect([status, ...body.error.split('\n')]).toEqual([
    400,
    'Nothing was imported.',
    'The column "phone" is not one that is read.',
    ...[...bad, [{}, 'has 2 columns']].map(([, reason], index) =>
      expect.stringMatching(`^Line ${index + 3}: .*${reason}`),
    ),
  ]);
  expect([await cursor(), await server.rows(`SELECT 1 FROM organizations WHERE name = '${pi.organization}'`)]).toEqual([
    before,
    [],
  ]);
});

test("it reads a European spreadsheet's file, where a later row settles an earlier one", async () => {
  const pi = { ...lab(), first_name: 'Väinö', sus: '1.500', start: '1.4.2026', end: '' };
  const text = sheet(
    [pi, { ...pi, slurm_account: 'second', allocation: 'Second', sus: '2.000,5', start: '13.4.2026' }],
    ';',
  ).replace('first_name', 'First Name');
  const joined = `Projects of 2026\r\n${(text + text).replaceAll('\n', '\r\n')}`;
  expect(await send(gzipSync(Buffer.from(`\uFEFF${joined}`, 'utf16le')))).toMatchObject({ rows: 4, warnings: [] });
  expect(await stateOf(pi)).toMatchObject({
    pi: { firstName: 'Väinö' },
    grantedSuAmount: '1500',
    startTime: expect.stringMatching(/^2026-04-01/),
  });
});

test('5,000 rows take a few statements, and too many are refused', async () => {
  await server.restart({ RUN_MODE: 'api' });
  const labs = range(500).map(lab);
  const rows = labs.flatMap((pi) => [pi, ...range(9).map((index) => memberOf(pi, index))]);
  const importing = async () => expect(await send(rows)).toMatchObject({ created: { users: 5000, memberships: 5000 } });
  expect(await admin.statementsDuring(importing)).toBeLessThan(50);
  expect((await admin.post('/directory', `email,username\n${'a@example.edu,a\n'.repeat(20_001)}`)).status).toBe(413);
});

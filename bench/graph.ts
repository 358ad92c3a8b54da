import { deepStrictEqual, strictEqual } from 'node:assert';
import { BUSY_MEMBER, id } from './centre.js';
import { graphql, inTurns, keyFor, range, report, send } from './measuring.js';
import type { World } from './world.js';
import { type Load, wrk } from './wrk.js';

/** How a server spells the page. Aliases make all answers alike. */
interface Dialect {
  id: string;
  list(fields: string): string;
  names: Record<'pi' | 'allocations' | 'memberships' | 'user', string>;
}

const OWN_NAMES = { pi: 'pi', allocations: 'allocations', memberships: 'memberships', user: 'user' };
const ALLOT: Dialect = { id: 'id', list: (fields) => `{ nodes { ${fields} } }`, names: OWN_NAMES };
const USUAL: Dialect = { id: 'id', list: (fields) => `{ ${fields} }`, names: OWN_NAMES };
const PEER: Dialect = {
  id: 'id: rowId',
  list: ALLOT.list,
  names: {
    pi: 'pi: userByPiId',
    allocations: 'allocations: allocationsByProjectId',
    memberships: 'memberships: membershipsByAllocationId',
    user: 'user: userByUserId',
  },
};
const ALLOCATION = 'name status usedSuAmount';
const PAGE_SIZE = 20;
/** On a shared machine, a round can be a third off. */
const ROUNDS = 9;

function projectsIn({ id, list, names }: Dialect): string {
  const user = `{ ${id} email firstName lastName }`;
  const memberships = `${names.memberships} ${list(`${id} status ${names.user} ${user}`)}`;
  return list(`${id} title ${names.pi} ${user} ${names.allocations} ${list(`${id} ${ALLOCATION} ${memberships}`)}`);
}

/** The answer to a load's nth request, without its connections. */
async function answerTo({ url, bodies, key }: Load, index: number): Promise<{ projects: { id: string }[] }> {
  return JSON.parse(String(await send(url, bodies[index] as object, key)), (_, value) => value?.nodes ?? value).data;
}

type Edges = { projects: { edges: { cursor: string }[] } };

/** A thousand pages, from all over the list. */
function spread<T>(starts: readonly T[]): T[] {
  return range(1000).map((index) => starts[(index * 37) % (starts.length - PAGE_SIZE)] as T);
}

async function pagesOfAllot({ allot }: World, key: string): Promise<Load> {
  const { projects } = await graphql<Edges>(allot, '{ projects(first: 1000) { edges { cursor } } }', {}, key);
  const query = `query ($after: String) { projects(first: ${PAGE_SIZE}, after: $after) ${projectsIn(ALLOT)} }`;
  return {
    url: `${allot.url}/graphql`,
    key,
    bodies: spread(projects.edges).map(({ cursor }) => ({ query, variables: { after: cursor } })),
  };
}

/** Neither checks access, so each serves ADMIN's pages, whoever asks Allot. */
async function pagesOfRivals({ baseline, peer, db }: World, key: string): Promise<[Load, Load]> {
  const seqs = spread<[number]>(await db.query('SELECT seq FROM projects ORDER BY seq LIMIT 1000')).flat();
  const byHand = { url: `${baseline.url}/page`, key, bodies: seqs.map((after) => ({ after })) };
  if (!peer) {
    const query = `query ($after: Int) { projects(after: $after) ${projectsIn(USUAL)} }`;
    return [
      { url: `${baseline.url}/graphql`, key, bodies: seqs.map((after) => ({ query, variables: { after } })) },
      byHand,
    ];
  }
  const { projects } = await graphql<Edges>(peer, '{ projects: allProjects(first: 1000) { edges { cursor } } }');
  const query = `query ($after: Cursor) { projects: allProjects(first: ${PAGE_SIZE}, after: $after) ${projectsIn(PEER)} }`;
  return [
    {
      url: `${peer.url}/graphql`,
      key,
      bodies: spread(projects.edges).map(({ cursor }) => ({ query, variables: { after: cursor } })),
    },
    byHand,
  ];
}

async function pages(world: World, adminKey: string): Promise<void> {
  const { allot, folder, peer } = world;
  const asAdmin = await pagesOfAllot(world, adminKey);
  const asOrgAdmin = await pagesOfAllot(
    world,
    await keyFor(allot, { role: 'ORG_ADMIN', organizationId: id('organization', 3) }),
  );
  const asMember = await pagesOfAllot(world, await keyFor(allot, { role: 'MEMBER', userId: BUSY_MEMBER }));
  const [rival, byHand] = await pagesOfRivals(world, adminKey);
  for (const index of [0, 1, 2]) {
    for (const load of [rival, byHand]) deepStrictEqual(await answerTo(load, index), await answerTo(asAdmin, index));
    // The others see other projects, and all of each.
    for (const load of [asOrgAdmin, asMember]) {
      const { projects } = await answerTo(load, index);
      strictEqual(projects.length, PAGE_SIZE);
      const whole = await graphql(
        allot,
        `{ project(id: "${projects[0]?.id}") ${projectsIn(ALLOT).replace(/^\{ nodes (.*) \}$/, '$1')} }`,
      );
      deepStrictEqual(
        { project: projects[0] },
        JSON.parse(JSON.stringify(whole), (_, value) => value?.nodes ?? value),
      );
    }
  }
  const under = (load: Load) => (): Promise<number> => wrk(folder, load);
  const [baseline, ceiling, ...ours] = await inTurns(
    ROUNDS,
    under(rival),
    under(byHand),
    under(asAdmin),
    under(asOrgAdmin),
    under(asMember),
  );
  for (const [index, role] of ['ADMIN', 'ORG_ADMIN', 'MEMBER'].entries()) {
    const note = index === 0 ? `Hand-written SQL: ${Math.round(ceiling)} req/s` : '';
    report(`A page of ${PAGE_SIZE} projects, as ${role}`, {
      allot: ours[index] as number,
      baseline,
      unit: 'req/s',
      atLeast: peer ? 1.25 : 1.5,
      note,
    });
  }
}

async function oneAllocation({ allot, baseline, peer, folder, scale }: World, key: string): Promise<void> {
  const ids = range(1000).map((index) => id('allocation', (index * 37) % (2000 * scale)));
  const load = (url: string, query: string): Load => ({
    url: `${url}/graphql`,
    key,
    bodies: ids.map((one) => ({ query, variables: { id: one } })),
  });
  const query = `query ($id: ID!) { computeAllocation(id: $id) { id ${ALLOCATION} } }`;
  const ours = load(allot.url, query);
  const rival = peer
    ? load(
        peer.url,
        `query ($id: String!) { computeAllocation: allocationByRowId(rowId: $id) { ${PEER.id} ${ALLOCATION} } }`,
      )
    : load(baseline.url, query);
  deepStrictEqual(await answerTo(rival, 1), await answerTo(ours, 1));
  // Requests with one key can share their read, so this is also measured where none can.
  const keys = await Promise.all(range(100).map(() => keyFor(allot, { role: 'ADMIN' })));
  const [fromAllot, apart, fromRival] = await inTurns(
    ROUNDS,
    () => wrk(folder, ours),
    () => wrk(folder, ours, keys),
    () => wrk(folder, rival),
  );
  report('One allocation by id', { allot: fromAllot, baseline: fromRival, unit: 'req/s', atLeast: 1.1 });
  report('One allocation by id, a key each', { allot: apart, baseline: fromRival, unit: 'req/s', atLeast: 1.1 });
}

export async function graph(world: World): Promise<void> {
  const adminKey = await keyFor(world.allot, { role: 'ADMIN' });
  await pages(world, adminKey);
  await oneAllocation(world, adminKey);
}

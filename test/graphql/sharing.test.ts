import { parse } from 'graphql';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { SYSTEM } from '../../src/access/viewer.js';
import { GraphContext } from '../../src/graphql/context.js';
import { executeIn } from '../../src/server/operations/execution/execution.js';
import { schema } from '../../src/server/schema.js';
import { holdLocks, sessionsRunning } from '../support/database.js';
import { add, range, seedOrganization } from '../support/seed.js';
import { useServer } from '../support/server.js';

const server = useServer({ RUN_MODE: 'api' });
let ours;
let theirs;

beforeAll(async () => {
  [ours, theirs] = [await seedOrganization(server.admin), await seedOrganization(server.admin)];
});

const lookup = ({ allocationId }, selection = 'id') => `{ computeAllocation(id: "${allocationId}") { ${selection} } }`;
const found = ({ allocationId }) => ({ data: { computeAllocation: { id: allocationId } } });

/** Begins at once, so that those asked together coincide. */
function ask(
  query,
  { viewer = SYSTEM, signal = new AbortController().signal, turn = undefined, statements = [] } = {},
) {
  const db = server.app.database.session(signal, turn);
  function rows(statement) {
    statements.push(statement);
    return db.rows(statement);
  }
  const ctx = new GraphContext({}, { ...db, rows }, viewer, signal);
  return executeIn(ctx, { schema, document: parse(query) }, { values: 0, bytes: 0 });
}

test("one viewer's lookups that coincide share a statement, and another viewer's has its own", async () => {
  const [shared, own] = [[], []];
  const viewer = { ...SYSTEM, role: 'ORG_ADMIN', organizationId: ours.organizationId };
  const answers = await Promise.all([
    ask(lookup(ours), { statements: shared }),
    ask(lookup(theirs, 'name initialSuAmount'), { statements: shared }),
    ask(lookup(theirs), { viewer, statements: own }),
  ]);
  expect(answers).toEqual([
    found(ours),
    { data: { computeAllocation: { name: 'Main', initialSuAmount: '1000' } } },
    { data: { computeAllocation: null } },
  ]);
  // More follow if the machine is so busy that this one is late.
  expect(shared[0].values.flat()).toEqual([ours.allocationId, theirs.allocationId]);
  expect(own).toHaveLength(1);
});

test('a request that is stopped takes no other with it', async () => {
  const { address } = server.database;
  const release = await holdLocks(address, 'LOCK TABLES compute_allocations WRITE');
  onTestFinished(release);
  const stopping = new AbortController();
  const [first, second] = [ask(lookup(ours), { signal: stopping.signal }), ask(lookup(theirs))];
  await expect.poll(() => sessionsRunning(address, 'FROM compute_allocations')).toBeGreaterThan(0);
  stopping.abort(new Error('Stopped.'));
  expect((await first).errors).toHaveLength(1);
  await release();
  expect(await second).toEqual(found(theirs));
});

test('nor does one that fails at once, or one that waits for a connection', async () => {
  for (const turn of [() => Promise.reject(new Error('Refused.')), () => new Promise(() => {})]) {
    void ask(lookup(ours), { turn });
    expect(await ask(lookup(theirs))).toEqual(found(theirs));
  }
});

test('callers who ask at the same time each get what they see, and their own latest change', async () => {
  async function renameAndRead(org, other, index) {
    const { orgAdmin, projectId, clusterId } = org;
    const id = await add(server.admin, 'Allocation', { projectId, clusterId, name: `${index}`, initialSuAmount: '1' });
    for (const round of range(5)) {
      const name = `${index}.${round}`;
      await server.admin.one(`mutation { updateComputeAllocation(id: "${id}", input: { name: "${name}" }) { id } }`);
      const answers = [lookup({ allocationId: id }, 'name project { id }'), lookup(other)].map((one) =>
        orgAdmin.one(one),
      );
      expect(await Promise.all(answers)).toEqual([{ name, project: { id: projectId } }, null]);
    }
  }
  await Promise.all(
    range(8).flatMap((index) => [renameAndRead(ours, theirs, index), renameAndRead(theirs, ours, index)]),
  );
});

import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, test } from 'vitest';
import { COLUMNS } from '../../src/chargeback/export/plain.js';
import { pause } from '../../src/lib/async.js';
import { seededRandom } from '../../src/lib/random.js';
import { range } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { addTenant } from '../support/tenants.js';

const server = useServer();
const { admin } = server;

test('has the default columns, keeps formulas as text and amounts as numbers', async () => {
  const tenant = await addTenant(admin, { focus: {} }, { name: 'Kosten "März"' });
  await tenant.load([{ SubAccountId: '=cmd()', ResourceId: 'a,"b"\nc', ServiceName: '-VM', BilledCost: '-1.5E-7' }]);
  await admin.one(
    'mutation ($name: String!) { bulkTagByFilter(tenantName: $name, filter: { startDate: "2024-01-01" }, tag: { key: "team", displayName: "A" }) { errors } }',
    { name: tenant.name },
  );
  const response = await tenant.export();
  expect(response.headers.get('content-type')).toBe('text/csv; charset=utf-8');
  expect(response.headers.get('content-disposition')).toMatch(
    /^attachment; filename="Kosten__M_rz__2000-01-01_2099-12-31.csv"; filename\*=UTF-8''Kosten%20%22M%C3%A4rz/,
  );
  expect(parse(await response.text())).toEqual([
    [
      'timestamp',
      'resource_id',
      'product_category',
      'product_type',
      'identity_id',
      'cost_type',
      'amount',
      'allocation_method',
      'tags',
    ],
    [
      '2024-09-01T00:00:00.000Z',
      'a,"b"\nc',
      'Other',
      "'-VM",
      "'=cmd()",
      'USAGE',
      '-0.00000015',
      'direct',
      '{"team":"A"}',
    ],
  ]);
});

test('writes any choice of columns, in any order and with repeats', async () => {
  const tenant = await (await addTenant(admin)).load([
    { SubAccountId: 'a, "b"', ResourceId: '=1', BilledCost: '-1.50' },
    { BilledCost: '2', ChargePeriodStart: '2024-09-02' },
  ]);
  const read = async (columns) => parse(await (await tenant.export({ columns })).text()).slice(1);
  const alone = Object.fromEntries(await Promise.all(COLUMNS.map(async (column) => [column, await read([column])])));
  expect([alone.amount, alone.resource_id]).toEqual([
    [['-1.5'], ['2']],
    [["'=1"], ['']],
  ]);
  const random = seededRandom(1);
  // More of the cells that are a row's own, so that they come first, last and side by side.
  const choice = [...COLUMNS, ...range(4).flatMap(() => ['timestamp', 'amount', 'metadata'])];
  for (const round of range(30)) {
    const columns = range(2 + (round % 5)).map(() => choice[Math.floor(random() * choice.length)]);
    expect(await read(columns)).toEqual([0, 1].map((row) => columns.map((column) => alone[column][row][0])));
  }
});

test('takes columns, dates and filters, and refuses those that it does not know', async () => {
  const tenant = await (await addTenant(admin)).load([
    { SubAccountId: 'a' },
    { BilledCost: '2' },
    { BilledCost: '3', ChargePeriodStart: '2024-09-02' },
  ]);
  const chosen = await tenant.export({
    columns: ['amount', 'ecosystem', 'allocation_detail', 'metadata'],
    end_date: '2024-09-01',
    filters: { cost_type: 'shared' },
  });
  expect(await chosen.text()).toBe('amount,ecosystem,allocation_detail,metadata\n2,FOCUS,no sub-account,{}\n');
  for (const body of [
    { columns: ['secret'] },
    { columns: [] },
    { filters: { colour: 'red' } },
    { start_date: '1/1/24' },
    { end_date: '1999-01-01' },
    { limit: 1 },
  ]) {
    const response = await tenant.export(body);
    expect([response.status, Object.keys(await response.json())]).toEqual([400, ['error']]);
  }
  expect(await admin.post(`/tenants/${tenant.name}/export`, '{')).toEqual({
    status: 400,
    body: { error: 'The body is not JSON.' },
  });
});

describe('a long export whose reader waits', () => {
  const ROWS = 40_000;
  const rows = (BilledCost) =>
    range(ROWS).map((index) => ({
      BilledCost,
      ResourceId: 'r'.repeat(1000),
      ChargePeriodStart: `2024-09-0${1 + (index % 8)}`,
    }));
  const snapshots = () =>
    server.rows(
      `SELECT trx_mysql_thread_id AS id FROM information_schema.INNODB_TRX JOIN information_schema.PROCESSLIST ON ID = trx_mysql_thread_id WHERE DB = DATABASE() AND trx_isolation_level = 'REPEATABLE READ'`,
    );
  let tenant;
  beforeAll(async () => {
    tenant = await (await addTenant(admin)).load(rows('1'));
  });

  test('waits too, and stays with its snapshot', async () => {
    const response = await tenant.export({ columns: ['resource_id', 'amount'] });
    await tenant.load(rows('2'), { onOverlap: 'replace' });
    expect(await snapshots()).toHaveLength(1);
    const amounts = (await response.text())
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.at(-1));
    expect([amounts.length, new Set(amounts)]).toEqual([ROWS, new Set(['1'])]);
  });

  test('is compressed for a client that asks', async () => {
    const [plain, packed] = [await tenant.export(), await tenant.export({}, 'gzip')];
    expect([plain, packed].map(({ headers }) => headers.get('content-encoding'))).toEqual([null, 'gzip']);
    expect((await packed.text()) === (await plain.text())).toBe(true);
    expect(await (await tenant.export({ columns: ['none'] }, 'gzip')).json()).toHaveProperty('error');
  });

  test('breaks the connection if the database fails midway', async () => {
    const response = await tenant.export();
    await pause(500);
    await server.run(`KILL ${(await snapshots())[0].id}`);
    await expect(response.text()).rejects.toThrow('terminated');
  });

  test('lets go of its snapshot when the reader leaves', async () => {
    await (await tenant.export()).body.cancel();
    await expect.poll(snapshots, { interval: 200 }).toEqual([]);
  });
});

import { request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { range } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { addTenant, bill } from '../support/tenants.js';

const server = useServer({ MAX_UPLOAD_BYTES: '3000000', IDLE_TIMEOUT_SECONDS: '1' });
const { admin } = server;

const charge = (day, BilledCost, rest = {}) => ({
  ChargePeriodStart: `2024-09-${day}`,
  BilledCost,
  BillingAccountId: 'A',
  BillingPeriodStart: '2024-09-01',
  ...rest,
});
const costs = async (tenant) => (await tenant.lines('totalCost')).map((line) => line.totalCost).sort();
const files = async (tenant) =>
  (await tenant.field('billingFiles { nodes { id name lines replacedLines deliveries } }')).nodes;

test('stores a file, keeps identical rows apart, and takes the same content as a repeat', async () => {
  const tenant = await addTenant(admin);
  const content = bill([charge('01', '1'), charge('01', '1'), charge('02', '2')]);
  expect(await tenant.upload(content)).toEqual({ status: 200, body: { lines: 3 } });
  expect(await tenant.status()).toMatchObject({ datesPending: 2 });
  await tenant.run();
  expect(await tenant.upload(gzipSync(content), { name: 'other.gz' })).toEqual({
    status: 200,
    body: { lines: 3, duplicate: true },
  });
  expect(await tenant.status()).toMatchObject({ datesPending: 0, datesCalculated: 2 });
  expect(await tenant.total()).toBe('4');
});

test('a bad last row leaves nothing of a long file', async () => {
  const tenant = await addTenant(admin);
  const answer = await tenant.upload(bill([...range(30_000).map(() => charge('01', '1')), charge('01', 'x')]));
  expect(answer).toEqual({ status: 400, body: { error: expect.stringContaining('Line 30002, column 2') } });
  expect([await costs(tenant), await files(tenant), (await tenant.status()).datesPending]).toEqual([[], [], 0]);
});

test.each(['hangs up', 'falls silent'])('an upload whose client %s leaves nothing', async (fault) => {
  const tenant = await addTenant(admin);
  const upload = request(`${server.url}/tenants/${tenant.name}/billing-files`, {
    method: 'POST',
    headers: admin.headers,
  });
  const broken = new Promise((resolve) => upload.on('error', resolve));
  upload.write(bill([charge('01', '1')]), () => fault === 'hangs up' && setTimeout(() => upload.destroy(), 100));
  await broken;
  await expect
    .poll(() => server.logs.find((entry) => entry.operation?.includes(tenant.name))?.outcome)
    .toBe('UNAVAILABLE');
  expect(await files(tenant)).toEqual([]);
});

test('an overlap is refused, with the days and the earlier file', async () => {
  const tenant = await addTenant(admin);
  await tenant.upload(bill([charge('01', '1'), charge('02', '2'), charge('03', '3')]), { name: 'early.csv' });
  const later = bill([charge('02', '20'), charge('03', '30'), charge('04', '40')]);
  expect(await tenant.upload(later)).toEqual({
    status: 409,
    body: {
      reason: 'OVERLAP',
      error: expect.stringContaining('"early.csv" on 2024-09-02, 2024-09-03. Add onOverlap=replace'),
    },
  });
  expect(await costs(tenant)).toEqual(['1', '2', '3']);
  await tenant.upload(later, { onOverlap: 'add' });
  expect(await costs(tenant)).toHaveLength(6);
});

test('replace removes only the same account, period and day, and a replaced file can be loaded again', async () => {
  const tenant = await addTenant(admin);
  const september = [charge('01', '1'), charge('01', '2', { BillingAccountId: 'B' }), charge('30', '3')];
  await tenant.load(september);
  const shorter = [charge('01', '10'), charge('30', '0.5', { BillingPeriodStart: '2024-10-01' })];
  expect((await tenant.upload(bill(shorter), { onOverlap: 'replace' })).body).toEqual({ lines: 2, replaced: 1 });
  await tenant.run();
  expect([await costs(tenant), await tenant.total()]).toEqual([['0.5', '10', '2', '3'], '15.5']);

  expect((await tenant.upload(bill(september))).status).toBe(409);
  await tenant.load(september, { onOverlap: 'replace' });
  expect([await costs(tenant), await tenant.total()]).toEqual([['0.5', '1', '2', '3'], '6.5']);
});

test.each(['first', 'last'])(
  'parts of a delivery do not displace one another, when its unchanged part comes %s',
  async (order) => {
    const tenant = await addTenant(admin);
    const [unchanged, old, changed] = ['1', '2', '20'].map((cost) => bill([charge('01', cost)]));
    for (const part of [unchanged, old]) expect((await tenant.upload(part, { delivery: 'monday' })).status).toBe(200);
    for (const part of order === 'first' ? [unchanged, changed] : [changed, unchanged])
      await tenant.upload(part, { delivery: 'tuesday', onOverlap: 'replace' });
    expect(await costs(tenant)).toEqual(['1', '20']);
  },
);

const of = (SubAccountId, cost, day = '01') => charge(day, cost, { SubAccountId });

test('exports of different sub-accounts do not overlap, and each replaces only its own', async () => {
  const tenant = await addTenant(admin);
  await tenant.load([of('s1', '10')]);
  await tenant.load([of('s2', '20')]);
  expect((await tenant.upload(bill([of('S1', '11')]))).status).toBe(409);
  expect((await tenant.upload(bill([of('s1', '11')]), { onOverlap: 'replace' })).body).toEqual({
    lines: 1,
    replaced: 1,
  });
  await tenant.run();
  expect(await tenant.byIdentity()).toEqual({ s1: '11', s2: '20' });
});

test.each(['a', ''])('the billing account %j is not another than "A"', async (BillingAccountId) => {
  const tenant = await (await addTenant(admin)).load([of('s1', '10')]);
  await tenant.load([{ ...of('s1', '11'), BillingAccountId }], { onOverlap: 'replace' });
  expect(await tenant.total()).toBe('11');
});

test('replacing a delivery that had further sub-accounts warns of them', async () => {
  const tenant = await addTenant(admin);
  for (const part of [[of('s1', '1')], [of('s2', '2'), of('s3', '3', '02')]])
    await tenant.load(part, { delivery: 'all' });
  expect((await tenant.upload(bill([of('s1', '10')]), { onOverlap: 'replace' })).body).toEqual({
    lines: 1,
    replaced: 2,
    removedSubAccounts: ['s2'],
    warnings: [expect.stringContaining('that the new export lacks: "s2".')],
  });
  expect(await costs(tenant)).toEqual(['10', '3']);
});

test('a file that has since come as an export of its own is no longer replaced with its first delivery', async () => {
  const tenant = await addTenant(admin);
  for (const part of [of('s1', '1'), of('s2', '2')]) await tenant.upload(bill([part]), { delivery: 'all' });
  await tenant.upload(bill([of('s2', '2')]), { delivery: 'second', onOverlap: 'replace' });
  await tenant.upload(bill([of('s1', '10')]), { delivery: 'first', onOverlap: 'replace' });
  expect(await costs(tenant)).toEqual(['10', '2']);
});

test.each([
  ['beside different ones', [of('s1', '1'), of('', '2')], [of('s2', '3'), of('', '4')], ['1', '2', '3', '4'], 1],
  ['alone on both sides', [of('', '2')], [of('', '4')], ['4'], 0],
  ['alone in the earlier file', [of('', '2')], [of('s2', '3'), of('', '4')], ['3', '4'], 0],
  [
    'alone in the later file',
    [of('s1', '1'), of('', '2'), of('', '5', '02')],
    [of('', '4'), of('', '6', '02')],
    ['1', '4', '6'],
    0,
  ],
  ['on one side only', [of('s1', '1')], [of('', '4')], ['1', '4'], 1],
])('rows without a sub-account, %s', async (_, earlier, later, left, warnings) => {
  const tenant = await addTenant(admin);
  await tenant.upload(bill(earlier));
  const { body } = await tenant.upload(bill(later), { onOverlap: 'replace' });
  expect([await costs(tenant), body.warnings ?? []]).toEqual([
    left,
    Array(warnings).fill(expect.stringContaining('both count')),
  ]);
});

test('tags that cannot be read give a warning that names the first lines', async () => {
  const tenant = await addTenant(admin);
  const { body } = await tenant.upload(
    bill([{ Tags: { a: 'b' } }, ...Array(5000).fill({ Tags: '{"owner":"CORP\\jdoe"}' })]),
  );
  expect(body).toMatchObject({ lines: 5001, warnings: { length: 11 } });
  expect([body.warnings[0], body.warnings[10]]).toEqual([
    expect.stringMatching(/^Line 3, column 3 \(Tags\).*loaded without these tags/),
    'In all, 5000 lines have tags that cannot be read.',
  ]);
});

test('of uploads that overlap at once, one gets in', async () => {
  const tenant = await addTenant(admin);
  const answers = await Promise.all(
    range(6).map((index) => tenant.upload(bill(range(500).map(() => charge('01', index))))),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409, 409, 409]);
});

test('a wrong upload can be seen and undone, inventory and all', async () => {
  const [tenant, other] = [await addTenant(admin), await addTenant(admin)];
  await tenant.load([charge('01', '1', { ResourceId: 'right' })]);
  await tenant.load([charge('01', '5', { ResourceId: 'wrong' }), charge('02', '5', { ResourceId: 'wrong' })], {
    name: 'wrong.csv',
    delivery: 'd',
    onOverlap: 'add',
  });
  const [wrong] = await files(tenant);
  expect(wrong).toMatchObject({ name: 'wrong.csv', lines: 2, replacedLines: 0, deliveries: ['d'] });
  const remove = ({ name }) => admin.code(`mutation { deleteBillingFile(tenantName: "${name}", id: "${wrong.id}") }`);
  expect([await remove(other), await remove(tenant), await remove(tenant)]).toEqual([
    'NOT_FOUND',
    undefined,
    'NOT_FOUND',
  ]);
  await tenant.run();
  expect([
    await tenant.total(),
    await tenant.field('chargebackDates'),
    await tenant.field('resources { nodes { resourceId } }'),
  ]).toEqual(['1', ['2024-09-01'], { nodes: [{ resourceId: 'right' }] }]);
});

test('deleting a bill leaves the inventory and the dates as they were without it', async () => {
  const tenant = await addTenant(admin);
  const seen = (date, ResourceId, SubAccountId, name = 'Right') => ({
    ChargePeriodStart: date,
    ResourceId,
    SubAccountId,
    ResourceName: name,
    SubAccountName: name,
    ResourceType: name,
  });
  const life = 'displayName createdAt lastSeenAt deletedAt';
  const state = () =>
    admin.one(`{ tenant(name: "${tenant.name}") {
      resources { nodes { resourceId resourceType parentId ownerId ${life} } } identities { nodes { identityId ${life} } }
      dateStates { trackingDate } datesCalculated datesPending lastCalculatedDate } }`);
  await tenant.load([seen('2024-09-10', 'vm', 's1'), seen('2024-09-15', 'disk', 's1')]);
  const before = await state();
  const wrong = ['2024-08-01', '2024-09-10', '2025-06-01'].flatMap((date) => [
    seen(date, 'vm', 's2', 'Wrong'),
    seen(date, 'other', 's1', 'Wrong'),
  ]);
  await tenant.load(wrong, { onOverlap: 'add' });
  expect((await state()).resources.nodes[1]).toMatchObject({ resourceId: 'disk', deletedAt: expect.any(String) });
  await tenant.deleteLatestFile();
  await tenant.run();
  expect(await state()).toEqual(before);

  await tenant.upload(bill([seen('2023-01-01', 'vm', 's1')]));
  await tenant.deleteLatestFile();
  expect(await state()).toEqual(before);
});

test('a line that is dated in the future marks nothing as deleted', async () => {
  const tenant = await (await addTenant(admin)).load([{ ResourceId: 'vm' }, { ChargePeriodStart: '2098-01-01' }]);
  expect(await tenant.field('resources { nodes { status } }')).toEqual({ nodes: [{ status: 'ACTIVE' }] });
});

test("currency picks the tenant's rows and counts the rest", async () => {
  const tenant = await addTenant(admin, { focus: {} }, { currency: 'eur' });
  const mixed = bill(['USD', 'EUR', 'USD', ''].map((BillingCurrency) => ({ BillingCurrency })));
  expect((await tenant.upload(mixed)).body.error).toMatch(/USD.*EUR/);
  expect((await tenant.upload(mixed, { currency: 'USD' })).body.error).toContain('The tenant is in EUR');
  expect((await tenant.upload(mixed, { currency: 'EUR' })).body).toEqual({ lines: 2, skipped: 2 });
});

test('refuses what is too large, packed or not, a misspelt option, and a tenant of another kind', async () => {
  const tenant = await addTenant(admin);
  const large = '\n'.repeat(3_000_001);
  for (const body of [large, gzipSync(large)])
    expect(await tenant.upload(body)).toEqual({
      status: 413,
      body: { error: expect.stringContaining('MAX_UPLOAD_BYTES') },
    });
  expect((await tenant.upload(bill([{}]), { onOverlap: 'merge' })).body.error).toBe(
    'onOverlap must be one of refuse, replace, add.',
  );
  const ledger = await addTenant(admin, { ledger: { suPrice: 1, reservedGbHourPrice: 1, onDemandGbHourPrice: 1 } });
  expect((await ledger.upload(bill([{}]))).status).toBe(400);
});

test('a bill that goes to a thread is stored, refused and told apart as a small one is', async () => {
  const tenant = await addTenant(admin);
  const ChargeDescription = 'é'.repeat(500);
  const rows = range(2400).map((n) =>
    charge(`0${1 + (n % 3)}`, '0.25', { ChargeDescription, Tags: n === 7 ? '{"a' : '' }),
  );
  expect(await tenant.upload(bill([...rows, charge('01', 'x')]))).toEqual({
    status: 400,
    body: { error: expect.stringContaining('Line 2402, column 2') },
  });
  expect((await tenant.upload(bill(rows))).body).toEqual({
    lines: 2400,
    warnings: [expect.stringContaining('Line 9')],
  });
  expect(await tenant.upload(bill(rows.slice(1)))).toMatchObject({
    status: 409,
    body: { error: expect.stringMatching(/09-01.*09-03/) },
  });
  await tenant.run();
  expect([await tenant.total(), (await files(tenant)).length]).toEqual(['600', 1]);
});

test("an older export whose first rows have no sub-account is stored whole beside a newer one's other sub-account", async () => {
  const tenant = await addTenant(admin);
  const place = (version) => ({ series: 'export/', delivery: `export/${version}` });
  await tenant.upload(bill([charge('01', '1'), charge('01', '1', { SubAccountId: 'a' })]), place(2));
  const rows = [...range(5000).map(() => charge('01', '1')), charge('01', '1', { SubAccountId: 'b' })];
  expect((await tenant.upload(bill(rows), place(1))).body).toMatchObject({ lines: 5001 });
  await tenant.run();
  expect(await tenant.total()).toBe('5003');
});

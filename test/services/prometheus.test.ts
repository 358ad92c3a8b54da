import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { addDays, startOf, today } from '../../src/lib/time.js';
import { scratchFolder } from '../support/database.js';
import { freePort, launch } from '../support/processes.js';
import { range } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { addTenant } from '../support/tenants.js';

const { admin } = useServer();
const GIB = 2 ** 30;
const DAYS = [-3, -2, -1].map((offset) => addDays(today(), offset));
const folder = scratchFolder();

/** Samples every 10 minutes over three days. `value` gets the day's number and the hours since the first began. */
function series(name, labels, value) {
  const first = startOf(DAYS[0]) / 1000;
  const samples = range(3 * 144 + 1).map((step) => [value(Math.floor(step / 144), step / 6), first + step * 600]);
  return samples
    .filter(([sample]) => sample !== undefined)
    .map(([sample, time]) => `${name}{${labels}} ${sample} ${time}\n`)
    .join('');
}

beforeAll(() => {
  const metrics = [
    series('disk_bytes', 'disk="1"', (day) => [10 * GIB, 20 * GIB][day]),
    series('disk_bytes', 'disk="2"', (day, hours) => (day === 0 ? (hours < 12 ? 0 : 4 * GIB) : 'NaN')),
    // 6 GiB an hour on the first day, and 12 from then on.
    series('sent_bytes', 'port="1"', (_, hours) => Math.round(6 * (hours + Math.max(0, hours - 24))) * GIB),
    series('requests', 'team="a"', (_, hours) => Math.round(Math.min(hours, 24) * 18)),
    series('requests', 'team="b"', (_, hours) => Math.round(Math.min(hours, 24) * 6)),
    ...['a', 'b', 'c'].map((team) => series('members', `team="${team}"`, (day) => (day < 2 ? 1 : undefined))),
  ];
  writeFileSync(join(folder, 'metrics'), `${metrics.join('')}# EOF\n`);
  writeFileSync(join(folder, 'config.yml'), 'scrape_configs: []\n');
  execFileSync(
    'promtool',
    ['tsdb', 'create-blocks-from', 'openmetrics', '--max-block-duration=72h', 'metrics', 'data'],
    { cwd: folder },
  );
});

async function startPrometheus(port) {
  launch(
    'prometheus',
    ['--config.file=config.yml', '--storage.tsdb.path=data', `--web.listen-address=127.0.0.1:${port}`],
    { cwd: folder },
  );
  await expect.poll(async () => (await fetch(`http://127.0.0.1:${port}/-/ready`)).status).toBe(200);
}

function tenantOn(port, costs) {
  const prometheus = {
    url: `http://127.0.0.1:${port}/`,
    resourceId: 'kafka',
    identityLabel: 'team',
    identityQuery: 'members',
    costs: costs.map((cost) => ({ productCategory: 'Kafka', ...cost })),
  };
  return addTenant(admin, { prometheus }, { lookbackDays: 3 });
}

test('an outage bills nothing, and the next run prices and splits each complete day', async () => {
  const port = await freePort();
  const tenant = await tenantOn(port, [
    {
      productType: 'Brokers',
      quantityKind: 'FIXED',
      count: 3,
      rate: '0.5',
      usageQuery: 'requests - requests offset 1h',
    },
    { productType: 'Storage', quantityKind: 'STORAGE_GIB', rate: '0.01', quantityQuery: 'disk_bytes' },
    {
      productType: 'Network',
      quantityKind: 'NETWORK_GIB',
      rate: '0.1',
      quantityQuery: 'sent_bytes - sent_bytes offset 1h',
    },
  ]);
  expect(await tenant.run()).toMatchObject({ status: 'FAILED', errors: { length: 3 } });
  expect([(await tenant.status()).datesPending, await tenant.lines('totalCost')]).toEqual([3, []]);

  await startPrometheus(port);
  const run = await tenant.run();
  expect(run.status).toBe('COMPLETED');
  expect(run.warnings).toEqual(
    expect.arrayContaining([expect.stringContaining('NaN'), `${DAYS[2]}: Storage has no samples, and so no cost.`]),
  );
  const lines = await tenant.lines('timestamp productType quantity totalCost');
  expect(
    lines.map(({ timestamp, ...line }) => [DAYS.indexOf(timestamp.slice(0, 10)), ...Object.values(line)].join(' ')),
  ).toEqual([
    '0 Brokers 72 36',
    '0 Storage 288 2.88',
    '0 Network 144 14.4',
    '1 Brokers 72 36',
    '1 Storage 480 4.8',
    '1 Network 288 28.8',
    '2 Brokers 72 36',
    '2 Network 288 28.8',
  ]);

  const { nodes } = await tenant.field(
    'chargebacks(filter: { ALL, productType: "Brokers" }) { nodes { amount dimension { identityId costType allocationMethod allocationDetail } } }',
  );
  expect(nodes.map(({ amount, dimension }) => [amount, ...Object.values(dimension)].join(' ').trim())).toEqual([
    '27 a USAGE usage_ratio',
    '9 b USAGE usage_ratio',
    ...['a', 'b', 'c'].map((team) => `12 ${team} SHARED even_split no usage that day`),
    '36 UNALLOCATED SHARED terminal no usage that day; no identities that day',
  ]);
  expect(
    (await tenant.field('identities(identityType: "team") { nodes { identityId deletedAt } }')).nodes.at(-1),
  ).toEqual({ identityId: 'c', deletedAt: startOf(DAYS[2]).toISOString() });
  await tenant.run(DAYS[0]);
  expect(await tenant.total()).toBe('187.68');
});

test("a query that Prometheus refuses fails its dates with Prometheus's reason", async () => {
  const port = await freePort();
  await startPrometheus(port);
  const tenant = await tenantOn(port, [
    { productType: 'Storage', quantityKind: 'STORAGE_GIB', rate: '1', quantityQuery: 'sum(' },
  ]);
  expect(await tenant.run()).toMatchObject({
    status: 'FAILED',
    errors: Array(3).fill(expect.stringMatching(/400: .*parse error/)),
  });
});

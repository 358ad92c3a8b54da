// docs/performance.md has the method.
import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { connect, queryable } from '../src/db/driver.js';
import { startLocalServer } from '../src/db/local/server.js';
import { generateCentre } from './centre.js';
import { costs } from './costs.js';
import { events } from './events.js';
import { graph } from './graph.js';
import { KEY } from './measuring.js';
import { installPeer, startPeer } from './peer.js';
import { COLLECTING, cleanUp, collect, defer, startServer } from './processes.js';
import { reservations } from './reservations.js';
import { slurm } from './slurm.js';
import { usage } from './usage.js';
import type { World } from './world.js';

const PARTS: Record<string, (world: World) => Promise<void>> = { graph, events, costs, slurm, usage, reservations };
const NEEDS = [
  { part: graph, program: 'wrk', debian: 'wrk' },
  { part: costs, program: 'curl', debian: 'curl' },
  { part: slurm, program: 'curl', debian: 'curl' },
  { part: costs, program: 'mariadb', debian: 'mariadb-client-core' },
];
const ROOT = fileURLToPath(new URL('..', import.meta.url));

const { values } = parseArgs({
  options: {
    scale: { type: 'string', default: '1' },
    only: { type: 'string', default: Object.keys(PARTS).join() },
    peer: { type: 'boolean' },
    profile: { type: 'string' },
  },
});
const scale = Number(values.scale);
const names = values.only.split(',');
if (!Number.isInteger(scale) || scale < 1 || names.some((name) => !PARTS[name])) {
  console.error(`Usage: npm run bench -- [--peer] [--scale N] [--only ${Object.keys(PARTS)}] [--profile FOLDER]`);
  process.exit(1);
}
const parts = names.flatMap((name) => PARTS[name] ?? []);
for (const { part, program, debian } of NEEDS) {
  if (!parts.includes(part) || !spawnSync(program, ['--version']).error) continue;
  console.error(`The benchmark needs ${program}: sudo apt-get install ${debian}`);
  process.exit(1);
}

const folder = mkdtempSync(join(tmpdir(), 'allot-bench-'));
// PostgreSQL does not run as root, and must reach its folder in this one.
chmodSync(folder, 0o711);
defer(() => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => cleanUp().then(() => process.exit(1)));

try {
  const node = values.peer ? installPeer() : process.execPath;
  const { address, stop } = await startLocalServer({ dataDir: join(folder, 'allot'), say: console.error });
  defer(stop);
  const profiling = values.profile ? ['--cpu-prof', `--cpu-prof-dir=${values.profile}`] : [];
  const allot = await startServer(
    node,
    [...COLLECTING, ...profiling, join(ROOT, 'dist/cli/main.js'), 'serve'],
    folder,
    {
      DATABASE_URL: `mysql://root@localhost/allot?socket=${encodeURIComponent(address.socketPath ?? '')}`,
      HTTP_ADDR: '127.0.0.1:0',
      ADMIN_API_KEY: KEY,
      LOG_LEVEL: 'warn',
      RATE_LIMIT_PER_SECOND: '1000000',
      REQUEST_TIMEOUT_SECONDS: '300',
      MAX_STREAMS: '100000',
      MAX_UPLOAD_BYTES: String(scale * 2 ** 30),
    },
  );
  const baseline = await startServer(node, ['--import=tsx', 'bench/baseline-server.ts', JSON.stringify(address)], ROOT);
  const db = await connect(address);
  defer(() => db.destroy());
  await generateCentre(queryable(db), scale);
  const peer = values.peer && parts.includes(graph) ? await startPeer(node, folder, db) : undefined;

  const machine = `${cpus().length} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  console.log(
    `Scale ${scale}; ${machine}; Node ${String(execFileSync(node, ['--version'])).trim()}; ${db.serverVersion()}\n`,
  );
  console.log('| Work | Allot | Baseline | Ratio | Target | Also |\n| --- | --- | --- | --- | --- | --- |');
  for (const part of parts) {
    // Otherwise the heap that 10,000 subscribers left would count as the import's.
    await collect(allot);
    await part({ allot, baseline, peer, db, address, folder, scale });
  }
} finally {
  await cleanUp();
}
process.exit();

// PostGraphile 5 on PostgreSQL. Nothing of it is in the project's own install.
import { execFileSync, spawnSync } from 'node:child_process';
import { chownSync, copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from 'mariadb';
import { keepRunning, startServer } from './processes.js';
import type { Server } from './world.js';

const HOME = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'allot', 'bench-peer');
/** What npm's `node` package installs, without its install script. */
const NODE = `node-${process.platform}-${process.arch}`;
const POSTGRES = '/usr/lib/postgresql';

const TABLES = {
  users: 'seq, id, organizationId, email, firstName, lastName FROM users',
  projects: 'seq, id, title, piId FROM projects',
  allocations: 'seq, id, projectId, name, status, usedSuAmount + 0e0 FROM compute_allocations',
  memberships: 'seq, id, allocationId, userId, status FROM memberships',
};

/** Answers with the Node that both servers are to run on. */
export function installPeer(): string {
  if (!existsSync(POSTGRES)) throw new Error('--peer needs PostgreSQL: sudo apt-get install postgresql');
  if (!existsSync(join(HOME, 'package-lock.json'))) {
    mkdirSync(HOME, { recursive: true });
    const packages = [`${NODE}@24`, 'postgraphile@5', 'pg@8'];
    execFileSync('npm', ['install', '--prefix', HOME, '--ignore-scripts', '--loglevel=error', ...packages], {
      stdio: ['ignore', 2, 2],
    });
  }
  copyFileSync(new URL('peer/server.mjs', import.meta.url), join(HOME, 'server.mjs'));
  return join(HOME, 'node_modules', NODE, 'bin/node');
}

/** On a copy of Allot's rows. */
export async function startPeer(node: string, folder: string, db: Connection): Promise<Server> {
  const program = (name: string): string =>
    join(POSTGRES, String(Math.max(...readdirSync(POSTGRES).map(Number))), 'bin', name);
  const data = join(folder, 'postgres');
  const idOf = (flag: string): number => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  mkdirSync(data);
  if (user) chownSync(data, user.uid, user.gid);
  const options = { ...user, cwd: data, stdio: 'ignore' } as const;
  execFileSync(program('initdb'), ['--username=bench', '--auth=trust', '--no-sync', data], options);
  keepRunning(
    program('postgres'),
    ['-D', data, '-k', data, '--listen_addresses=', '--shared_buffers=1GB', '--jit=off'],
    options,
  );
  while (spawnSync(program('pg_isready'), ['-h', data]).status !== 0) await sleep(100);

  let input = readFileSync(new URL('peer/schema.sql', import.meta.url), 'utf8');
  for (const [table, selection] of Object.entries(TABLES)) {
    const rows: unknown[][] = await db.query(`SELECT ${selection}`);
    input += `COPY ${table} FROM STDIN;\n${rows.map((row) => `${row.join('\t')}\n`).join('')}\\.\n`;
  }
  execFileSync(program('psql'), ['-q', '-v', 'ON_ERROR_STOP=1', '-h', data, 'postgres', 'bench'], {
    input: `${input}VACUUM ANALYZE;`,
  });
  // Without the flag, V8 takes the objects of a request for long-lived in most starts, which costs it up to a third.
  return startServer(node, ['--no-allocation-site-pretenuring', 'server.mjs', data], HOME, {
    GRAPHILE_ENV: 'production',
  });
}

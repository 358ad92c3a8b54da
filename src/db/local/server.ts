import { spawn } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { pause } from '../../lib/async.js';
import { messageOf, OperatorError } from '../../lib/errors.js';
import { connect, type DatabaseAddress } from '../driver.js';
import { findServerBinary } from './binary.js';
import { claimFolder, isListening, type LocalFolder, prepareFolder } from './folder.js';

export interface LocalServer {
  address: DatabaseAddress;
  stop(): Promise<void>;
}

export interface LocalServerOptions {
  dataDir: string;
  say(message: string): void;
  /** For short commands: use the server of a running Allot, where there is one. */
  share?: boolean;
}

const DATABASE = 'allot';
const MIB = 2 ** 20;

function serverArguments(folder: LocalFolder): string[] {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const bufferPool = Math.min(Math.max(Math.floor(memory / 8 / MIB), 128), 2048);
  return [
    '--no-defaults',
    '--skip-networking',
    '--skip-grant-tables',
    `--datadir=${folder.data}`,
    `--socket=${folder.socket}`,
    `--pid-file=${folder.pid}`,
    `--innodb-buffer-pool-size=${bufferPool}M`,
    '--innodb-log-file-size=256M',
    '--max-connections=1000',
    // The liveness probe hangs up without signing in, which would be logged every second.
    '--log-warnings=1',
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ];
}

async function launch(folder: LocalFolder, say: (message: string) => void): Promise<void> {
  const binary = await findServerBinary(say);
  const log = openSync(folder.log, 'a', 0o600);
  // Detached, so that Ctrl-C reaches Allot alone and requests can drain first.
  const child = spawn(binary.path, serverArguments(folder), {
    cwd: folder.root,
    env: binary.env,
    detached: true,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  child.unref();
  let hasEnded = false;
  for (const event of ['exit', 'error']) {
    child.on(event, () => {
      hasEnded = true;
    });
  }
  // No deadline: recovery after a crash takes as long as it takes.
  while (!(await isListening(folder.socket))) {
    if (hasEnded) throw new OperatorError(`The private database did not start. Its log is ${folder.log}`);
    await pause(50);
  }
}

async function execute(folder: LocalFolder, statement: string): Promise<void> {
  const connection = await connect({ socketPath: folder.socket, user: 'root' });
  try {
    await connection.query(statement);
  } finally {
    await connection.end().catch(() => {});
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

async function shutDown(folder: LocalFolder): Promise<void> {
  if (!(await isListening(folder.socket))) return;
  const pid = Number(readFileSync(folder.pid, 'utf8'));
  // The server may hang up before it answers.
  await execute(folder, 'SHUTDOWN').catch(() => {});
  // Removing the pid file is the last thing that it does.
  while (existsSync(folder.pid) && isRunning(pid)) await pause(25);
}

async function keepAlive(folder: LocalFolder, say: (message: string) => void, signal: AbortSignal): Promise<void> {
  for (await pause(1000, signal); !signal.aborted; await pause(1000, signal)) {
    if (await isListening(folder.socket)) continue;
    say('The private database has stopped: starting it again');
    await launch(folder, say).catch((error: unknown) => say(messageOf(error)));
  }
}

/** Runs a private MariaDB in the folder, or adopts the one that a killed Allot left running there. */
export async function startLocalServer({ dataDir, say, share }: LocalServerOptions): Promise<LocalServer> {
  const folder = await prepareFolder(dataDir);
  const address = { socketPath: folder.socket, user: 'root', database: DATABASE };
  const owner = await claimFolder(folder);
  if (!owner) {
    if (share) return { address, stop: async () => {} };
    throw new OperatorError(`Another Allot is using ${dataDir}. Stop it, or set another DATA_DIR.`);
  }

  try {
    if (!(await isListening(folder.socket))) await launch(folder, say);
    await execute(folder, `CREATE DATABASE IF NOT EXISTS ${DATABASE} CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`);
  } catch (error) {
    owner.close();
    throw error;
  }

  const stopping = new AbortController();
  const watching = keepAlive(folder, say, stopping.signal);
  return {
    address,
    async stop(): Promise<void> {
      stopping.abort();
      await watching;
      await shutDown(folder);
      owner.close();
    },
  };
}

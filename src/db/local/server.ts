import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { mkdtemp, rename, rm } from 'node:fs/promises';
import { totalmem } from 'node:os';
import { pause } from '../../lib/async.js';
import { messageOf, OperatorError } from '../../lib/errors.js';
import { connect, type DatabaseAddress } from '../driver.js';
import { findServerBinary, type ServerBinary } from './binary.js';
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
const PERL = '/usr/bin/perl';
const MIB = 2 ** 20;

function serverArguments(folder: LocalFolder, data: string): string[] {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const bufferPool = Math.min(Math.max(Math.floor(memory / 8 / MIB), 128), 2048);
  return [
    '--no-defaults',
    '--skip-networking',
    '--skip-grant-tables',
    `--datadir=${data}`,
    `--socket=${folder.socket}`,
    `--pid-file=${folder.pid}`,
    `--innodb-buffer-pool-size=${bufferPool}M`,
    '--innodb-log-file-size=256M',
    '--max-connections=1000',
    // Or a load would keep others from adding to its table.
    '--innodb-autoinc-lock-mode=2',
    // A server that starts deletes what it finds in its temporary folder. Relative, since a colon would part a path.
    '--tmpdir=../tmp',
    // There are no system tables to keep them in, so persistent statistics would never be renewed.
    '--innodb-stats-persistent=0',
    // The liveness probe hangs up without signing in, which would be logged every second.
    '--log-warnings=1',
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ];
}

/**
 * In a process group of its own, so that Ctrl-C reaches Allot alone and requests can drain first. Node can give one only
 * with a new session, and Linux may share out the cores by session: a read then waits up to 100 ms behind a load.
 */
function apart(command: string[]): { command: string[]; detached: boolean } {
  if (process.platform !== 'linux' || !existsSync(PERL)) return { command, detached: true };
  return { command: [PERL, '-e', 'setpgrp; exec { $ARGV[0] } @ARGV or die $!', ...command], detached: false };
}

/** Starts the server's process, and answers with its exit code when it ends. */
function spawnServer(binary: ServerBinary, folder: LocalFolder, args: string[], input = ''): Promise<number | null> {
  const log = openSync(folder.log, 'a', 0o600);
  const { command, detached } = apart([binary.path, ...args]);
  const child = spawn(command[0] as string, command.slice(1), {
    cwd: folder.root,
    env: binary.env,
    detached,
    stdio: ['pipe', log, log],
  });
  closeSync(log);
  child.stdin?.on('error', () => {}).end(input);
  // Only a bootstrap is waited for.
  if (!input) child.unref();
  return once(child, 'exit').then(
    ([code]) => code,
    () => null,
  );
}

function didNotStart({ log }: LocalFolder): OperatorError {
  return new OperatorError(`The private database did not start. Its log is ${log}`);
}

/**
 * The server would start on an empty folder too, but until its first clean stop a crash would leave files that it
 * cannot recover. So the files are made by a run of their own, and appear whole or not at all.
 */
async function initialize(binary: ServerBinary, folder: LocalFolder): Promise<void> {
  const draft = await mkdtemp(`${folder.data}-`);
  try {
    const statement = `CREATE DATABASE ${DATABASE} CHARACTER SET utf8mb4 COLLATE utf8mb4_bin;\n`;
    const code = await spawnServer(binary, folder, [...serverArguments(folder, draft), '--bootstrap'], statement);
    if (code !== 0) throw didNotStart(folder);
    await rename(draft, folder.data);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function launch(folder: LocalFolder, say: (message: string) => void): Promise<void> {
  const binary = await findServerBinary(say);
  if (!existsSync(folder.data)) await initialize(binary, folder);
  let hasEnded = false;
  void spawnServer(binary, folder, serverArguments(folder, folder.data)).then(() => {
    hasEnded = true;
  });
  // No deadline: recovery after a crash takes as long as it takes.
  while (!(await isListening(folder.socket))) {
    if (hasEnded) throw didNotStart(folder);
    await pause(50);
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
  const connection = await connect({ socketPath: folder.socket, user: 'root' });
  // The server may hang up before it answers.
  await connection.query('SHUTDOWN').catch(() => {});
  await connection.end().catch(() => {});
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

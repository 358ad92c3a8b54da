import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, OperatorError } from '../../lib/errors.js';

const run = promisify(execFile);

export interface ServerBinary {
  path: string;
  env: NodeJS.ProcessEnv;
}

// Servers often live outside an ordinary user's PATH.
const USUAL_FOLDERS = ['/usr/sbin', '/usr/libexec', '/usr/local/sbin', '/usr/local/bin', '/opt/homebrew/bin'];
const PACKAGE = 'mariadb-server-core';

const INSTALL_COMMANDS = {
  'apt-get': 'sudo apt-get install mariadb-server-core',
  dnf: 'sudo dnf install mariadb-server',
  zypper: 'sudo zypper install mariadb',
  pacman: 'sudo pacman -S mariadb',
  apk: 'sudo apk add mariadb',
};

function locate(program: string, extraFolders: readonly string[] = []): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...extraFolders];
  return folders.map((folder) => join(folder, program)).find((path) => existsSync(path));
}

function noServer(reason = ''): OperatorError {
  const found = Object.entries(INSTALL_COMMANDS).find(([manager]) => locate(manager));
  const command = process.platform === 'darwin' ? 'brew install mariadb' : (found?.[1] ?? INSTALL_COMMANDS['apt-get']);
  return new OperatorError(`No MariaDB server is installed${reason}. Set DATABASE_URL, or run: ${command}`);
}

async function unpackedBinary(root: string): Promise<ServerBinary | undefined> {
  const path = join(root, 'usr/sbin/mariadbd');
  if (!existsSync(path)) return undefined;
  const libraries: string[] = [];
  for (const folder of ['lib', 'usr/lib'].map((name) => join(root, name)).filter((name) => existsSync(name))) {
    libraries.push(folder, ...(await readdir(folder)).map((name) => join(folder, name)));
  }
  return { path, env: { ...process.env, LD_LIBRARY_PATH: libraries.join(delimiter) } };
}

/** Downloads the server, and the libraries that this system lacks, with apt state of its own: no root needed. */
async function unpack(work: string): Promise<string> {
  const [lists, cache, root] = [join(work, 'lists'), join(work, 'cache'), join(work, 'root')];
  await mkdir(join(lists, 'partial'), { recursive: true });
  await mkdir(join(cache, 'archives/partial'), { recursive: true });
  const settings = [`Dir::State::Lists=${lists}`, `Dir::Cache=${cache}`, 'Debug::NoLocking=1'];
  const apt = (...args: string[]): Promise<{ stdout: string }> =>
    run('apt-get', [...settings.flatMap((setting) => ['-o', setting]), ...args], { cwd: work });

  await apt('update');
  const plan = await apt('--simulate', '--no-install-recommends', 'install', PACKAGE);
  const libraries = [...plan.stdout.matchAll(/^Inst (lib\S+)/gm)].map((match) => match[1] as string);
  await apt('download', PACKAGE, ...libraries);
  for (const file of await readdir(work)) {
    if (file.endsWith('.deb')) await run('dpkg-deb', ['-x', join(work, file), root]);
  }
  return root;
}

/** An installed server, or else the distribution's own, unpacked into the user's cache. */
export async function findServerBinary(say: (message: string) => void): Promise<ServerBinary> {
  const installed = locate('mariadbd', USUAL_FOLDERS);
  if (installed) return { path: installed, env: process.env };

  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'allot');
  const root = join(cache, 'mariadb');
  const cached = await unpackedBinary(root);
  if (cached) return cached;
  if (!locate('apt-get') || !locate('dpkg-deb')) throw noServer();

  say(`No MariaDB server is installed: unpacking the distribution's packages into ${root}`);
  await mkdir(cache, { recursive: true });
  const work = await mkdtemp(join(cache, 'unpacking-'));
  let failure = '';
  try {
    // The folder appears whole or not at all. If another process got there first, its copy serves.
    await rename(await unpack(work), root);
  } catch (error) {
    failure = messageOf(error).trim().split('\n').at(-1) ?? '';
  } finally {
    await rm(work, { recursive: true, force: true });
  }
  const unpacked = await unpackedBinary(root);
  if (!unpacked) throw noServer(`, and unpacking one failed (${failure})`);
  return unpacked;
}

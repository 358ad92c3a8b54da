import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { connect } from '../../src/db/driver.js';
import { isListening, prepareFolder } from '../../src/db/local/folder.js';
import { Client } from '../support/client.js';
import { scratchFolder } from '../support/database.js';
import { allot, expectSoundBooks, serve } from '../support/processes.js';
import { add } from '../support/seed.js';

const ORGANIZATIONS = '{ organizations { nodes { name } } }';
const oneLine = (text) => ({
  code: 1,
  stdout: '',
  stderr: expect.stringMatching(new RegExp(`^allot: [^\\n]*${text}[^\\n]*\\n$`)),
});

test('the private database is private, persists, survives kill -9, and stops with Allot', async () => {
  // Too deep for a socket's path, and with a space in it.
  const env = { DATA_DIR: join(scratchFolder(), `my data ${'x'.repeat(90)}`), ADMIN_API_KEY: '', LOG_LEVEL: 'error' };
  const first = await serve(env);
  const secret = /shown only this once: (\S+)/.exec(first.stdout)[1];
  await add(new Client(first, secret), 'Organization', { name: 'Kept' });
  const folder = await prepareFolder(env.DATA_DIR);
  expect([folder.root, dirname(folder.socket)].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o700]);
  expect(await allot(['serve'], env)).toEqual(oneLine('Another Allot is using'));
  const { stdout: issued } = await allot(['admin-key'], env);

  await first.stop('SIGKILL');
  const second = await serve(env);
  expect(second.stdout).not.toContain('once');
  for (const key of [secret, issued.trim()])
    expect(await new Client(second, key).one(ORGANIZATIONS)).toEqual({ nodes: [{ name: 'Kept' }] });
  expect(await second.stop('SIGINT')).toBe(0);
  expect(await isListening(folder.socket)).toBe(false);
  expect(first.stderr + second.stderr).toBe('');
  await expectSoundBooks(env);
});

test("the private database is outside Allot's process group, which Ctrl-C reaches, but in its session", async () => {
  const DATA_DIR = scratchFolder();
  const { pid } = await serve({ DATA_DIR });
  const database = readFileSync((await prepareFolder(DATA_DIR)).pid, 'utf8').trim();
  const groupAndSession = (one) => readFileSync(`/proc/${one}/stat`, 'utf8').split(') ')[1].split(' ').slice(2, 4);
  expect(groupAndSession(database)).toEqual([database, groupAndSession(pid)[1]]);
});

test("a private database that starts leaves others' temporary files alone", async () => {
  const [TMPDIR, DATA_DIR] = [scratchFolder(), join(scratchFolder(), 'with:colon')];
  const others = join(TMPDIR, '#sql-temptable-1-1-0.MAD');
  writeFileSync(others, '');
  await serve({ DATA_DIR, TMPDIR });
  const connection = await connect({
    socketPath: (await prepareFolder(DATA_DIR)).socket,
    user: 'root',
    database: 'allot',
  });
  await connection.query('CREATE TEMPORARY TABLE scratch (id INT) ENGINE = Aria');
  const own = readdirSync(join(DATA_DIR, 'mariadb/tmp'));
  await connection.end();
  expect([existsSync(others), own.length > 0]).toEqual([true, true]);
});

test("commands that need a database point to the demo's, where that is the only one", async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, '.allot/demo/mariadb'), { recursive: true });
  for (const args of [['check'], ['backup', 'file'], ['admin-key']])
    expect(await allot(args, {}, { cwd })).toEqual(oneLine("For the demo's, set DATA_DIR=.*\\.allot/demo"));
});

test('a taken port, a wrong setting and an unreachable database each get one line', async () => {
  const running = await serve({ DATA_DIR: scratchFolder() });
  const env = { DATA_DIR: scratchFolder(), LOG_LEVEL: 'error' };
  expect(await allot(['check'], env)).toEqual(oneLine('There is no database in'));
  expect(await allot(['serve'], { ...env, HTTP_ADDR: new URL(running.url).host })).toEqual(oneLine('is in use'));
  expect(await isListening((await prepareFolder(env.DATA_DIR)).socket)).toBe(false);
  expect(await allot(['serve'], { DATABASE_URL: `mysql://u:secret@localhost/d?socket=${env.DATA_DIR}/none` })).toEqual(
    oneLine('cannot connect'),
  );

  const cwd = scratchFolder();
  writeFileSync(join(cwd, '.env'), 'DB_MAX_OPEN_CONNS=many\nLOG_LEVEL=loud\n');
  expect(await allot(['serve'], { DB_MAX_OPEN_CONNS: '5' }, { cwd })).toEqual(oneLine('LOG_LEVEL must be one of'));
  for (const line of running.stderr.trim().split('\n')) expect(JSON.parse(line)).toHaveProperty('msg');
});

test.skipIf(
  ['/usr/sbin', '/usr/local/bin', '/usr/libexec', '/opt/homebrew/bin'].some((folder) =>
    existsSync(`${folder}/mariadbd`),
  ),
)('with no server to be had, it names the command that installs one', async () => {
  const empty = scratchFolder();
  expect(await allot(['serve'], { PATH: empty, XDG_CACHE_HOME: empty })).toEqual(oneLine('run: .*install mariadb'));
});

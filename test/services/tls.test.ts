import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { findServerBinary } from '../../src/db/local/binary.js';
import { scratchFolder } from '../support/database.js';
import { allot, freePort, launch, serve } from '../support/processes.js';
import { range, seedOrganization } from '../support/seed.js';
import { addTenant, bill } from '../support/tenants.js';

const PASSWORD = 'p@ss:w/rd#?%& é';

/** A server with accounts, that speaks only TLS and whose defaults are all unlike Allot's. */
async function startStrictServer(folder, port) {
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=DNS:localhost'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', 'key.pem', '-out', 'cert.pem', ...subject],
    { cwd: folder, stdio: 'ignore' },
  );
  const { path, env } = await findServerBinary(console.error);
  const base = join(path, '../..');
  const common = ['--no-defaults', `--datadir=${folder}/data`, `--user=${userInfo().username}`];
  mkdirSync(join(folder, 'data'));
  const tables = ['mysql_system_tables.sql', 'mysql_system_tables_data.sql'].map((name) =>
    readFileSync(join(base, 'share/mysql', name), 'utf8'),
  );
  execFileSync(path, [...common, '--bootstrap'], {
    env,
    input: `CREATE DATABASE mysql;\nUSE mysql;\nSET @auth_root_socket = NULL;\n${tables.join('\n')}`,
    stdio: 'pipe',
  });

  writeFileSync(
    join(folder, 'init.sql'),
    `SET NAMES utf8mb4;\nCREATE DATABASE books;\nCREATE USER allot@localhost IDENTIFIED BY '${PASSWORD}' REQUIRE SSL;\nGRANT ALL ON books.* TO allot@localhost;\n`,
  );
  const server = launch(
    path,
    [
      ...common,
      `--port=${port}`,
      '--bind-address=127.0.0.1',
      `--socket=${folder}/s`,
      `--init-file=${folder}/init.sql`,
      `--ssl-cert=${folder}/cert.pem`,
      `--ssl-key=${folder}/key.pem`,
      '--default-time-zone=+09:00',
      '--sql-mode=ANSI_QUOTES,NO_BACKSLASH_ESCAPES',
      '--character-set-server=latin1',
    ],
    { env },
  );
  await expect.poll(() => server.stderr).toContain('ready for connections');
}

test('DATABASE_URL works over verified TLS, with any password, whatever the defaults of the server', async () => {
  const [folder, port] = [scratchFolder(), await freePort()];
  await startStrictServer(folder, port);
  const url = (password, query) => ({
    DATABASE_URL: `mysql://allot:${encodeURIComponent(password)}@localhost:${port}/books?${query}`,
  });
  const trusted = `ssl-ca=${folder}/cert.pem`;

  const { admin } = await serve(url(PASSWORD, trusted));
  const { pi } = await seedOrganization(admin);
  const input = { title: "\\' OR 1 -- 🙂", piId: pi.userId, createdTime: '2026-05-16T12:00:00.000Z' };
  const { id } = await admin.one('mutation ($input: CreateProjectInput!) { createProject(input: $input) { id } }', {
    input,
  });
  expect(await pi.one(`{ project(id: "${id}") { title createdTime } }`)).toEqual({
    title: input.title,
    createdTime: input.createdTime,
  });

  for (const env of [url(PASSWORD, ''), url('wrong', trusted)]) {
    expect(await allot(['check'], env)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^allot: DATABASE_URL: cannot connect.*\n$/),
    });
  }
  const byAddress = { DATABASE_URL: url(PASSWORD, trusted).DATABASE_URL.replace('@localhost', '@127.0.0.1') };
  expect((await allot(['check'], byAddress)).code).toBe(1);
  // A large bill's thread makes its own connections.
  const byCa = await serve({ DATABASE_URL: `${byAddress.DATABASE_URL}&ssl-mode=verify_ca` });
  const rows = range(2200).map(() => ({ SkuId: 'x'.repeat(1000) }));
  expect((await (await addTenant(byCa.admin)).upload(bill(rows))).body).toEqual({ lines: 2200 });
  expect((await allot(['check'], url(PASSWORD, 'ssl=true'))).code).toBe(1);
  expect((await allot(['check'], url(PASSWORD, 'ssl-mode=required'))).code).toBe(0);
});

import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/database.js';
import { ROOT, startDemo } from '../support/processes.js';

// npm's own variables would make the inner npm act on this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_(local_)?prefix)/.test(name)),
);
const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' }).trim();

/** A repository with the working tree's files, committed or not. */
function repository() {
  const folder = scratchFolder();
  const files = run(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard').split('\n');
  for (const file of files.filter((name) => existsSync(join(ROOT, name)))) cpSync(join(ROOT, file), join(folder, file));
  run(folder, 'git', 'init');
  run(folder, 'git', 'add', '.');
  run(folder, 'git', '-c', 'user.name=Test', '-c', 'user.email=test@example.edu', 'commit', '-m', 'Test');
  return folder;
}

test.each([
  ['npm pack', (folder) => join(folder, run(folder, 'npm', 'pack', '--silent').split('\n').at(-1))],
  ['a git URL', (folder) => `git+file://${folder}`],
])('installed from %s, the demo runs without development tools', { timeout: 600_000 }, async (_, specifier) => {
  const home = scratchFolder();
  writeFileSync(join(home, 'package.json'), '{}');
  run(home, 'npm', 'install', '--prefer-offline', specifier(repository()));
  expect(
    ['prisma', '@prisma/engines', 'typescript', 'vitest'].filter((name) =>
      existsSync(join(home, 'node_modules', name)),
    ),
  ).toEqual([]);

  const { client } = await startDemo({ DATA_DIR: scratchFolder() }, join(home, 'node_modules/.bin/allot'));
  expect(await client.one('{ readiness { version } }')).toEqual({ version: expect.stringMatching(/^\d+\./) });
  expect(await (await client.fetch('/graphql', { headers: { Accept: 'text/html' } })).text()).toContain(
    'WatchPipeline',
  );
});

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startLocalServer } from '../../src/db/local/server.js';

/** One private server for the whole run. Each test file makes a database of its own in it. */
export default async function setUp({ provide }) {
  const folder = await mkdtemp(join(tmpdir(), 'allot-test-'));
  const server = await startLocalServer({ dataDir: folder, say: console.error });
  provide('socketPath', server.address.socketPath);
  provide('scratch', folder);
  return async () => {
    await server.stop();
    await rm(folder, { recursive: true, force: true });
  };
}

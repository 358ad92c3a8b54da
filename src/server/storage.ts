import type { DatabaseAddress } from '../db/driver.js';
import { connect } from '../db/driver.js';
import { startLocalServer } from '../db/local/server.js';
import { messageOf, OperatorError } from '../lib/errors.js';
import type { Settings } from './settings.js';

export interface Storage {
  address: DatabaseAddress;
  stop(): Promise<void>;
}

/** The database server that the settings name, or the private one. */
export async function openStorage(
  { DATABASE_URL: address, DATA_DIR: dataDir }: Settings,
  options: { say(message: string): void; share?: boolean },
): Promise<Storage> {
  if (!address) return startLocalServer({ dataDir, ...options });
  try {
    await (await connect(address)).end();
  } catch (error) {
    const cause = error instanceof AggregateError ? error.errors[0] : error;
    const reason = messageOf(cause)
      .replace(/^\(conn.*?\)\s*/, '')
      .split('\n')[0];
    throw new OperatorError(`DATABASE_URL: cannot connect to ${address.host}:${address.port}: ${reason}`);
  }
  return { address, stop: async () => {} };
}

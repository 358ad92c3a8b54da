import { randomUUID } from 'node:crypto';
import { open, rename, rm } from 'node:fs/promises';
import type { Writable } from 'node:stream';
import { messageOf, OperatorError } from '../../lib/errors.js';

/** The file appears, or replaces an earlier one, only once it is whole. */
export async function writeWhole(
  path: string,
  mode: number,
  write: (stream: Writable) => Promise<void>,
): Promise<void> {
  const partial = `${path}.${randomUUID().slice(0, 8)}.partial`;
  const unwritable = (error: unknown): never => {
    throw new OperatorError(`${path} cannot be written: ${messageOf(error).split(',')[0]}`);
  };
  const file = await open(partial, 'wx', mode).catch(unwritable);
  try {
    await write(file.createWriteStream({ flush: true }));
    await rename(partial, path).catch(unwritable);
  } finally {
    await rm(partial, { force: true });
  }
}

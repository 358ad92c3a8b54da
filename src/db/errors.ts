import { pause } from '../lib/async.js';
import { AllotError, codeOf, conflict, unavailable } from '../lib/errors.js';

interface ServerError {
  errno: number;
  message: string;
}

interface Wrapper {
  errno?: unknown;
  originalCode?: string;
  originalMessage?: string;
  message?: string;
  cause?: unknown;
  meta?: { driverAdapterError?: unknown };
}

/** The driver's error, from under whatever Prisma has wrapped it in. */
function serverErrorOf(error: unknown): ServerError | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  const { errno, originalCode, originalMessage, message, cause, meta } = error as Wrapper;
  if (typeof errno === 'number' && 'sqlState' in error) return { errno, message: message ?? '' };
  if (originalCode) return { errno: Number(originalCode), message: originalMessage ?? '' };
  return serverErrorOf(meta?.driverAdapterError ?? cause);
}

function errnoOf(error: unknown): number | undefined {
  return serverErrorOf(error)?.errno;
}

const DUPLICATE_KEY = 1062;
const DEADLOCK = 1213;
const OUT_OF_RANGE = new Set([1264, 1690]);
// A second table, column or index; nothing to drop; a second foreign key, which MariaDB reports as errno 121.
const ALREADY_DONE = new Set([1050, 1060, 1061, 1091, 1826]);
const STILL_REFERRED_TO = 1451;
const REFERS_TO_NOTHING = 1452;
// Too many connections, shutdown, lock wait, deadlock, interrupted, killed; then the driver's lost connections.
const UNAVAILABLE = new Set([1040, 1053, 1203, 1205, 1213, 1317, 1927, 45009, 45012, 45013, 45019, 45027, 45028]);
const READ_ONLY = new Set([1290, 1836]);
const LOST_SOCKET = new Set(['EPIPE', 'ECONNRESET', 'ECONNREFUSED', 'ETIMEDOUT']);

/** What a caller may be told of a database failure; undefined if that is nothing. */
export function explainDatabaseError(error: unknown): AllotError | undefined {
  const errno = errnoOf(error) ?? 0;
  const isFatal = error instanceof Error && 'fatal' in error && error.fatal === true;
  if (UNAVAILABLE.has(errno) || READ_ONLY.has(errno) || isFatal || LOST_SOCKET.has(codeOf(error) ?? '')) {
    return unavailable('The database is not available. Try again shortly.');
  }
  if (OUT_OF_RANGE.has(errno)) {
    return new AllotError('BAD_USER_INPUT', 'An amount would grow past 20 digits before the point.');
  }
  if (errno === REFERS_TO_NOTHING) return conflict('A record that this refers to was deleted meanwhile.');
  return errno === STILL_REFERRED_TO ? conflict('Other records still refer to this one.') : undefined;
}

/** As plain data: what the log and `explainDatabaseError` read of an error, which cloning would lose. */
export function portable(error: unknown): Partial<Error> & Record<string, unknown> {
  const { name, message = String(error), stack, code, fatal } = Object(error) as Error & Record<string, unknown>;
  const errno = errnoOf(error);
  return { name, message, stack, code, fatal, ...(errno !== undefined && { errno, sqlState: null }) };
}

export function isReadOnlyServer(error: unknown): boolean {
  return READ_ONLY.has(errnoOf(error) ?? 0);
}

export function isDuplicateKey(error: unknown): boolean {
  return errnoOf(error) === DUPLICATE_KEY;
}

/** A statement that adds or drops part of a table found its work done. */
export function isAlreadyDone(error: unknown): boolean {
  return ALREADY_DONE.has(errnoOf(error) ?? 0) || /errno: 121\b/.test(serverErrorOf(error)?.message ?? '');
}

/** Turns a broken unique index into CONFLICT. The index decides, since a check beforehand could race. */
export async function unique<T>(noun: string, write: PromiseLike<T>): Promise<T> {
  try {
    return await write;
  } catch (error) {
    if (!isDuplicateKey(error)) throw error;
    // Indexes are named table_column[_column]_key, and only columns that end in Id come in pairs.
    const [, first, last] = /(?:_(\w*?Id))??_([A-Za-z]+)_key'\s*$/.exec(serverErrorOf(error)?.message ?? '') ?? [];
    const field = last?.replace(/Folded$/, '') ?? 'id';
    const fields = first ? `${first.split('_').at(-1)} and ${field}` : field;
    throw new AllotError('CONFLICT', `Another ${noun} has this ${fields}.`, { field });
  }
}

/** The server rolls a deadlock's loser back whole, so it can simply go again. */
export async function retryingDeadlocks<T>(attempt: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (errnoOf(error) !== DEADLOCK || tries === 8) throw error;
      await pause(Math.random() * 5 * 2 ** tries);
    }
  }
}

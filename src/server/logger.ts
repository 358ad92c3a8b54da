import { type Logger, pino } from 'pino';
import pretty from 'pino-pretty';

/** Writes to standard error: readable on a terminal, JSON anywhere else. */
export function createLogger(level: string): Logger {
  const destination = process.stderr.isTTY
    ? pretty({ destination: 2, sync: true, singleLine: true, ignore: 'pid,hostname' })
    : pino.destination({ dest: 2, sync: true });
  return pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, redact: { paths: ['err.sql'], remove: true } },
    destination,
  );
}

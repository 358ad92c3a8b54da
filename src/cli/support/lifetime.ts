import { type App, startApp } from '../../server/app.js';
import { createLogger } from '../../server/logger.js';
import type { Settings } from '../../server/settings.js';

/** Runs the server until SIGINT or SIGTERM, then drains and stops it. */
export async function runUntilSignal(settings: Settings, onStarted: (app: App) => Promise<void>): Promise<void> {
  // Heard from the first moment, so that an early Ctrl-C leaves no database running. Repeats are ignored: npm
  // passes on a Ctrl-C that the terminal has already delivered.
  const signalled = new Promise<string>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
  });
  const log = createLogger(settings.LOG_LEVEL);
  const app = await startApp(settings, log);
  try {
    await onStarted(app);
    log.info(`Stopping on ${await signalled}`);
  } finally {
    await app.stop();
  }
  process.exit();
}

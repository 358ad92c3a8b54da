import { pino } from 'pino';
import { afterAll, beforeAll, expect } from 'vitest';
import { checkBooks } from '../../src/cli/check.js';
import { raw } from '../../src/db/sql.js';
import { startApp } from '../../src/server/app.js';
import { readSettings } from '../../src/server/settings.js';
import { Client } from './client.js';
import { newDatabase } from './database.js';

export const ADMIN_KEY = 'the-admin-key-of-the-tests';

export const BASE_SETTINGS = { HTTP_ADDR: '127.0.0.1:0', ADMIN_API_KEY: ADMIN_KEY, RATE_LIMIT_PER_SECOND: '0' };

/** The whole server, in this process, on a port and a database of its own. */
export class TestServer {
  admin = new Client(this, ADMIN_KEY);
  nobody = new Client(this, undefined);
  logs = [];
  url = '';
  app;
  database;

  async start(settings = {}) {
    this.database ??= await newDatabase();
    const log = pino({ level: 'info' }, { write: (line) => this.logs.push(JSON.parse(line)) });
    this.app = await startApp(readSettings({ ...BASE_SETTINGS, DATABASE_URL: this.database.url, ...settings }), log);
    this.url = this.app.url;
    return this;
  }

  stop() {
    return this.app?.stop();
  }

  async restart(settings) {
    await this.stop();
    await this.start(settings);
  }

  rows(statement) {
    return this.app.database.session().rows(raw(statement));
  }

  run(statement) {
    return this.app.database.session().run(raw(statement));
  }
}

/** A server for a test file. Whatever the file's tests did, the books must agree at the end. */
export function useServer(settings = {}) {
  const server = new TestServer();
  beforeAll(async () => {
    await server.start(typeof settings === 'function' ? await settings() : settings);
  });
  afterAll(async () => {
    try {
      expect(await checkBooks(server.app.database.session(), () => {})).toEqual([]);
    } finally {
      await server.stop();
    }
  });
  return server;
}

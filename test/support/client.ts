import { print } from 'graphql';
import { createClient as createSseClient } from 'graphql-sse';
import { createClient as createWsClient } from 'graphql-ws';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';

const textOf = (document) => (typeof document === 'string' ? document : print(document));

/** A caller, over real sockets. `server.url` is read for each request, so the caller survives a restart. */
export class Client {
  constructor(
    readonly server,
    readonly secret,
  ) {}

  get headers() {
    return this.secret ? { 'X-API-Key': this.secret } : {};
  }

  fetch(path, init = {}) {
    return fetch(this.server.url + path, { ...init, headers: { ...this.headers, ...init.headers } });
  }

  async request(document, variables = {}, headers = {}) {
    const response = await this.fetch('/graphql', {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', ...headers },
      body: JSON.stringify({ query: textOf(document), variables }),
    });
    return response.json();
  }

  /** The value of the operation's first field. Any error fails the test. */
  async one(document, variables, headers) {
    return Object.values(await this.data(document, variables, headers))[0];
  }

  async data(document, variables, headers) {
    const { data, errors } = await this.request(document, variables, headers);
    if (errors) throw new Error(`Unexpected errors: ${JSON.stringify(errors)}`);
    return data;
  }

  /** The first error, as { message, code, field }; undefined if there is none. */
  async error(document, variables, headers) {
    const [error] = (await this.request(document, variables, headers)).errors ?? [];
    return error && { message: error.message, ...error.extensions };
  }

  async code(document, variables, headers) {
    return (await this.error(document, variables, headers))?.code;
  }

  async post(path, body, query = {}) {
    const response = await this.fetch(`${path}?${new URLSearchParams(query)}`, {
      method: 'POST',
      body,
      duplex: 'half',
    });
    return { status: response.status, body: await response.json() };
  }

  socket(options = {}) {
    const client = createWsClient({
      url: `${this.server.url.replace('http', 'ws')}/graphql`,
      webSocketImpl: WebSocket,
      connectionParams: this.headers,
      retryAttempts: 0,
      ...options,
    });
    onTestFinished(() => client.dispose().catch(() => {}));
    return client;
  }

  /** Collects an operation's results. `end` becomes 'complete', or the error that ended it. */
  stream(transport, document, variables = {}) {
    const client =
      transport === 'ws'
        ? this.socket()
        : createSseClient({ url: `${this.server.url}/graphql`, headers: this.headers, retryAttempts: 0 });
    const stream = { values: [], errors: [], end: undefined, stop: () => {} };
    stream.stop = client.subscribe(
      { query: textOf(document), variables },
      {
        next: ({ data, errors }) =>
          errors ? stream.errors.push(...errors) : stream.values.push(Object.values(data)[0]),
        error: (error) => {
          if (Array.isArray(error)) stream.errors.push(...error);
          stream.end = error;
        },
        complete: () => {
          stream.end = 'complete';
        },
      },
    );
    onTestFinished(() => stream.stop());
    return stream;
  }

  /** The first error's code, over any of the three transports. */
  async codeOver(transport, document, variables) {
    if (transport === 'http') return this.code(document, variables);
    const stream = this.stream(transport, document, variables);
    await expect.poll(() => stream.end).toBeDefined();
    return stream.errors[0]?.extensions?.code;
  }

  async metric(name) {
    const text = await (await this.fetch('/metrics')).text();
    return Number(
      text
        .split('\n')
        .find((line) => line.startsWith(`${name} `))
        ?.split(' ')
        .at(-1) ?? 0,
    );
  }

  /** The SQL statements that the work causes. The server must be doing nothing else: see RUN_MODE=api. */
  async statementsDuring(work) {
    const before = await this.metric('allot_sql_statements_total');
    await work();
    return (await this.metric('allot_sql_statements_total')) - before;
  }
}

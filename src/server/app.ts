import type { IncomingMessage, Server } from 'node:http';
import type { Logger } from 'pino';
import type { WebSocketServer } from 'ws';
import { CodeFlow } from '../access/code-flow.js';
import { Authenticator } from '../access/credentials.js';
import { TokenVerifier } from '../access/oidc.js';
import { SessionWatch } from '../access/sessions.js';
import { AlertWorker } from '../alerts/worker.js';
import { Database } from '../db/database.js';
import { migrate } from '../db/migrations.js';
import { EventHub } from '../events/hub.js';
import { Notifier } from '../events/notifier.js';
import { assertNotCluster, redisRelay } from '../events/redis.js';
import type { RunMode, Runtime } from '../graphql/context.js';
import { pause } from '../lib/async.js';
import { Dispatcher } from '../pipeline/dispatcher.js';
import { createHttpServer, listen } from './http.js';
import { Metrics } from './metrics.js';
import { type Call, callFrom } from './operations/calls.js';
import { Gate } from './operations/gate.js';
import { Operations } from './operations/operations.js';
import { KnownQueries } from './operations/transports/known-queries.js';
import { createSocketServer, GOING_AWAY } from './operations/transports/websocket.js';
import { createGraphqlHandler } from './operations/transports/yoga.js';
import { consoleRoutes } from './routes/console.js';
import { graphqlRoutes } from './routes/graphql.js';
import { healthRoutes } from './routes/health.js';
import { type Persona, signInRoutes } from './routes/sign-in.js';
import { transferRoutes } from './routes/transfers.js';
import { schema } from './schema.js';
import type { Settings } from './settings.js';
import { openStorage } from './storage.js';
import { VERSION } from './version.js';

export interface App {
  url: string;
  database: Database;
  stop(): Promise<void>;
}

type Defer = (cleanUp: () => unknown) => void;

interface Core {
  database: Database;
  dispatcher: Dispatcher;
  metrics: Metrics;
  runtime: Runtime;
}

export const DRAIN_MILLISECONDS = 15_000;

async function startCore(settings: Settings, log: Logger, defer: Defer): Promise<Core> {
  const storage = await openStorage(settings, { say: (message) => log.warn(message) });
  defer(storage.stop);
  for (const name of await migrate(storage.address)) log.info(`Applied migration ${name}`);

  const metrics = new Metrics();
  const notifier = new Notifier();
  const database = await Database.open(storage.address, {
    maxOpen: settings.DB_MAX_OPEN_CONNS,
    maxIdle: settings.DB_MAX_IDLE_CONNS,
    announce: (topic) => notifier.announce(topic),
    onStatements: (count) => metrics.statements.inc(count),
  });
  defer(() => database.close());
  metrics.observe(database);

  const redis = settings.REDIS_URL ? { url: settings.REDIS_URL, prefix: settings.REDIS_PREFIX } : undefined;
  if (redis) await assertNotCluster(redis);
  notifier.relay = redis && redisRelay(redis, notifier, log);
  defer(() => notifier.relay?.close());

  const mode = settings.RUN_MODE.toUpperCase() as RunMode;
  const events = new EventHub(database.session(), notifier);
  const runtime = { version: VERSION, mode, hasWorkers: mode !== 'API' || Boolean(redis), events };
  const dispatcher = new Dispatcher({
    database,
    notifier,
    log,
    redis,
    isWorker: mode !== 'API',
    onRunEnded: (status) => metrics.runs.inc({ status }),
  });
  defer(() => dispatcher.stop());
  return { database, dispatcher, metrics, runtime };
}

async function startAlerts(settings: Settings, log: Logger, { database, metrics }: Core, defer: Defer): Promise<void> {
  const { SMTP_URL: smtpUrl, MAIL_FROM: from, PUBLIC_URL: publicUrl } = settings;
  const worker = new AlertWorker({
    db: database.session(),
    log,
    mail: smtpUrl && from && publicUrl ? { smtpUrl, from, publicUrl } : undefined,
    allowedHosts: settings.WEBHOOK_ALLOWED_HOSTS,
    onAttempt: (channel, status) => metrics.deliveries.inc({ channel, status }),
  });
  defer(() => worker.stop());
  await worker.start();
}

/** Lets running requests finish, and sends subscribers away to reconnect. */
async function drain(server: Server, sockets: WebSocketServer, gate: Gate, operations: Operations): Promise<void> {
  let isClosed = false;
  server.close(() => {
    isClosed = true;
  });
  const deadline = performance.now() + DRAIN_MILLISECONDS;
  while (!(isClosed && gate.isIdle) && performance.now() < deadline) {
    await pause(20);
    server.closeIdleConnections();
    // Not before: a socket may be waiting for the answer to a mutation.
    if (!gate.isIdle) continue;
    gate.close();
    operations.hangUpAll();
    for (const socket of sockets.clients) socket.close(GOING_AWAY, 'Going away');
  }
  gate.abortAll();
  server.closeAllConnections();
  for (const socket of sockets.clients) socket.terminate();
}

/** Bearer tokens need an audience, and the console a client. */
function signOnOf(settings: Settings, log: Logger): { tokens?: TokenVerifier; codeFlow?: CodeFlow } {
  const { OIDC_ISSUER, OIDC_AUDIENCE: audience, OIDC_CLIENT_ID: clientId, OIDC_CLIENT_SECRET: clientSecret } = settings;
  if (!OIDC_ISSUER) return {};
  const issuer = { issuer: OIDC_ISSUER, emailClaim: settings.OIDC_EMAIL_CLAIM, trustsEmail: settings.OIDC_TRUST_EMAIL };
  return {
    tokens: audience ? new TokenVerifier({ ...issuer, audience }, log) : undefined,
    codeFlow: clientId ? new CodeFlow({ ...issuer, clientId, clientSecret }, log) : undefined,
  };
}

async function startServer(
  settings: Settings,
  log: Logger,
  core: Core,
  defer: Defer,
  personas: readonly Persona[],
): Promise<string> {
  const { database, metrics, runtime } = core;
  const { tokens, codeFlow } = signOnOf(settings, log);
  const authenticator = new Authenticator(database.session(), settings.ADMIN_API_KEY, tokens);
  const sessions = new SessionWatch();
  defer(() => sessions.close());

  const gate = new Gate(settings, database, authenticator, metrics);
  const operations = new Operations({ ...core, gate, sessions, timeoutSeconds: settings.REQUEST_TIMEOUT_SECONDS });
  const known = new KnownQueries(schema, operations);
  const yoga = createGraphqlHandler(schema, operations, known, log);
  const toCall = (request: IncomingMessage): Call => callFrom(request, settings, log);
  const sockets = createSocketServer({
    yoga,
    operations,
    gate,
    authenticator,
    sessions,
    callFrom: toCall,
    isOpen: (): boolean => server.listening,
  });

  const servesApi = runtime.mode !== 'WORKER';
  const api = [
    ...graphqlRoutes(yoga, known),
    ...transferRoutes(gate, settings.MAX_UPLOAD_BYTES),
    ...signInRoutes({ gate, authenticator, codeFlow, personas, sessionHours: settings.SESSION_HOURS }),
    ...consoleRoutes(),
  ];
  const routes = [...(servesApi ? api : []), ...healthRoutes(gate, metrics, runtime)];
  const server = createHttpServer(
    { routes, sockets: servesApi ? sockets : undefined, callFrom: toCall },
    settings.IDLE_TIMEOUT_SECONDS,
  );
  const url = await listen(server, settings.HTTP_ADDR);
  defer(() => drain(server, sockets, gate, operations));
  return url;
}

/** Starts everything. What has started is stopped in reverse order, also when a later part fails to start. */
export async function startApp(settings: Settings, log: Logger, personas: readonly Persona[] = []): Promise<App> {
  const cleanUps: (() => unknown)[] = [];
  const defer: Defer = (cleanUp) => void cleanUps.push(cleanUp);
  async function stop(): Promise<void> {
    for (const cleanUp of cleanUps.splice(0).reverse()) {
      try {
        await cleanUp();
      } catch (err) {
        log.error({ err }, 'stopping failed');
      }
    }
  }

  try {
    const core = await startCore(settings, log, defer);
    const url = await startServer(settings, log, core, defer, personas);
    // Last, so that a start that fails has taken up no run.
    await core.dispatcher.start();
    if (core.runtime.mode !== 'API') await startAlerts(settings, log, core, defer);
    return { url, database: core.database, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

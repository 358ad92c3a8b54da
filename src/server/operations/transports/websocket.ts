import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { type ExecutionArgs, type ExecutionResult, GraphQLError, getOperationAST } from 'graphql';
import { CloseCode } from 'graphql-ws';
import { useServer } from 'graphql-ws/use/ws';
import { type WebSocket, WebSocketServer } from 'ws';
import { type Authenticator, secretFrom } from '../../../access/credentials.js';
import type { SessionWatch } from '../../../access/sessions.js';
import { AllotError, messageOf, unauthenticated, unavailable } from '../../../lib/errors.js';
import type { Call } from '../calls.js';
import { MAX_BODY_BYTES } from '../documents.js';
import type { Gate } from '../gate.js';
import { mask, operationError } from '../masking.js';
import type { Operations } from '../operations.js';
import { relay } from './relaying.js';
import { separateReusedIds } from './reused-ids.js';
import type { TransportContext, Yoga } from './yoga.js';

const MAX_SUBSCRIPTIONS_PER_SOCKET = 200;
/** Subscriptions wait for the reader. This bounds the answers to queries and pings that are sent and never read. */
const MAX_UNREAD_BYTES = 64 * 2 ** 20;
const MAX_KEPT_MESSAGE = 2 ** 16;
export const GOING_AWAY = 1001;
const TRY_AGAIN_LATER = 1013;

interface SocketServices {
  yoga: Yoga;
  operations: Operations;
  gate: Gate;
  authenticator: Authenticator;
  sessions: SessionWatch;
  callFrom(request: IncomingMessage): Call;
  /** False once the server has begun to stop. */
  isOpen(): boolean;
}

interface SocketState extends Record<PropertyKey, unknown> {
  call: Call;
  /** How to end each open subscription, by its id. */
  open: Map<string, () => void>;
}

function withCode(error: GraphQLError, code: string): GraphQLError {
  const extensions = { code: error.extensions.code ?? code };
  return new GraphQLError(error.message, { source: error.source, positions: error.positions, extensions });
}

function prepare(yoga: Yoga, query: string): Pick<ExecutionArgs, 'schema' | 'document'> | GraphQLError[] {
  const { schema, parse, validate } = yoga.getEnveloped({ params: { query } });
  try {
    const document = parse(query);
    const errors: GraphQLError[] = validate(schema, document);
    return errors.length > 0
      ? errors.map((error) => withCode(error, 'GRAPHQL_VALIDATION_FAILED'))
      : { schema, document };
  } catch (error) {
    if (error instanceof GraphQLError) return [withCode(error, 'GRAPHQL_PARSE_FAILED')];
    throw error;
  }
}

/** Each operation is authenticated by itself, as over HTTP. This only counts the socket, and closes it if its credential lapses. */
async function watchOver(
  { authenticator, gate, sessions }: SocketServices,
  socket: WebSocket,
  call: Call,
): Promise<void> {
  const closed = new AbortController();
  socket.once('close', () => closed.abort());
  const caller = await authenticator.authenticate(call).catch((error: unknown) => unauthenticated(messageOf(error)));
  try {
    gate.holdStream(caller, call, closed.signal);
  } catch (error) {
    socket.close(TRY_AGAIN_LATER, messageOf(error));
  }
  if (caller instanceof AllotError) return;
  sessions.watch(caller, closed.signal, () => socket.close(CloseCode.Forbidden, 'The credential has lapsed'));
}

// An event goes to many sockets in a row as the same text, and bytes are written much quicker than text is.
let lastSent = { text: '', bytes: Buffer.alloc(0) };

function bytesOf(text: string): Buffer {
  if (text.length > MAX_KEPT_MESSAGE) return Buffer.from(text);
  if (text !== lastSent.text) lastSent = { text, bytes: Buffer.from(text) };
  return lastSent.bytes;
}

/** A send fails when the client has gone, which the close event deals with. graphql-ws would print it as a crash. */
function ignoreFailedSends(socket: WebSocket): void {
  const send = socket.send.bind(socket);
  socket.send = ((data: string, done: () => void) =>
    send(bytesOf(data), { binary: false }, () => done())) as WebSocket['send'];
}

export function createSocketServer(services: SocketServices): WebSocketServer {
  // One message a round, or a burst of documents would be checked before anyone else is heard.
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_BODY_BYTES, allowSynchronousEvents: false });
  const transportOf = (args: ExecutionArgs): TransportContext => args.contextValue as TransportContext;

  useServer<Record<string, unknown>, SocketState>(
    {
      isProd: true,
      connectionInitWaitTimeout: 10_000,
      async onConnect({ connectionParams, extra }): Promise<void> {
        const call = services.callFrom(extra.request);
        const open = new Map<string, () => void>();
        // One key on the upgrade request would make every reservation on the socket the same one.
        extra.call = { ...call, secret: secretFrom(connectionParams) ?? call.secret, idempotencyKey: undefined };
        extra.open = open;
        extra.socket.once('close', () => {
          for (const end of open.values()) end();
        });
        await watchOver(services, extra.socket, extra.call);
      },
      async onSubscribe({ extra }, id, { query, operationName, variables }) {
        const { socket, open, call: first } = extra as typeof extra & SocketState;
        const call = { ...first, requestId: randomUUID() };
        try {
          if (!services.isOpen()) throw unavailable('The server is stopping.');
          await services.operations.screen(query, call);
          const prepared = prepare(services.yoga, query);
          if (Array.isArray(prepared)) return prepared;
          const operation = getOperationAST(prepared.document, operationName);
          if (!operation)
            return [withCode(new GraphQLError('Unable to identify operation'), 'OPERATION_RESOLUTION_FAILURE')];
          if (operation.operation === 'subscription') {
            if (open.size >= MAX_SUBSCRIPTIONS_PER_SOCKET) {
              throw new AllotError(
                'BAD_USER_INPUT',
                `A socket holds at most ${MAX_SUBSCRIPTIONS_PER_SOCKET} subscriptions.`,
              );
            }
            open.set(id, () => {});
          }
          const contextValue: TransportContext = {
            call,
            line: {
              onClose: (end) => (socket.readyState === socket.OPEN ? open.set(id, end) : end()),
              hangUp: () => socket.close(GOING_AWAY, 'Going away'),
            },
          };
          return { ...prepared, operationName, variableValues: variables, contextValue };
        } catch (error) {
          return [operationError(mask(error, call))];
        }
      },
      onOperation: ({ extra }, id, _payload, _args, result) =>
        Symbol.asyncIterator in result ? relay(result as AsyncGenerator<ExecutionResult>, extra.socket, id) : result,
      onComplete({ extra }, id): void {
        extra.open?.get(id)?.();
        extra.open?.delete(id);
      },
      execute: (args) => services.operations.execute(args, transportOf(args).call),
      subscribe: (args) => services.operations.subscribe(args, transportOf(args).call, transportOf(args).line),
    },
    sockets,
  );

  sockets.on('connection', (socket) => {
    // ws closes with the fitting code by itself; graphql-ws would print a client's oversized message as a crash.
    socket.removeAllListeners('error').on('error', () => {});
    ignoreFailedSends(socket);
    separateReusedIds(socket);
    const dropIfUnread = (): void => {
      if (socket.bufferedAmount > MAX_UNREAD_BYTES) socket.terminate();
    };
    socket.on('message', dropIfUnread).on('ping', dropIfUnread);
  });
  return sockets;
}

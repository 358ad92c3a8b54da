import type { ExecutionArgs, GraphQLSchema } from 'graphql';
import { createYoga, type Plugin, type YogaServerInstance } from 'graphql-yoga';
import type { Logger } from 'pino';
import type { Call, Line } from './calls.js';
import { MAX_BODY_BYTES, parseDocument } from './documents.js';
import type { Operations } from './operations.js';

export interface TransportContext {
  call: Call;
  line: Line;
}

export type Yoga = YogaServerInstance<TransportContext, object>;

/** Yoga speaks GraphQL over HTTP and SSE, and parses and validates for WebSocket too. */
export function createGraphqlHandler(schema: GraphQLSchema, operations: Operations, log: Logger): Yoga {
  const transportOf = (args: ExecutionArgs): TransportContext => args.contextValue as TransportContext;
  const plugin: Plugin = {
    onParse: ({ setParseFn }) => setParseFn(parseDocument),
    onExecute: ({ setExecuteFn }) => setExecuteFn((args) => operations.execute(args, transportOf(args).call)),
    onSubscribe: ({ setSubscribeFn }) =>
      setSubscribeFn((args) => operations.subscribe(args, transportOf(args).call, transportOf(args).line)),
  };
  const ignore = (): void => {};
  return createYoga<TransportContext>({
    schema,
    plugins: [plugin],
    maxRequestBodySize: MAX_BODY_BYTES,
    // The HTTP server does these, for all routes alike.
    cors: false,
    graphiql: false,
    landingPage: false,
    multipart: false,
    maskedErrors: { isDev: false },
    logging: {
      debug: ignore,
      info: ignore,
      warn: ignore,
      error: (err: unknown) => log.error({ err }, 'request failed'),
    },
  });
}

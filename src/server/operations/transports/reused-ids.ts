import { CloseCode, MessageType } from 'graphql-ws';
import type { RawData, WebSocket } from 'ws';

/** graphql-ws's listener. For a subscribe message, it settles when the operation has ended. */
type Handler = (message: RawData) => Promise<void>;

interface Running {
  isCancelled: boolean;
  /** The subscribe message that waits for the id. */
  successor?: RawData | undefined;
}

/** Whatever is malformed is left for graphql-ws to refuse. */
function headOf(message: RawData): { id?: unknown; type?: unknown } {
  try {
    return JSON.parse(String(message)) ?? {};
  } catch {
    return {};
  }
}

/**
 * A client may use an id again once it has sent `complete`. graphql-ws would take the old operation, while that still
 * starts or ends, for the new one, and repeat events or drop them. So the new one waits until the old is over.
 */
export function separateReusedIds(socket: WebSocket): void {
  const [handle] = socket.listeners('message') as [Handler];
  const operations = new Map<unknown, Running>();

  async function start(id: unknown, message: RawData): Promise<void> {
    const running: Running = { isCancelled: false };
    operations.set(id, running);
    await handle(message);
    operations.delete(id);
    if (running.successor) void start(id, running.successor);
  }

  socket.off('message', handle).on('message', (message) => {
    const { id, type } = headOf(message);
    const running = operations.get(id);
    if (type !== MessageType.Subscribe) {
      if (running && type === MessageType.Complete) Object.assign(running, { isCancelled: true, successor: undefined });
      void handle(message);
    } else if (!running) void start(id, message);
    else if (running.isCancelled && !running.successor) running.successor = message;
    else socket.close(CloseCode.SubscriberAlreadyExists, 'An operation with this id is still running');
  });
}

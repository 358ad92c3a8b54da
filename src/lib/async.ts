/** Resolves after the delay, or as soon as the signal aborts. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', finish);
      resolve();
    };
    const timer = setTimeout(finish, milliseconds);
    signal?.addEventListener('abort', finish);
  });
}

/** The promise's outcome, or the error if it takes too long. The work itself goes on. */
export async function within<T>(milliseconds: number, work: Promise<T>, onLate: () => Error): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(onLate()), milliseconds);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Lets one piece of work run in the background while the caller prepares the next. */
export class OneAhead {
  #running: Promise<unknown> = Promise.resolve();

  async start(work: () => Promise<unknown>): Promise<void> {
    await this.#running;
    this.#running = work();
    // The failure surfaces at the next `start` or `finish`.
    this.#running.catch(() => {});
  }

  async finish(): Promise<void> {
    await this.#running;
  }
}

/** Runs steps one after another in the background, however far ahead the caller gets. None follows a failure. */
export class Backlog {
  #last: Promise<unknown> = Promise.resolve();

  add(step: () => Promise<unknown>): void {
    this.#last = this.#last.then(step);
    // The failure surfaces at `finish`.
    this.#last.catch(() => {});
  }

  async finish(): Promise<void> {
    await this.#last;
  }
}

let lastTurn: Promise<void> = Promise.resolve();

/** Resolves after the event loop has come round. Of all who wait, one goes on each round. */
export function nextTurn(): Promise<void> {
  lastTurn = lastTurn.then(() => new Promise((resolve) => setImmediate(resolve)));
  return lastTurn;
}

const ITEMS_PER_TURN = 200;

/** The last batch may be short, and is there even if it is empty. Other work gets its turns while one fills. */
export async function* inBatches<T>(items: AsyncIterable<T>, size: number): AsyncGenerator<T[]> {
  const batch: T[] = [];
  for await (const item of items) {
    if (batch.push(item) === size) yield batch.splice(0);
    else if (batch.length % ITEMS_PER_TURN === 0) await nextTurn();
  }
  yield batch;
}

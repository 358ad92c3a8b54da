import { obtain } from '../lib/collections.js';

/** Carries wake-ups to other processes. It may lose them: listeners also poll. */
export interface Relay {
  publish(topic: string): void;
  close(): void;
}

/** Says that something under a topic may have changed. It carries no data: the database is the only truth. */
export class Notifier {
  readonly #listeners = new Map<string, Set<() => void>>();
  relay: Relay | undefined;

  announce(topic: string): void {
    this.wake(topic);
    this.relay?.publish(topic);
  }

  /** Wakes this process alone. */
  wake(topic: string): void {
    for (const listener of this.#listeners.get(topic) ?? []) listener();
  }

  /** Answers with the function that stops listening. */
  listen(topic: string, listener: () => void): () => void {
    const listeners = obtain(this.#listeners, topic, () => new Set()).add(listener);
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(topic);
    };
  }
}

import { randomUUID } from 'node:crypto';
import { Redis, type RedisOptions } from 'ioredis';
import type { Logger } from 'pino';
import type { Notifier, Relay } from './notifier.js';

export interface RedisAddress {
  url: string;
  /** Keeps installations that share a Redis apart. */
  prefix: string;
}

/** A connection that keeps reconnecting, and logs each outage once. */
export function connectRedis(url: string, log: Logger, options: RedisOptions): Redis {
  const redis = new Redis(url, { retryStrategy: (attempt) => Math.min(attempt * 200, 2000), ...options });
  let isDown = false;
  redis.on('ready', () => {
    isDown = false;
  });
  redis.on('error', (error: Error) => {
    if (!isDown) log.warn(`Redis is not available (${error.message}); polling the database meanwhile`);
    isDown = true;
  });
  return redis;
}

export function redisRelay({ url, prefix }: RedisAddress, notifier: Notifier, log: Logger): Relay {
  const channel = `${prefix}:wake`;
  const self = randomUUID();
  // A late wake-up is worthless, so none is queued during an outage.
  const publisher = connectRedis(url, log, { enableOfflineQueue: false });
  const subscriber = connectRedis(url, log, { autoResubscribe: false });
  subscriber.on('ready', () => void subscriber.subscribe(channel).catch(() => {}));
  subscriber.on('message', (_channel: string, message: string) => {
    if (!message.startsWith(self)) notifier.wake(message.slice(self.length));
  });
  return {
    publish: (topic) => void publisher.publish(channel, self + topic).catch(() => {}),
    close(): void {
      publisher.disconnect();
      subscriber.disconnect();
    },
  };
}

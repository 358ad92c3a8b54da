import { Queue, Worker } from 'bullmq';
import type { Logger } from 'pino';
import { connectRedis, type RedisAddress } from '../events/redis.js';
import { pause } from '../lib/async.js';

/** Hands runs to workers. The database stays the record of what is queued, so a lost job only delays its run. */
export interface RunQueue {
  add(runId: string): void;
  close(): Promise<void>;
}

export interface Consumer {
  concurrency: number;
  take(runId: string): Promise<void>;
}

const QUEUE = 'runs';

export function openRunQueue({ url, prefix }: RedisAddress, log: Logger, consumer: Consumer | undefined): RunQueue {
  // BullMQ waits out an outage itself.
  const connection = connectRedis(url, log, { maxRetriesPerRequest: null });
  const queue = new Queue(QUEUE, { connection, prefix });
  const worker =
    consumer &&
    new Worker(QUEUE, (job) => consumer.take(job.data.runId), {
      connection,
      prefix,
      concurrency: consumer.concurrency,
    });
  // The connection has logged the outage.
  queue.on('error', () => {});
  worker?.on('error', () => {});

  return {
    add(runId: string): void {
      if (connection.status !== 'ready') return;
      queue.add('run', { runId }, { jobId: runId, removeOnComplete: true, removeOnFail: true }).catch(() => {});
    },
    async close(): Promise<void> {
      // Without Redis, a polite goodbye would wait for ever.
      await Promise.race([Promise.allSettled([worker?.close(true), queue.close()]), pause(1000)]);
      connection.disconnect();
    },
  };
}

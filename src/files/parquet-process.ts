// The process that parquet.ts starts. It answers each message with the file's next batch.
import { AllotError, messageOf } from '../lib/errors.js';
import { decodeParquet, type ParquetBatch } from './parquet-decoding.js';

export type ParquetAnswer = { batch: ParquetBatch | null } | { failure: string; isTooLarge: boolean };

const [descriptor, ...wanted] = process.argv.slice(2);
const batches = decodeParquet(Number(descriptor), wanted);

process.on('message', async () => {
  const answer: ParquetAnswer = await batches.next().then(
    ({ value }) => ({ batch: value ?? null }),
    (error: unknown) => ({ failure: messageOf(error), isTooLarge: error instanceof AllotError }),
  );
  process.send?.(answer);
});

import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { within } from '../lib/async.js';
import { badFile, tooLarge } from '../lib/errors.js';
import type { ParquetBatch } from './parquet-decoding.js';
import type { ParquetAnswer } from './parquet-process.js';
import { fileTooLarge, type SpooledFile } from './spool.js';

// Through dist, so that it is found from the source too.
const PROGRAM = new URL('../../dist/files/parquet-process.js', import.meta.url);
const MAX_HEAP_MIB = 512;
const FILE_DESCRIPTOR = 4;

function unreadable(reason: string): Error {
  return badFile(`The Parquet file is damaged, cut off or of a kind that cannot be read: ${reason}.`);
}

async function nextBatch(decoder: ChildProcess, patience: number): Promise<ParquetBatch | null> {
  const settled = new AbortController();
  // A failed send means that it has exited, which is reported next.
  decoder.send('next', () => {});
  const exited = once(decoder, 'exit', settled).then(() => {
    throw unreadable(`decoding it takes more than ${MAX_HEAP_MIB} MiB`);
  });
  const answered = Promise.race([once(decoder, 'message', settled), exited]).finally(() => settled.abort());
  const [answer] = (await within(patience, answered, () => unreadable('decoding it does not end'))) as [ParquetAnswer];
  if ('batch' in answer) return answer.batch;
  throw answer.isTooLarge ? tooLarge(answer.failure) : unreadable(answer.failure);
}

/**
 * Decodes in a process of its own: one damaged byte can make the decoder loop for ever or exhaust memory, and a
 * sound row group keeps it busy for seconds.
 */
export async function* readParquet(file: SpooledFile, wanted: readonly string[]): AsyncGenerator<ParquetBatch> {
  const decoder = fork(PROGRAM, [String(FILE_DESCRIPTOR), ...wanted], {
    execArgv: [`--max-old-space-size=${MAX_HEAP_MIB}`],
    env: {},
    stdio: ['ignore', 'ignore', 'ignore', 'ipc', file.descriptor],
  });
  const patience = Math.min(15_000 + file.size / 100, 300_000);
  let characters = 0;
  try {
    for (let batch = await nextBatch(decoder, patience); batch; batch = await nextBatch(decoder, patience)) {
      // Run-length encoding makes a bomb as easily as gzip does.
      for (const { cells } of batch.rows) for (const cell of cells) characters += cell.length + 1;
      if (characters > file.maxBytes) throw fileTooLarge(file.maxBytes);
      yield batch;
    }
  } finally {
    // A thread that ended first would leave it a zombie.
    if (decoder.kill('SIGKILL')) await once(decoder, 'exit');
  }
}

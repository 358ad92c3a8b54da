import { createHash, randomUUID } from 'node:crypto';
import { read } from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createGunzip } from 'node:zlib';
import { nextTurn, OneAhead } from '../lib/async.js';
import { badFile, codeOf, tooLarge, unavailable } from '../lib/errors.js';
import { discard } from '../lib/memory.js';
import { MAX_ROW_LENGTH } from './delimited.js';
import { type Encoding, EncodingDetector } from './encoding.js';

/**
 * An upload, unpacked, in a temporary file. So a slow client holds no transaction open, a repeat is known by its
 * hash before any parsing, and readers can go over the content twice.
 */
export interface SpooledFile {
  size: number;
  maxBytes: number;
  /** Open for as long as the file is in use. */
  descriptor: number;
  sha256: string;
  /** It was gzipped, and so is known not to be cut off. */
  isWhole: boolean;
  format: 'text' | 'parquet' | 'zip';
  /** For text. */
  encoding: Encoding | undefined;
  read(start: number, end: number): Promise<Buffer>;
}

/** A file on its way. It is not read until this is called, so a request can be refused before it is sent. */
export type Arrival = <T>(work: (file: SpooledFile) => Promise<T>) => Promise<T>;

const readInto = promisify(read);

const MAGIC_BYTES = 4;
const CHUNKS_PER_WRITE = 4;
const BINARY_FORMATS: Record<string, SpooledFile['format']> = {
  '50415231': 'parquet',
  '504b0304': 'zip',
  '504b0506': 'zip',
};
const OTHER_FORMATS: Record<string, string> = {
  d0cf11e0: 'an Excel workbook',
  '28b52ffd': 'packed with Zstandard',
  fd377a58: 'packed with xz',
  '425a6839': 'packed with bzip2',
  '25504446': 'a PDF',
};

/** The first bytes, and then the whole stream again. */
async function peek(source: AsyncIterable<Buffer>): Promise<{ magic: string; all: AsyncIterable<Buffer> }> {
  const iterator = source[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < MAGIC_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { magic: head.toString('hex', 0, MAGIC_BYTES), all: all() };
}

async function* limited(source: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > maxBytes) throw fileTooLarge(maxBytes);
    yield chunk;
  }
}

export function fileTooLarge(maxBytes: number): Error {
  return tooLarge(`The file is larger than ${maxBytes} bytes when unpacked (MAX_UPLOAD_BYTES). Send it in parts.`);
}

async function unpacked(
  body: AsyncIterable<Buffer>,
  maxBytes: number,
): Promise<Awaited<ReturnType<typeof peek>> & { isWhole: boolean }> {
  const packed = await peek(limited(body, maxBytes));
  if (!packed.magic.startsWith('1f8b')) return { ...packed, isWhole: false };
  // A failure reaches the reader through the last stream.
  const gunzip = pipeline(Readable.from(packed.all), createGunzip({ chunkSize: 2 ** 18 }), () => {});
  return { ...(await peek(limited(gunzip, maxBytes))), isWhole: true };
}

export function readerOf(descriptor: number, size: number): SpooledFile['read'] {
  return async (start, end) => {
    const bytes = Buffer.alloc(Math.max(0, Math.min(end, size) - start));
    await readInto(descriptor, bytes, 0, bytes.length, start);
    return bytes;
  };
}

/** Leaves no garbage: every 30 MB of it would bring on a full collection, for which requests wait. */
async function append(handle: FileHandle, pieces: Buffer[]): Promise<void> {
  const { bytesWritten } = await handle.writev(pieces);
  // A disk that is full says so only at the next write.
  if (bytesWritten < pieces.reduce((size, { length }) => size + length, 0))
    await handle.appendFile(Buffer.concat(pieces).subarray(bytesWritten));
  for (const piece of pieces) discard(piece);
}

async function fill(handle: FileHandle, body: AsyncIterable<Buffer>, maxBytes: number): Promise<SpooledFile> {
  const { magic, all, isWhole } = await unpacked(body, maxBytes);
  const format = BINARY_FORMATS[magic] ?? 'text';
  const isText = format === 'text';
  const hash = createHash('sha256');
  const detector = new EncodingDetector();
  let size = 0;
  let lastBreak = 0;
  const writes = new OneAhead();
  const unwritten: Buffer[] = [];
  const write = (): Promise<void> => {
    const pieces = unwritten.splice(0);
    return writes.start(() => append(handle, pieces));
  };
  for await (const chunk of all) {
    if (OTHER_FORMATS[magic]) throw badFile(`The file is ${OTHER_FORMATS[magic]}. Send its text, plain or gzipped.`);
    if (isText) {
      detector.add(chunk);
      // A rough check that needs no decoding, so that an endless line is refused without waiting for its end.
      if (chunk.includes('\n') || chunk.includes('\r')) lastBreak = size + chunk.length;
      if (size - lastBreak > 4 * MAX_ROW_LENGTH) throw tooLarge(`A row is longer than ${MAX_ROW_LENGTH} characters.`);
    }
    hash.update(chunk);
    size += chunk.length;
    if (unwritten.push(chunk) < CHUNKS_PER_WRITE) continue;
    await write();
    // Node would go on reading a fast sender for megabytes before it heard anyone else.
    await nextTurn();
  }
  await write();
  await writes.finish();

  return {
    size,
    maxBytes,
    descriptor: handle.fd,
    sha256: hash.digest('hex'),
    isWhole,
    format,
    encoding: isText ? detector.finish() : undefined,
    read: readerOf(handle.fd, size),
  };
}

/** The body's chunks are used up: their source must not keep them, or send one again. */
export async function withSpooledFile<T>(
  body: AsyncIterable<Buffer>,
  maxBytes: number,
  work: (file: SpooledFile) => Promise<T>,
): Promise<T> {
  const path = join(tmpdir(), `allot-upload-${randomUUID()}`);
  const handle = await open(path, 'wx+', 0o600);
  try {
    // With no name, it is gone when the process is, however that ends.
    await unlink(path);
    const file = await fill(handle, body, maxBytes).catch((error: unknown) => {
      if (codeOf(error)?.startsWith('Z_')) throw badFile('The gzip file is damaged or cut off.');
      throw codeOf(error) === 'ENOSPC' ? unavailable("The server's temporary folder is full.") : error;
    });
    return await work(file);
  } finally {
    await handle.close();
  }
}

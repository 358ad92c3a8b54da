import { badFile } from '../lib/errors.js';
import { HEADER_WITHIN_LINES, MAX_ROW_LENGTH, rowTooLong } from './delimited.js';
import { decodeChunks } from './encoding.js';
import type { SpooledFile } from './spool.js';

// Parsing one chunk does not hold up other requests, and V8 frees a string of this size while it is young.
const CHUNK_BYTES = 2 ** 16;
const READ_BYTES = 4 * CHUNK_BYTES;

export interface TextLine {
  /** From 1. */
  line: number;
  text: string;
  /** The file ends here, with no line break. */
  isUnended?: true;
}

/** The disk reads the next chunk while the caller works on this one. */
export async function* bytesOf(file: SpooledFile, from = 0, to = file.size): AsyncGenerator<Buffer> {
  const chunkAt = (start: number): Promise<Buffer> => file.read(start, Math.min(start + READ_BYTES, to));
  let next = chunkAt(from);
  for (let start = from; start < to; start += READ_BYTES) {
    const bytes = await next;
    next = chunkAt(start + READ_BYTES);
    // A caller that stops early never awaits it.
    next.catch(() => {});
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
  }
}

/** The text with every line ending in \n, and without the marks that joining files, or DOS, leaves in it. */
export async function* textOf(file: SpooledFile): AsyncGenerator<string> {
  if (!file.encoding)
    throw badFile(`The file is ${file.format === 'zip' ? 'a ZIP archive' : 'Parquet'}, where text was expected.`);
  let endedInReturn = false;
  for await (const chunk of decodeChunks(bytesOf(file), file.encoding)) {
    let text: string = endedInReturn && chunk.startsWith('\n') ? chunk.slice(1) : chunk;
    if (chunk) endedInReturn = chunk.endsWith('\r');
    if (text.includes('\r')) text = text.replace(/\r\r?\n|\r/g, '\n');
    yield text.replaceAll('\uFEFF', '').replaceAll('\x1a', '');
  }
}

/** Physical lines, a chunk's worth at a time. Empty ones are left out. */
export async function* linesOf(file: SpooledFile): AsyncGenerator<TextLine[]> {
  let rest = '';
  let line = 0;
  for await (const chunk of textOf(file)) {
    const texts = (rest + chunk).split('\n');
    rest = texts.pop() ?? '';
    if ((texts[0] ?? rest).length > MAX_ROW_LENGTH) throw rowTooLong(line + 1);
    yield texts.map((text) => ({ line: ++line, text })).filter(({ text }) => text !== '');
  }
  if (rest) yield [{ line: line + 1, text: rest, isUnended: true }];
}

/** The lines among which a header is looked for. */
export async function firstLines(file: SpooledFile): Promise<TextLine[]> {
  const first: TextLine[] = [];
  for await (const lines of linesOf(file)) {
    first.push(...lines.slice(0, HEADER_WITHIN_LINES - first.length));
    if (first.length === HEADER_WITHIN_LINES) break;
  }
  return first;
}

/** The text from the start of a line on. */
export async function* textFrom(file: SpooledFile, line: number): AsyncGenerator<string> {
  let toSkip = line - 1;
  for await (const chunk of textOf(file)) {
    let start = 0;
    while (toSkip > 0 && chunk.includes('\n', start)) {
      start = chunk.indexOf('\n', start) + 1;
      toSkip--;
    }
    if (toSkip === 0) yield chunk.slice(start);
  }
}

import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { badFile } from '../lib/errors.js';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

const SAMPLE_BYTES = 512;
// Western words have an accent here and there. A word with no Latin letter is Chinese, Japanese, Cyrillic or Greek.
const OTHER_SCRIPT = /(?=.{0,3}[\xc0-\xff])[\x81-\x9f\xa1-\xff]{4}/;

/** The encoding that the first bytes declare, or give away. */
function markedEncoding(head: Buffer): Encoding | undefined {
  const mark = head.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') throw badFile('The file is in UTF-32. Save it as UTF-8.');
  if (mark.startsWith('efbbbf')) return 'utf-8';
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';
  // Without a mark, UTF-16 shows in the zero byte that goes with each Latin letter.
  const zeros = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zeros(1) > head.length / 4 && zeros(0) < head.length / 16) return 'utf-16le';
  return zeros(0) > head.length / 4 && zeros(1) < head.length / 16 ? 'utf-16be' : undefined;
}

/** Where the last character starts, if it may go on in the next chunk. */
function openCharacterAt(bytes: Buffer): number {
  for (let index = bytes.length - 1; index >= Math.max(0, bytes.length - 4); index--) {
    const byte = bytes[index] as number;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return index;
  }
  return bytes.length;
}

/** Tells the encoding from all of a file: one accent on the last line can be the only sign of Windows-1252. */
export class EncodingDetector {
  #head = Buffer.alloc(0);
  #open: Buffer = Buffer.alloc(0);
  #hasUtf8 = false;
  #line = 1;
  #notUtf8At: number | undefined;
  #otherScriptAt: number | undefined;

  add(chunk: Buffer): void {
    if (this.#head.length < SAMPLE_BYTES) this.#head = Buffer.concat([this.#head, chunk.subarray(0, SAMPLE_BYTES)]);
    const bytes = this.#open.length > 0 ? Buffer.concat([this.#open, chunk]) : chunk;
    const end = openCharacterAt(bytes);
    this.#judge(bytes.subarray(0, end));
    // A copy, since the chunk may be discarded.
    this.#open = Buffer.from(bytes.subarray(end));
  }

  finish(): Encoding {
    this.#judge(this.#open);
    const marked = markedEncoding(this.#head);
    if (marked?.startsWith('utf-16')) return marked;
    if (!this.#notUtf8At) return 'utf-8';
    if (marked || this.#hasUtf8) {
      throw badFile(
        `The file is UTF-8 in part, but line ${this.#notUtf8At} is something else, or is not text. Save all of it as UTF-8.`,
      );
    }
    if (this.#otherScriptAt) {
      throw badFile(`Line ${this.#otherScriptAt} is in neither UTF-8 nor Windows-1252. Save the file as UTF-8.`);
    }
    return 'windows-1252';
  }

  #judge(bytes: Buffer): void {
    if (isUtf8(bytes)) this.#hasUtf8 ||= !isAscii(bytes);
    else this.#judgeLines(bytes.toString('latin1').split('\n'));
    for (let at = bytes.indexOf(0x0a); at >= 0; at = bytes.indexOf(0x0a, at + 1)) this.#line++;
  }

  #judgeLines(lines: readonly string[]): void {
    for (const [index, line] of lines.entries()) {
      if (!/[\x80-\xff]/.test(line)) continue;
      // Whole lines of valid UTF-8 beside invalid ones mean that files of two encodings were joined.
      if (isUtf8(Buffer.from(line, 'latin1'))) this.#hasUtf8 = true;
      else this.#notUtf8At ??= this.#line + index;
      if (OTHER_SCRIPT.test(line)) this.#otherScriptAt ??= this.#line + index;
    }
  }
}

/** The text, without a byte-order mark. */
export async function* decodeChunks(chunks: AsyncIterable<Buffer>, encoding: Encoding): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding);
  for await (const chunk of chunks) yield decoder.write(chunk);
  yield decoder.end() ?? '';
}

export function decodeText(bytes: Buffer): string {
  const detector = new EncodingDetector();
  detector.add(bytes);
  return iconv.decode(bytes, detector.finish());
}

import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { withSpooledFile } from '../../src/files/spool.js';
import { textOf } from '../../src/files/text.js';
import { chunks as chunksOf } from '../../src/lib/collections.js';
import { spooled } from '../support/files.js';

async function text(file) {
  let all = '';
  for await (const chunk of textOf(file)) all += chunk;
  return all;
}

const byteByByte = (buffer) => [...buffer].map((byte) => Buffer.from([byte]));

test('tells gzip and UTF-8 from bytes that arrive one at a time', async () => {
  expect(await spooled(byteByByte(Buffer.from('café €\n')), text)).toBe('café €\n');
  expect(await spooled(byteByByte(gzipSync('café\n')), text)).toBe('café\n');
});

test('packed and plain content have one hash', async () => {
  const hash = (content) => spooled(content, async (file) => file.sha256);
  expect(await hash(gzipSync('a,b\n'))).toBe(await hash('a,b\n'));
});

test('chunks are freed once written, even where a character straddles them', async () => {
  const words = 'a€b\n'.repeat(100);
  const whole = Buffer.from(words);
  const chunks = [...chunksOf([...whole], 5)].map((bytes) => Buffer.from(new Uint8Array(bytes).buffer));
  expect(await spooled(chunks, async (file) => [file.encoding, await text(file)])).toEqual(['utf-8', words]);
  // The first is copied, to tell the format.
  expect(chunks.slice(1).filter(({ length }) => length > 0)).toEqual([]);
});

test('a chunk that is a part of something else is left alone', async () => {
  const whole = Buffer.alloc(2 ** 16, 'ab\n');
  const parts = [whole.subarray(0, 100), whole.subarray(100)];
  expect(await spooled(parts, text)).toBe(String(whole));
  expect(whole).toHaveLength(2 ** 16);
});

test('one late byte makes a file Windows-1252', async () => {
  const content = Buffer.concat([Buffer.from('plain\n'.repeat(100_000)), Buffer.from([0x80, 0xe9])]);
  expect((await spooled(content, text)).slice(-2)).toBe('€é');
});

test('accents in a row, and padding, are still Windows-1252', async () => {
  const words = '“Créée”, määrä, ações\u00a0\u00a0\u00a0\u00a0————';
  expect(await spooled(iconv.encode(words, 'windows-1252'), text)).toBe(words);
});

test('a CRLF that straddles two reads is one line break', async () => {
  expect((await spooled(`${'x'.repeat(2 ** 18 - 1)}\r\ny`, text)).slice(-3)).toBe('x\ny');
});

test.each([
  [Buffer.concat([Buffer.from('café\n'), Buffer.from('café\n', 'latin1')]), 'UTF-8 in part, but line 2'],
  [iconv.encode('Name\n云服务器\n', 'gbk'), 'Line 2 is in neither'],
  [iconv.encode(`${'plain\n'.repeat(50_000)}Сервер`, 'windows-1251'), 'Line 50001 is in neither'],
  [gzipSync('a,b\n'.repeat(1000)).subarray(0, 30), 'damaged or cut off'],
  [Buffer.from('PK\x03\x04rest'), 'ZIP archive'],
])('refuses what it cannot read (%#)', async (content, message) => {
  await expect(spooled(content, text)).rejects.toThrow(message);
});

test('a gzip bomb stops at the limit', async () => {
  await expect(spooled(gzipSync('\n'.repeat(5_000_000)), text, 100_000)).rejects.toThrow('larger than 100000 bytes');
});

test('an endless line is refused without waiting for its end', async () => {
  let sent = 0;
  async function* line() {
    for (; sent < 1000; sent++) yield Buffer.alloc(2 ** 20, 'x');
  }
  await expect(withSpooledFile(line(), 2 ** 32, text)).rejects.toThrow('A row is longer than');
  expect(sent).toBeLessThan(10);
});

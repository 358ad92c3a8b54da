import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import {
  type Compressors,
  type FileMetaData,
  parquetMetadataAsync,
  parquetReadObjects,
  parquetSchema,
  snappyUncompress,
} from 'hyparquet';
import { chunks } from '../lib/collections.js';
import { MAX_COLUMNS, type TextRow } from '../lib/delimited.js';
import { AllotError, badFile, messageOf, tooLarge } from '../lib/errors.js';
import { fileTooLarge, type SpooledFile } from './spool.js';

export const MAX_ROW_GROUP_BYTES = 256 * 2 ** 20;
const ROWS_PER_READ = 50_000;
const ROWS_PER_BATCH = 500;

export interface ParquetTable {
  columns: string[];
  /** The named columns as text, as a CSV would hold them. `line` counts rows. */
  rows(columns: string[]): AsyncGenerator<TextRow[]>;
}

type Render = (value: unknown) => string;

function checkedSize(size: number): number {
  if (size > MAX_ROW_GROUP_BYTES) throw tooLarge(`A Parquet page is larger than ${MAX_ROW_GROUP_BYTES} bytes.`);
  return size;
}

const compressors: Compressors = {
  SNAPPY(input, size) {
    const output = new Uint8Array(checkedSize(size));
    snappyUncompress(input, output);
    return output;
  },
  GZIP: (input, size) => gunzipSync(input, { maxOutputLength: checkedSize(size) + 1 }),
  BROTLI: (input, size) => brotliDecompressSync(input, { maxOutputLength: checkedSize(size) + 1 }),
};

function plainText(value: unknown): string {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  if (value instanceof Date) return Number.isNaN(+value) ? 'Invalid Date' : value.toISOString();
  // A DOUBLE becomes the shortest decimal that stands for it: 0.1, not 0.1000000000000000055.
  if (typeof value !== 'object') return String(value);
  return JSON.stringify(value, (_, inner) =>
    typeof inner === 'bigint' || inner instanceof Uint8Array ? plainText(inner) : (inner ?? null),
  );
}

function floatText(value: unknown): string {
  let digits = 1;
  while (digits < 9 && Math.fround(Number((value as number).toPrecision(digits))) !== value) digits++;
  return String(Number((value as number).toPrecision(digits)));
}

function decimalText(value: unknown, scale: number): string {
  if (!(value instanceof Uint8Array)) return `${value}e${-scale}`;
  return `${BigInt.asIntN(value.length * 8, BigInt(`0x0${Buffer.from(value).toString('hex')}`))}e${-scale}`;
}

/** hyparquet would turn a DECIMAL into a double. With its annotation taken off, it hands over the exact integer. */
function prepareColumns(metadata: FileMetaData): Map<string, Render> {
  const entries = parquetSchema(metadata).children.map(({ element }): [string, Render] => {
    const { name, type, converted_type: converted, logical_type: logical } = element;
    if (converted !== 'DECIMAL' && logical?.type !== 'DECIMAL') return [name, type === 'FLOAT' ? floatText : plainText];
    const scale = logical?.type === 'DECIMAL' ? logical.scale : (element.scale ?? 0);
    element.converted_type = undefined;
    element.logical_type = undefined;
    return [name, (value) => decimalText(value, scale)];
  });
  return new Map(entries);
}

async function explained<T>(work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof AllotError) throw error;
    throw badFile(`The Parquet file is damaged, cut off or of a kind that cannot be read: ${messageOf(error)}.`);
  }
}

export async function openParquet(spooled: SpooledFile): Promise<ParquetTable> {
  const slice = async (start: number, end = spooled.size): Promise<ArrayBuffer> =>
    (await spooled.read(start, start + checkedSize(end - start))).buffer;
  const file = { byteLength: spooled.size, slice };
  const metadata = await explained(() => parquetMetadataAsync(file));
  const renderers = await explained(async () => prepareColumns(metadata));
  if (renderers.size > MAX_COLUMNS) throw tooLarge(`The file has more than ${MAX_COLUMNS} columns.`);

  async function readRows(columns: string[], rowStart: number, rowEnd: number): Promise<Record<string, unknown>[]> {
    const records = await parquetReadObjects({ file, metadata, columns, rowStart, rowEnd, compressors, utf8: false });
    if (records.length !== rowEnd - rowStart) throw new Error('it holds fewer rows than it says');
    return records;
  }

  async function* rows(columns: string[]): AsyncGenerator<TextRow[]> {
    const render = (record: Record<string, unknown>, name: string): string =>
      record[name] === null || record[name] === undefined ? '' : (renderers.get(name) as Render)(record[name]);
    let line = 0;
    let characters = 0;
    for (const group of metadata.row_groups) {
      const used = group.columns.filter(({ meta_data }) => columns.includes(meta_data?.path_in_schema[0] ?? ''));
      if (
        used.reduce((size, { meta_data }) => size + Number(meta_data?.total_uncompressed_size), 0) > MAX_ROW_GROUP_BYTES
      ) {
        throw tooLarge(`A Parquet row group is larger than ${MAX_ROW_GROUP_BYTES} bytes. Write smaller ones.`);
      }
      for (const end = line + Number(group.num_rows); line < end; ) {
        const records = await explained(() => readRows(columns, line, Math.min(line + ROWS_PER_READ, end)));
        for (const part of chunks(records, ROWS_PER_BATCH)) {
          const batch = await explained(async () =>
            part.map((record) => ({ line: ++line, cells: columns.map((name) => render(record, name)) })),
          );
          // Run-length encoding makes a bomb as easily as gzip does.
          for (const { cells } of batch) for (const cell of cells) characters += cell.length + 1;
          if (characters > spooled.maxBytes) throw fileTooLarge(spooled.maxBytes);
          yield batch;
        }
      }
    }
  }
  return { columns: [...renderers.keys()], rows };
}

import { once } from 'node:events';
import type { BulkContext } from '../../access/viewer.js';
import { importDirectory } from '../../allocations/directory-import/import.js';
import { uploadBill } from '../../bills/upload.js';
import { prepareExport } from '../../chargeback/export/export.js';
import { prepareStatements } from '../../chargeback/statements/csv.js';
import { type Arrival, fileTooLarge, withSpooledFile } from '../../files/spool.js';
import { within } from '../../lib/async.js';
import { AllotError, badFile, tooLarge } from '../../lib/errors.js';
import { importSlurmUsage } from '../../slurm/import.js';
import { keepLimits } from '../../slurm/sync/limits.js';
import { syncSlurmUsage } from '../../slurm/sync/sync.js';
import { acceptsGzip, gzipStream } from '../compression.js';
import type { Gate } from '../operations/gate.js';
import { type Exchange, queryOf, type Route, sendJson, signedIn } from './route.js';

type Importer = (ctx: BulkContext, param: string, query: unknown, receive: Arrival) => Promise<unknown>;

const MAX_EXPORT_REQUEST_BYTES = 2 ** 16;
const MAX_LIMITS_BYTES = 2 ** 23;

/** The request stays open when its reader stops, so that the reason can still be sent. */
function bodyOf({ request }: Exchange): AsyncIterable<Buffer> {
  return request.iterator({ destroyOnReturn: false });
}

async function jsonBodyOf(exchange: Exchange, maxBytes: number): Promise<unknown> {
  let bytes: Buffer = Buffer.alloc(0);
  for await (const chunk of bodyOf(exchange)) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > maxBytes) throw tooLarge(`The body is larger than ${maxBytes} bytes.`);
  }
  try {
    return JSON.parse(bytes.toString().trim() || '{}');
  } catch {
    throw badFile('The body is not JSON.');
  }
}

function arrivalOf(exchange: Exchange, maxBytes: number): Arrival {
  const { headers } = exchange.request;
  return (work) => {
    if (Number(headers['content-length']) > maxBytes) throw fileTooLarge(maxBytes);
    if (headers['content-type']?.startsWith('multipart/')) {
      throw badFile('Send the file itself as the body, as curl --data-binary does, not a form.');
    }
    return withSpooledFile(bodyOf(exchange), maxBytes, work);
  };
}

function importRoute(path: RegExp, importer: Importer, gate: Gate, maxBytes: number): Route {
  async function handle(exchange: Exchange): Promise<void> {
    const receipt = await signedIn(gate, exchange, 'transfer', (ctx) =>
      importer(ctx, exchange.param, queryOf(exchange.url), arrivalOf(exchange, maxBytes)),
    );
    sendJson(exchange.response, 200, receipt);
  }
  return { method: 'POST', path, handle };
}

/** RFC 6266: a plain name for old clients, and the exact one. */
function attachment(fileName: string): string {
  const exact = encodeURIComponent(fileName).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${fileName.replace(/[^\w.-]/g, '_')}"; filename*=UTF-8''${exact}`;
}

function exportRoute(path: RegExp, prepare: typeof prepareExport, gate: Gate): Route {
  async function handle(exchange: Exchange): Promise<void> {
    const { request, response, param } = exchange;
    const gzip = acceptsGzip(request.headers['accept-encoding']) ? gzipStream() : undefined;
    const sink = gzip ?? response;
    gzip?.pipe(response);
    response.once('close', () => gzip?.destroy());
    await signedIn(gate, exchange, 'transfer', async (ctx, signal) => {
      const body = await within(
        10_000,
        jsonBodyOf(exchange, MAX_EXPORT_REQUEST_BYTES),
        () => new AllotError('TIMEOUT', 'The body did not arrive.'),
      );
      const csv = await prepare(ctx, param, body);
      await csv.stream(async (text) => {
        if (!response.headersSent) {
          response.writeHead(200, {
            'Content-Type': 'text/csv; charset=utf-8',
            'Content-Disposition': attachment(csv.fileName),
            ...(gzip && { 'Content-Encoding': 'gzip' }),
          });
        }
        if (!sink.write(text)) await once(sink, 'drain', { signal });
      });
    });
    sink.end();
  }
  return { method: 'POST', path, handle };
}

function limitsRoute(gate: Gate): Route {
  async function handle(exchange: Exchange): Promise<void> {
    const readBody = (): Promise<unknown> => jsonBodyOf(exchange, MAX_LIMITS_BYTES);
    const kept = await signedIn(gate, exchange, 'transfer', (ctx) => keepLimits(ctx, exchange.param, readBody));
    sendJson(exchange.response, 200, kept);
  }
  return { method: 'POST', path: /^\/clusters\/([^/]+)\/slurm-limits$/, handle };
}

export function transferRoutes(gate: Gate, maxUploadBytes: number): Route[] {
  return [
    importRoute(/^\/tenants\/([^/]+)\/billing-files$/, uploadBill, gate, maxUploadBytes),
    importRoute(/^\/clusters\/([^/]+)\/slurm-usage$/, importSlurmUsage, gate, maxUploadBytes),
    importRoute(/^\/clusters\/([^/]+)\/slurm-sync$/, syncSlurmUsage, gate, maxUploadBytes),
    limitsRoute(gate),
    importRoute(
      /^\/directory$/,
      (ctx, _, query, receive) => importDirectory(ctx, query, receive),
      gate,
      maxUploadBytes,
    ),
    exportRoute(/^\/tenants\/([^/]+)\/export$/, prepareExport, gate),
    exportRoute(/^\/tenants\/([^/]+)\/statements$/, prepareStatements, gate),
  ];
}

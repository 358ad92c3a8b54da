import { basename } from 'node:path/posix';
import type { BulkContext } from '../access/viewer.js';
import { FOCUS, tenantNamed } from '../chargeback/tenants.js';
import type { Db, Tx } from '../db/database.js';
import { workOnFile } from '../db/threads/file-work.js';
import type { Arrival } from '../files/spool.js';
import { filesIn } from '../files/zip.js';
import { AllotError, badFile, badInput, quoted } from '../lib/errors.js';
import { parseInput } from '../lib/input.js';
import { lockFiles } from './files.js';
import { exportsAmong, guessWarning, partsOf } from './folders.js';
import { combined, type UploadReceipt } from './receipt.js';
import { storeBill, type Upload, uploadOptions } from './storing.js';

// Through dist, so that it is found from the source too.
const THREAD = { program: new URL('../../dist/bills/upload-thread.js', import.meta.url) };

/** Each folder of an archive is a delivery, as it would be on disk. */
async function storeArchive(tx: Tx, { file: archive, options, ...upload }: Upload): Promise<UploadReceipt> {
  const exports = await exportsAmong(await filesIn(archive));
  if (exports.length === 0) throw badFile('There is no bill in the ZIP archive.');
  // An archive of one folder is a part like any other, of the delivery that it was sent in.
  const isPart = exports.length === 1 && options.delivery !== undefined;
  const receipts: UploadReceipt[] = [];
  for (const [{ path, receive }, placing] of partsOf(exports, isPart ? options.delivery : undefined)) {
    const name = basename(path).slice(0, 255).toWellFormed();
    const lastPart = isPart && !options.lastPart ? options.lastPart : placing.lastPart;
    const own = { ...options, ...placing, name, lastPart };
    const receipt = await receive((file) => storeBill(tx, { ...upload, file, options: own })).catch(
      (error: unknown) => {
        if (!(error instanceof AllotError)) throw error;
        throw new AllotError(error.code, `${quoted(path)} in the archive: ${error.message}`, error.details);
      },
    );
    receipts.push(receipt);
  }
  const guess = guessWarning(exports, receipts);
  return combined(guess ? [...receipts, { lines: 0, warnings: [guess] }] : receipts);
}

/** Whole or not at all. */
export function storeUpload(db: Db, upload: Upload): Promise<UploadReceipt> {
  return db.transaction(async (tx) => {
    await lockFiles(tx, upload.tenant);
    return (upload.file.format === 'zip' ? storeArchive : storeBill)(tx, upload);
  });
}

export async function uploadBill(
  ctx: BulkContext,
  tenantName: string,
  query: unknown,
  receive: Arrival,
): Promise<UploadReceipt> {
  const tenant = await tenantNamed(ctx, tenantName);
  if (tenant.ecosystem !== FOCUS) throw badFile(`Only a FOCUS tenant takes files; this one is ${tenant.ecosystem}.`);
  const options = parseInput(uploadOptions, query);
  if (options.series && !options.delivery?.startsWith(options.series)) {
    throw badInput('series', 'delivery must start with series.');
  }
  if (options.currency && options.currency !== tenant.currency) {
    throw badInput(
      'currency',
      `The tenant is in ${tenant.currency}. Rows in ${options.currency} need a tenant of their own.`,
    );
  }
  const { db, viewer } = ctx;
  return receive((file) => workOnFile(db, storeUpload, { viewer, tenant, options }, file, THREAD));
}

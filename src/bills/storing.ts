import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Viewer } from '../access/viewer.js';
import { recordIn, type Tenant } from '../chargeback/tenants.js';
import { insertRows, RowWriter } from '../db/bulk.js';
import type { Tx } from '../db/database.js';
import { markDaysChanged } from '../events/feeds.js';
import { conventionOptions } from '../files/conventions.js';
import type { SpooledFile } from '../files/spool.js';
import { quoted } from '../lib/errors.js';
import { currencyCode, identifier, requiredText } from '../lib/input.js';
import { type BillingFile, removeFile } from './files.js';
import { readFocus } from './focus/reader.js';
import { doubtWarning, isUnassigned, Overlaps, overlapped, overlapRefusal, type Scope } from './overlap.js';
import { removalWarning, type UploadReceipt } from './receipt.js';
import { repeatWarning } from './repeats.js';
import { replace } from './replacing.js';
import { type Segment, Segmenter } from './segmenter.js';
import { billSettings, COST_COLUMNS } from './settings.js';

export const uploadOptions = z.strictObject({
  name: requiredText().default('upload'),
  delivery: identifier().optional(),
  series: identifier().optional(),
  lastPart: z.stringbool().optional(),
  onOverlap: z.enum(['refuse', 'replace', 'add']).default('refuse'),
  currency: currencyCode.optional(),
  ...conventionOptions.shape,
});
export type UploadOptions = z.output<typeof uploadOptions>;

export interface Upload {
  viewer: Viewer;
  tenant: Tenant;
  file: SpooledFile;
  options: UploadOptions;
}

type Notes = Partial<UploadReceipt> & { warnings: string[] };
type Counts = Pick<BillingFile, 'lineCount' | 'skippedLines'>;

/** What a file's lines have shown. */
type Findings = Counts & Pick<Segmenter, 'segments' | 'subAccounts'> & { warnings: string[] };

async function insertLines(
  tx: Tx,
  { tenant, file, options }: Upload,
  fileSeq: number,
  overlaps: Overlaps,
): Promise<Findings> {
  const cost = COST_COLUMNS[billSettings.parse(JSON.parse(tenant.sourceSettings)).costColumn];
  const reading = { ...options, cost, currency: tenant.currency, skipsOtherCurrencies: Boolean(options.currency) };
  const [segmenter, writer] = [new Segmenter(fileSeq), new RowWriter(tx, 'billing_lines')];
  const { segments, subAccounts } = segmenter;
  const findings: Findings = { lineCount: 0, skippedLines: 0, warnings: [], segments, subAccounts };
  let [batches, isRefused] = [0, false];
  for await (const { lines, skipped, warnings } of readFocus(file, reading)) {
    findings.lineCount += lines.length;
    findings.skippedLines += skipped;
    findings.warnings.push(...warnings);
    const rows = lines.map((line) =>
      Object.assign(line.stored, { tenantSeq: tenant.seq, fileSeq, segment: segmenter.add(line) }),
    );
    // Ever more seldom, since the segments can be many.
    if (options.onOverlap === 'refuse' && !isRefused && Number.isInteger(Math.log2(++batches))) {
      const scope = overlaps.scopeWith(subAccounts);
      // Only this is certain before the end: a later row can bring the first sub-account.
      isRefused =
        !isUnassigned(scope) && (await overlaps.neighbours(segments, scope)).some(({ shared }) => shared === 'all');
    }
    // A file that will be refused is read on only to name all of the days.
    if (!isRefused) await writer.add(rows);
  }
  await writer.flush();
  if (isRefused) throw overlapRefusal(overlapped(await overlaps.neighbours(segments, overlaps.scopeWith(subAccounts))));
  return findings;
}

async function joinDelivery(tx: Tx, { seq: fileSeq }: BillingFile, delivery: string | undefined): Promise<void> {
  if (delivery) await tx.prisma.billingFileDelivery.createMany({ data: { fileSeq, delivery }, skipDuplicates: true });
}

async function receiptFor(
  tx: Tx,
  file: BillingFile,
  options: UploadOptions,
  { warnings, ...notes }: Notes,
): Promise<UploadReceipt> {
  const receipt: UploadReceipt = { lines: file.lineCount };
  if (options.currency || file.skippedLines > 0) receipt.skipped = file.skippedLines;
  if (options.delivery && options.onOverlap === 'replace') {
    const rows = await tx.prisma.billingFileSubAccount.findMany({ where: { fileSeq: file.seq } });
    receipt.subAccounts = rows.map(({ subAccountId }) => subAccountId);
  }
  return { ...receipt, ...notes, ...(warnings.length > 0 && { warnings }) };
}

/** Deals with what the segments overlap, as the options say, and answers with what the sender should know of it. */
async function settle(
  tx: Tx,
  { tenant, options }: Upload,
  overlaps: Overlaps,
  segments: readonly Segment[],
  scope: Scope,
): Promise<Notes> {
  if (options.onOverlap === 'add') return { warnings: [] };
  // Whose these rows are shows only once a part names a sub-account. The last part judges the whole delivery.
  if (options.onOverlap === 'replace' && options.lastPart === false && isUnassigned(scope)) return { warnings: [] };
  const met = await overlaps.neighbours(segments, scope);
  if (options.onOverlap === 'refuse' && overlapped(met).length > 0) throw overlapRefusal(overlapped(met));
  const { replaced, superseded, lost, days } = await replace(tx, tenant, overlaps, segments, scope);
  await markDaysChanged(tx, tenant.feedId, days, 'now');

  const doubtful = met.filter(({ isDoubtful }) => isDoubtful);
  return {
    ...(replaced > 0 && { replaced }),
    ...(superseded > 0 && { superseded }),
    ...(lost.length > 0 && { removedSubAccounts: lost }),
    warnings: [
      ...(lost.length > 0 ? [removalWarning(lost)] : []),
      ...(doubtful.length > 0 ? [doubtWarning(doubtful)] : []),
    ],
  };
}

/** Once a delivery is whole, it also replaces what only its unchanged or earlier parts overlap. */
function completes({ lastPart, onOverlap }: UploadOptions): boolean {
  return lastPart === true && onOverlap === 'replace';
}

async function load(tx: Tx, upload: Upload, fileSeq: number): Promise<{ counts: Counts; notes: Notes }> {
  const { tenant, options } = upload;
  const overlaps = await Overlaps.of(tx, tenant, options);
  const { warnings, segments, subAccounts, ...counts } = await insertLines(tx, upload, fileSeq, overlaps);
  await insertRows(tx, 'billing_segments', segments);
  await insertRows(
    tx,
    'billing_file_sub_accounts',
    [...subAccounts].map((subAccountId) => ({ fileSeq, subAccountId })),
  );

  const repeat = options.onOverlap !== 'add' && (await repeatWarning(tx, tenant, segments, overlaps.own));
  const judged = completes(options) ? [...overlaps.own, ...segments] : segments;
  const notes = await settle(tx, upload, overlaps, judged, overlaps.scopeWith(subAccounts));
  await markDaysChanged(
    tx,
    tenant.feedId,
    segments.map(({ day }) => day),
    'now',
  );
  return { counts, notes: { ...notes, warnings: [...warnings, ...(repeat ? [repeat] : []), ...notes.warnings] } };
}

function recordUpload(
  tx: Tx,
  { viewer, tenant, options }: Upload,
  file: BillingFile,
  { replaced, superseded, removedSubAccounts }: Notes,
): void {
  const { id, contentHash: sha256, lineCount: lines } = file;
  const { name, delivery, onOverlap } = options;
  const data = { name, sha256, lines, delivery, onOverlap, replaced, superseded, removedSubAccounts };
  recordIn(tx, viewer, tenant, {
    type: 'billing_file.uploaded',
    subjectId: id,
    summary: `The bill ${quoted(name)} was uploaded`,
    data,
  });
}

/** Stores one bill. The caller holds the lock on the tenant's files. */
export async function storeBill(tx: Tx, upload: Upload): Promise<UploadReceipt> {
  const { tenant, file, options } = upload;
  const identity = { tenantSeq: tenant.seq, contentHash: file.sha256 };
  const earlier = await tx.prisma.billingFile.findUnique({ where: { tenantSeq_contentHash: identity } });
  if (earlier?.replacedLines === 0) {
    // An unchanged part of a new delivery must not be displaced by that delivery's other parts.
    await joinDelivery(tx, earlier, options.delivery);
    const overlaps = completes(options) && (await Overlaps.of(tx, tenant, options));
    const notes: Notes = overlaps
      ? await settle(tx, upload, overlaps, overlaps.own, overlaps.scopeWith([]))
      : { warnings: [] };
    if (notes.replaced || notes.superseded) recordUpload(tx, upload, earlier, notes);
    return { ...(await receiptFor(tx, earlier, options, notes)), duplicate: true };
  }
  // What is left of a copy that was partly replaced would count twice. The new copy covers the same days.
  if (earlier) await removeFile(tx, tenant, earlier);

  const empty = { lineCount: 0, skippedLines: 0, replacedLines: 0 };
  const draft = await tx.prisma.billingFile.create({
    data: { ...identity, ...empty, id: randomUUID(), name: options.name, uploadedAt: new Date() },
  });
  await joinDelivery(tx, draft, options.delivery);
  const { counts, notes } = await load(tx, upload, draft.seq);
  const stored = await tx.prisma.billingFile.update({ where: { seq: draft.seq }, data: counts });
  recordUpload(tx, upload, stored, notes);
  return receiptFor(tx, stored, options, notes);
}

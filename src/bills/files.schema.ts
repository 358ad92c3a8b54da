import { TenantType, tenantName } from '../chargeback/tenants.schema.js';
import { isIn, sql } from '../db/sql.js';
import { builder } from '../graphql/builder.js';
import type { GraphContext } from '../graphql/context.js';
import { idArg } from '../graphql/fields.js';
import { childList, type List } from '../graphql/lists/connections.js';
import { connectionType, gridArgs } from '../graphql/lists/connections.schema.js';
import { BY_SEQ, reversed } from '../graphql/lists/orders.js';
import { groupBy } from '../lib/collections.js';
import { type BillingFile, billingFiles, deleteBillingFile } from './files.js';

function deliveriesOf({ seq }: BillingFile, ctx: GraphContext): Promise<string[]> {
  return ctx.batch(deliveriesOf, '', seq, async (seqs) => {
    const rows = await ctx.db.rows<{ fileSeq: number; delivery: string }>(
      sql`SELECT * FROM billing_file_deliveries WHERE ${isIn('fileSeq', seqs)} ORDER BY fileSeq, delivery`,
    );
    const byFile = groupBy(rows, ({ fileSeq }) => fileSeq);
    return seqs.map((fileSeq) => (byFile.get(fileSeq) ?? []).map(({ delivery }) => delivery));
  });
}

const BillingFileType = builder.prismaObject('BillingFile', {
  description: 'An uploaded bill.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The file's id." }),
    name: t.exposeString('name', { description: 'The name that it was uploaded under.' }),
    deliveries: t.stringList({
      description: 'Every delivery that has sent this content; none if it came by itself.',
      access: 'parent',
      resolve: (file, _, ctx) => deliveriesOf(file, ctx),
    }),
    sha256: t.exposeString('contentHash', { description: 'The hash of its unpacked content, in hex.' }),
    lines: t.exposeInt('lineCount', { description: 'The lines that were loaded from it.' }),
    replacedLines: t.exposeInt('replacedLines', { description: 'How many of those a later delivery has replaced.' }),
    skippedLines: t.exposeInt('skippedLines', { description: 'Its rows in other currencies, which were not loaded.' }),
    uploadedAt: t.expose('uploadedAt', { type: 'DateTime', description: 'When it was uploaded.' }),
  }),
});

const FileConnection = connectionType(BillingFileType);
const ofTenant: List<BillingFile> = { entity: billingFiles, order: reversed<BillingFile>(BY_SEQ), under: 'tenantSeq' };

builder.prismaObjectField(TenantType, 'billingFiles', (t) =>
  t.field({
    type: FileConnection,
    description: 'The bills that were uploaded to it, newest first.',
    args: gridArgs,
    ...childList('seq', ofTenant),
  }),
);

builder.mutationField('deleteBillingFile', (t) =>
  t.id({
    description:
      'Removes an upload with its lines, and makes its dates pending. Lines that it replaced do not come back: load their file again.',
    args: { tenantName, id: idArg('file') },
    access: 'signedIn',
    resolve: (_, args, ctx) => deleteBillingFile(ctx, args.tenantName, args.id),
  }),
);

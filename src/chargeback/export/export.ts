import { z } from 'zod';
import type { Context } from '../../access/viewer.js';
import { CostType } from '../../db/generated/prisma/enums.js';
import { scan } from '../../db/scan.js';
import { all, isIn, type Queryable, raw, rowsFor, sql } from '../../db/sql.js';
import { groupBy } from '../../lib/collections.js';
import { badInput } from '../../lib/errors.js';
import { parsed, parseInput } from '../../lib/input.js';
import { parseDay } from '../../lib/time.js';
import type { Chargeback, Dimension } from '../costs/costs.js';
import type { CostFilter } from '../costs/filters.js';
import { rangeOf } from '../costs/filters.js';
import { planFor } from '../costs/plans.js';
import type { Tag } from '../tags/tags.js';
import { type Tenant, tenantNamed } from '../tenants.js';
import { focusFormat } from './focus.js';
import type { Format, TaggedDimension } from './format.js';
import { COLUMNS, plainFormat } from './plain.js';

const PAGE_SIZE = 5000;
const MAX_CACHED_DIMENSIONS = 50_000;

const exportRequest = z.strictObject({
  format: z
    .string()
    .toLowerCase()
    .pipe(z.enum(['allot', 'focus']))
    .nullish(),
  columns: z.array(z.enum(COLUMNS)).min(1).max(COLUMNS.length).nullish(),
  start_date: parsed(parseDay).nullish(),
  end_date: parsed(parseDay).nullish(),
  filters: z
    .strictObject({
      identity_id: z.string().nullish(),
      product_type: z.string().nullish(),
      resource_id: z.string().nullish(),
      cost_type: z.string().toUpperCase().pipe(z.enum(CostType)).nullish(),
    })
    .nullish(),
});

export interface CsvExport {
  fileName: string;
  /** Waits for each `write`, so a slow reader slows the export and memory stays flat. */
  stream(write: (text: string) => Promise<void>): Promise<void>;
}

async function taggedDimensions(view: Queryable, seqs: readonly bigint[]): Promise<TaggedDimension[]> {
  const dimensions = await rowsFor<Dimension, bigint>(
    view,
    seqs,
    (some) => sql`SELECT * FROM chargeback_dimensions WHERE ${isIn('seq', some)}`,
  );
  const tags = await rowsFor<Tag, bigint>(
    view,
    seqs,
    (some) => sql`SELECT * FROM tags WHERE ${isIn('dimensionSeq', some)} ORDER BY dimensionSeq, tagKey`,
  );
  const tagsOf = groupBy(tags, (tag) => tag.dimensionSeq);
  return dimensions.map((dimension) => {
    const pairs = tagsOf.get(dimension.seq)?.map((tag) => [tag.tagKey, tag.displayName]);
    return Object.assign(dimension, { tags: pairs ? JSON.stringify(Object.fromEntries(pairs)) : null });
  });
}

async function* csvOf<Shared>(
  view: Queryable,
  tenant: Tenant,
  filter: CostFilter,
  format: Format<Shared>,
): AsyncGenerator<string> {
  yield `${format.header.join(',')}\n`;
  // By number, which a Map finds much quicker than a bigint.
  const cache = new Map<number, Shared>();
  const plan = await planFor(view, tenant, filter);
  const select = sql`SELECT timestamp, ordinal, dimensionSeq, amount, metadata FROM chargebacks FORCE INDEX (${raw(plan.index)})`;
  const where = all(sql`chargebacks.tenantSeq = ${tenant.seq}`, plan.where);
  for await (const rows of scan<Chargeback>(view, {
    select,
    where,
    key: ['timestamp', 'ordinal'],
    pageSize: PAGE_SIZE,
  })) {
    if (cache.size > MAX_CACHED_DIMENSIONS) cache.clear();
    const dimensions = await taggedDimensions(
      view,
      rows.map((row) => row.dimensionSeq).filter((seq) => !cache.has(Number(seq))),
    );
    const shared = await format.share(dimensions);
    for (const [index, { seq }] of dimensions.entries()) cache.set(Number(seq), shared[index] as Shared);
    yield await format.textOf(rows, (row) => cache.get(Number(row.dimensionSeq)) as Shared);
  }
}

export async function prepareExport(ctx: Context, tenantName: string, body: unknown): Promise<CsvExport> {
  const tenant = await tenantNamed(ctx, tenantName);
  const { start_date: startDate, end_date: endDate, filters, ...request } = parseInput(exportRequest, body);
  const { first, last } = rangeOf(tenant, { startDate, endDate });
  const isFocus = request.format === 'focus';
  if (isFocus && request.columns) throw badInput('columns', 'columns cannot be chosen for the format focus.');
  const filter = {
    startDate: first,
    endDate: last,
    identityId: filters?.identity_id,
    productType: filters?.product_type,
    resourceId: filters?.resource_id,
    costType: filters?.cost_type,
  };

  return {
    fileName: `${tenant.name}_${first}_${last}.csv`,
    stream: (write) =>
      ctx.db.snapshot(async (view) => {
        const format: Format<unknown> = isFocus
          ? await focusFormat(view, tenant)
          : plainFormat(tenant, request.columns ?? undefined);
        for await (const text of csvOf(view, tenant, filter, format)) await write(text);
      }),
  };
}

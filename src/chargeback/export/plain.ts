import { textCell } from '../../files/delimited.js';
import { trimDecimal } from '../../lib/decimal.js';
import type { Tenant } from '../tenants.js';
import type { Format, TaggedDimension } from './format.js';

const DEFAULT_COLUMNS = [
  'timestamp',
  'resource_id',
  'product_category',
  'product_type',
  'identity_id',
  'cost_type',
  'amount',
  'allocation_method',
  'tags',
] as const;
export const COLUMNS = [
  ...DEFAULT_COLUMNS,
  'ecosystem',
  'tenant_id',
  'allocation_detail',
  'metadata',
  'environment_id',
  'dimension_id',
  'currency',
] as const;
type Column = (typeof COLUMNS)[number];

const OF_ROW = ['timestamp', 'amount', 'metadata'] as const;
type RowColumn = (typeof OF_ROW)[number];

function isOfRow(column: Column): column is RowColumn {
  return OF_ROW.includes(column as RowColumn);
}

function cellsOf(tenant: Tenant, dimension: TaggedDimension): Record<Exclude<Column, RowColumn>, string> {
  return {
    ecosystem: tenant.ecosystem,
    tenant_id: textCell(tenant.id),
    currency: tenant.currency,
    dimension_id: dimension.id,
    resource_id: textCell(dimension.resourceId),
    environment_id: textCell(dimension.environmentId),
    product_category: textCell(dimension.productCategory),
    product_type: textCell(dimension.productType),
    identity_id: textCell(dimension.identityId),
    cost_type: dimension.costType,
    allocation_method: dimension.allocationMethod,
    allocation_detail: textCell(dimension.allocationDetail),
    tags: textCell(dimension.tags),
  };
}

/** Allot's own columns. A dimension's rows share the text before, between and after the cells that are a row's own. */
export function plainFormat(tenant: Tenant, columns: readonly Column[] = DEFAULT_COLUMNS): Format<string[]> {
  const ofRow = columns.filter(isOfRow);
  function textAround(dimension: TaggedDimension): string[] {
    const cells = cellsOf(tenant, dimension);
    const runs: string[][] = [[]];
    for (const column of columns) {
      // An empty cell on both sides of a gap leaves the commas around it.
      runs.at(-1)?.push(isOfRow(column) ? '' : cells[column]);
      if (isOfRow(column)) runs.push(['']);
    }
    return runs.map((run) => run.join());
  }
  return {
    header: columns,
    share: (dimensions) => dimensions.map(textAround),
    textOf(rows, sharedBy): string {
      let text = '';
      let [time, timestamp] = [Number.NaN, ''];
      for (const row of rows) {
        if (row.timestamp.getTime() !== time)
          [time, timestamp] = [row.timestamp.getTime(), row.timestamp.toISOString()];
        const around = sharedBy(row);
        let line = around[0] as string;
        let next = 1;
        for (const column of ofRow) {
          if (column === 'timestamp') line += timestamp;
          else line += column === 'amount' ? trimDecimal(row.amount) : textCell(row.metadata ?? '{}');
          line += around[next++] as string;
        }
        // Readers would skip a row of one empty cell as a blank line.
        text += `${line || '""'}\n`;
      }
      return text;
    },
  };
}

import { Readable } from 'node:stream';
import type { BulkContext, Context } from '../../access/viewer.js';
import { createBudget } from '../../alerts/budgets/budgets.js';
import { createWebhook, updateWebhook } from '../../alerts/webhooks/webhooks.js';
import { decideChangeRequest, submitChangeRequest } from '../../allocations/change-requests/requests.js';
import { uploadBill } from '../../bills/upload.js';
import { endOfInterval, INTERVAL } from '../../capacity/grid.js';
import { setPlatformLimit } from '../../capacity/limits.js';
import { recordMemoryUsage } from '../../capacity/memory-usage.js';
import { reserveCapacity } from '../../capacity/reservations.js';
import { closePeriod } from '../../chargeback/statements/closing.js';
import { tenantNamed } from '../../chargeback/tenants.js';
import { type Arrival, withSpooledFile } from '../../files/spool.js';
import { pause } from '../../lib/async.js';
import { addDays, firstOfMonth, HOUR, today } from '../../lib/time.js';
import { createTenant } from '../../pipeline/configuration.js';
import { pipelineStatus, runPipeline } from '../../pipeline/runs.js';
import { syncSlurmUsage } from '../../slurm/sync/sync.js';
import { CLUSTER, daysFromToday, OPERATOR, teamMember } from './centre.js';
import { focusBill, HISTORY_DAYS, sacctOutput } from './files.js';

function asFile(text: string): Arrival {
  return (work) => withSpooledFile(Readable.from([Buffer.from(text)]), Number.POSITIVE_INFINITY, work);
}

async function addRequests(ctx: Context): Promise<void> {
  const ask = (projectId: string, requestedSuAmount: string, reason: string): ReturnType<typeof submitChangeRequest> =>
    submitChangeRequest(ctx, {
      allocationId: `${projectId}-${CLUSTER}`,
      requesterId: teamMember(projectId, 0),
      requestedSuAmount,
      reason,
    });
  const granted = await ask('proteins', '500000', 'The reviewers want a second force field');
  await decideChangeRequest(ctx, granted.id, 'APPROVED', {
    approverId: OPERATOR,
    comment: 'Within the faculty budget',
  });
  const refused = await ask('robotics', '900000', 'A sweep over all hyperparameters');
  await decideChangeRequest(ctx, refused.id, 'REJECTED', { approverId: OPERATOR, comment: 'Please narrow the sweep' });
  await ask('galaxies', '160000', 'The second data release is twice the size');
}

async function addMemory(ctx: Context): Promise<void> {
  await setPlatformLimit(ctx, 384);
  for (let day = 1; day <= 5; day++) {
    for (const [organizationId, projectId, capacityGb] of [
      ['science', 'genomes', 192],
      ['engineering', 'turbines', 128],
    ] as const) {
      const starts = Array.from(
        { length: 16 },
        (_, index) => new Date(+daysFromToday(day) + 2 * HOUR + index * INTERVAL),
      );
      const intervals = starts.map((startsAt) => ({ startsAt, endsAt: endOfInterval(startsAt), capacityGb }));
      await reserveCapacity(ctx, { organizationId, projectId, intervals });
    }
  }
  const spans = Array.from({ length: HISTORY_DAYS }, (_, index) => {
    const startTime = new Date(+daysFromToday(-1 - index) + 2 * HOUR);
    return {
      externalId: `nightly-${index}`,
      memoryGb: String(96 + (index % 5) * 16),
      startTime,
      endTime: new Date(+startTime + 3 * HOUR),
    };
  });
  await recordMemoryUsage(ctx, 'science', spans);
}

async function addTenants(ctx: BulkContext): Promise<void> {
  const shared = ['NAT Gateway', 'Support'].map((productType) => ({ match: { productType }, method: 'PROPORTIONAL' }));
  const rules = [{ method: 'BY_TAG', tagKey: 'grant' }, ...shared];
  const ledger = { suPrice: '0.012', reservedGbHourPrice: '0.002', onDemandGbHourPrice: '0.005' };
  await createTenant(ctx, { name: 'cloud', organizationId: 'science', source: { focus: { rules } } });
  await createTenant(ctx, { name: 'campus', organizationId: 'science', source: { ledger }, runIntervalMinutes: 15 });
  // Left empty, for a bill of the visitor's own.
  await createTenant(ctx, { name: 'sandbox', organizationId: 'science', source: { focus: {} } });
  await uploadBill(ctx, 'cloud', { name: 'cloud-bill.csv' }, asFile(focusBill()));

  for (const tenantName of ['cloud', 'campus']) {
    await runPipeline(ctx, { tenantName }, true);
    const tenant = await tenantNamed(ctx, tenantName);
    while ((await pipelineStatus(ctx.db, tenant)).currentRun) await pause(50);
  }
}

async function addAlerts(ctx: Context): Promise<void> {
  const recipients = ['finance@science.example.edu'];
  await createBudget(ctx, { id: 'cloud', tenantName: 'cloud', name: 'All of the cloud', amount: '4000', recipients });
  await createBudget(ctx, {
    tenantName: 'cloud',
    name: 'Climate',
    identityId: 'grant-climate',
    amount: '1500',
    alertPercents: [50, 80, 100],
  });
  await createBudget(ctx, {
    tenantName: 'campus',
    name: 'Galaxy survey',
    identityId: 'galaxies',
    amount: '2000',
    recipients,
  });
  // Off, and at a name that cannot exist: the demo calls nobody.
  const { webhook } = await createWebhook(ctx, {
    url: 'https://chat.example.invalid/hooks/operators',
    format: 'SLACK',
    eventTypes: ['alert.*', 'change_request.created'],
  });
  await updateWebhook(ctx, webhook.id, { isActive: false });
}

export async function addActivity(ctx: BulkContext): Promise<void> {
  await syncSlurmUsage(ctx, CLUSTER, { until: new Date().toISOString() }, asFile(sacctOutput()));
  await addRequests(ctx);
  await addMemory(ctx);
  await addTenants(ctx);
  await addAlerts(ctx);
  // Last month is left for the visitor to close.
  const lastMonth = addDays(firstOfMonth(today()), -1);
  await closePeriod(ctx, { tenantName: 'cloud', month: addDays(firstOfMonth(lastMonth), -1), dryRun: false });
}

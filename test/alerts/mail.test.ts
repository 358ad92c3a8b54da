import { afterAll, expect, test } from 'vitest';
import { today } from '../../src/lib/time.js';
import { RecordUsageDocument } from '../generated/graphql.js';
import { startMailServer } from '../support/receivers.js';
import { add, addUser, seedOrganization, usage } from '../support/seed.js';
import { useServer } from '../support/server.js';
import { addTenant } from '../support/tenants.js';

const smtp = await startMailServer();
const server = useServer();
const { admin } = server;
afterAll(() => smtp.stop());

const mutate = (call, variables) => admin.one(`mutation ${call}`, variables);
const emailOf = async ({ userId }) => (await admin.one(`{ user(id: "${userId}") { email } }`)).email;

/** The mails that have come since the last call, once the outbox has caught up with the events. */
async function arrived() {
  const waiting = `SELECT 1 FROM deliveries WHERE status = 'PENDING' AND lastError IS NULL UNION ALL SELECT 1 FROM mail_cursor c JOIN event_log_head h ON c.position < h.position`;
  await expect.poll(() => server.rows(waiting)).toEqual([]);
  return smtp.mails.splice(0);
}

test('mail begins when it is set up; a request goes to the operators, and its decision to the requester', async () => {
  const org = await seedOrganization(admin);
  const { allocationId, organizationId } = org;
  await addUser(admin, organizationId, { role: 'ADMIN', email: 'operator@example.edu' });
  const former = await addUser(admin, organizationId, { role: 'ADMIN' });
  await mutate(`{ updateUser(id: "${former}", input: { isActive: false }) { id } }`);
  await add(org.pi, 'Request', { allocationId, requestedSuAmount: '1500' });
  await server.restart(smtp.settings);

  const name = 'Ünï\r\nBcc: x@example.edu =?utf-8?B?b29wcw==?=';
  const reason = '<b>More</b>\n.\nplease';
  await mutate(`($name: String) { updateComputeAllocation(id: "${allocationId}", input: { name: $name }) { id } }`, {
    name,
  });
  const id = await add(org.member, 'Request', { allocationId, requestedSuAmount: '2000', reason });
  const [asked, ...others] = await arrived();
  expect([others, asked.recipients, asked.html, asked.bcc, asked.from]).toEqual([
    [],
    ['operator@example.edu'],
    undefined,
    undefined,
    { name: 'Allot', address: 'allot@example.edu' },
  ]);
  expect(asked.subject).toContain('Ünï\\r\\nBcc: x@example.edu');
  expect(asked.subject).not.toContain('oops');
  expect(asked.text).toContain(`SUs in all: 2000\nReason: ${reason}\n\nhttps://allot.example.edu/console/requests`);

  await mutate(`{ rejectChangeRequest(id: "${id}", comment: "Not yet") { id } }`);
  await add(admin, 'Request', {
    allocationId,
    requesterId: org.pi.userId,
    requestedSuAmount: '1',
    changeStatus: 'REJECTED',
  });
  expect(await arrived()).toMatchObject([
    {
      recipients: [await emailOf(org.member)],
      subject: expect.stringContaining('was rejected'),
      text: expect.stringContaining('Not yet'),
    },
  ]);
});

test('an approval says what is granted now', async () => {
  const { pi, allocationId } = await seedOrganization(admin);
  await mutate(
    `{ approveChangeRequest(id: "${await add(pi, 'Request', { allocationId, requestedSuAmount: '1234' })}") { id } }`,
  );
  expect((await arrived()).at(-1).text).toContain('was approved.\n\nSUs granted: 1234\n');
});

test('the PI hears of the highest threshold and of the end; the operators of a failed run', async () => {
  const org = await seedOrganization(admin);
  const recipients = [await emailOf(org.pi)];
  await admin.one(RecordUsageDocument, { records: [usage(org, { quantity: '500' })] });
  expect(await arrived()).toMatchObject([
    {
      recipients,
      subject: 'Allocation "Main" has used 100% of its 1000 SUs.',
      text: expect.stringContaining(`/console/allocations/${org.allocationId}`),
    },
  ]);
  await mutate(
    `{ updateComputeAllocation(id: "${org.allocationId}", input: { endTime: "${new Date(Date.now() + 1e9).toISOString()}" }) { id } }`,
  );
  await expect.poll(arrived).toMatchObject([{ recipients, subject: expect.stringContaining('ends within 30 days') }]);

  const id = await (await addTenant(admin)).field('id');
  await server.run(
    `INSERT INTO pipeline_runs (id, tenantId, activeTenantId, status, errors, warnings, queuedAt) VALUES (UUID(), '${id}', '${id}', 'RUNNING', '[]', '[]', NOW())`,
  );
  await expect
    .poll(arrived)
    .toMatchObject([{ recipients: ['operator@example.edu'], text: expect.stringContaining('was cut off') }]);
});

test("a budget's recipients are mailed one by one: a refusal is final, and a delay is tried again", async () => {
  const tenant = await (await addTenant(admin)).load([{ ChargePeriodStart: today(), BilledCost: '1234.5' }]);
  smtp.refusals.set('gone@example.edu', 550).set('busy@example.edu', 451);
  const recipients = ['gone@example.edu', 'busy@example.edu', 'FINE@example.edu', 'fine@example.edu'];
  await mutate(
    `{ createBudget(input: { tenantName: "${tenant.name}", name: "Cloud", amount: 1500, recipients: ${JSON.stringify(recipients)} }) { id } }`,
  );
  expect(await arrived()).toMatchObject([
    {
      recipients: ['fine@example.edu'],
      text: expect.stringMatching(/1234\.50 USD.*\/console\/costs\/budgets\?tenant=/s),
    },
  ]);
  smtp.refusals.clear();
  await expect.poll(arrived).toMatchObject([{ recipients: ['busy@example.edu'] }]);
  // A delivery is marked only once the mail server has taken it.
  await expect
    .poll(() => server.rows("SELECT recipient FROM deliveries WHERE status <> 'DELIVERED'"))
    .toEqual([{ recipient: 'gone@example.edu' }]);
});

test('a wrong password loses no mail, and is not logged', async () => {
  await server.restart({ ...smtp.settings, SMTP_URL: smtp.settings.SMTP_URL.replace('p%40ss', 'hunter2') });
  const org = await seedOrganization(admin);
  await add(org.pi, 'Request', { allocationId: org.allocationId, requestedSuAmount: '1' });
  await expect.poll(() => JSON.stringify(server.logs)).toContain('Wrong password');
  await server.restart(smtp.settings);
  await server.run("UPDATE deliveries SET nextAttemptAt = '2000-01-01' WHERE attempts > 1 AND status = 'PENDING'");
  await expect.poll(arrived).toHaveLength(1);
  expect(JSON.stringify(server.logs)).not.toContain('hunter2');
});

import type { Entity } from '../../access/entity.js';
import { equals, sql } from '../../db/sql.js';
import { projects } from '../../directory/projects.js';
import { ProjectType } from '../../directory/projects.schema.js';
import { builder } from '../../graphql/builder.js';
import { lookupField } from '../../graphql/fields.js';
import { computedConnection } from '../../graphql/lists/computed-lists.js';
import { type Connection, childList, connection, firstOf, type List } from '../../graphql/lists/connections.js';
import { connectionType, orderedArgs, pageArgs } from '../../graphql/lists/connections.schema.js';
import { BY_SEQ } from '../../graphql/lists/orders.js';
import { load } from '../../graphql/loaders.js';
import { firstOfMonth } from '../../lib/time.js';
import { CostTypeType } from '../costs/filters.schema.js';
import { TenantType, tenantName } from '../tenants.schema.js';
import { closePeriod } from './closing.js';
import type { DraftLine, DraftPeriod, DraftStatement } from './drafts.js';
import { linesOf, type Period, periods, type Statement, statements } from './statements.js';

const EXACT = 'Unrounded.';
const MONTH = 'Any day of the month.';

const LineType = builder.objectRef<DraftLine>('StatementLine').implement({
  description: 'What one product cost an identity in one month, beyond what earlier statements have said.',
  fields: (t) => ({
    month: t.expose('month', {
      type: 'Date',
      description: "The first day of the cost's month. One before the statement's marks an adjustment.",
    }),
    productCategory: t.exposeString('productCategory', { description: 'The kind of product.' }),
    productType: t.exposeString('productType', { description: 'The product.' }),
    costType: t.expose('costType', { type: CostTypeType, description: 'Whether it is its own use, or a share.' }),
    amount: t.expose('amount', {
      type: 'Decimal',
      description: "In the currency's minor unit. A statement's lines sum to its `amount`.",
    }),
    exactAmount: t.expose('exactAmount', { type: 'Decimal', description: EXACT }),
  }),
});

type AnyStatement = Statement | DraftStatement;

const StatementType = builder.objectRef<AnyStatement>('Statement').implement({
  description: 'What one identity owes for one closed month. It never changes.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The statement's id. A dry run shows the one that it will get." }),
    number: t.int({
      nullable: true,
      description: '1, 2, 3… within the tenant, with no gap. Null in a dry run.',
      access: 'parent',
      resolve: (statement) => ('lines' in statement ? null : statement.number),
    }),
    issuedAt: t.field({
      type: 'DateTime',
      nullable: true,
      description: 'When its month was closed. Null in a dry run.',
      access: 'parent',
      resolve: (statement) => ('lines' in statement ? null : statement.issuedAt),
    }),
    issuerName: t.exposeString('issuerName', { description: "The name that the tenant's organization had." }),
    tenantName: t.exposeString('tenantName', { description: 'The tenant that issued it.' }),
    month: t.expose('month', { type: 'Date', description: "Its month's first day." }),
    identityId: t.exposeString('identityId', { description: 'Who owes it. It may be UNALLOCATED.' }),
    identityName: t.exposeString('identityName', {
      nullable: true,
      description: "The title that its project had, or else the source's name for it.",
    }),
    project: t.field({
      type: ProjectType,
      nullable: true,
      description: 'The project that the identity was at the close, if you may see it.',
      access: 'parent',
      resolve: ({ projectId }, _, ctx) => load(ctx, projects, projectId),
    }),
    currency: t.exposeString('currency', { description: 'The ISO 4217 code of its amounts.' }),
    amount: t.expose('amount', {
      type: 'Decimal',
      description: "What is owed, in the currency's minor unit; negative for a credit.",
    }),
    exactAmount: t.expose('exactAmount', { type: 'Decimal', description: EXACT }),
    lines: t.field({
      type: [LineType],
      description: 'Those of its own month, and then the adjustments to earlier ones, the newest first.',
      access: 'parent',
      async resolve(statement, _, ctx) {
        if ('lines' in statement) return ctx.listed(statement.lines);
        const { tenantSeq, number } = statement;
        const lines = await ctx.batch(linesOf, String(tenantSeq), number, (numbers) =>
          linesOf((query) => ctx.readRows((limit) => sql`${query} LIMIT ${limit}`), tenantSeq, numbers),
        );
        return ctx.listed(lines);
      },
    }),
  }),
});

const StatementConnection = connectionType(StatementType);
const orders = { CREATED: { description: 'When it was issued.', ...BY_SEQ } };
const ofPeriod: List<Statement> = { entity: statements, order: BY_SEQ, under: 'periodSeq' };
const ofProject: List<Statement> = { entity: statements, order: BY_SEQ, orders, under: 'projectId' };

const PeriodType = builder.objectRef<Period | DraftPeriod>('ClosedPeriod').implement({
  description: 'A month whose statements are issued.',
  fields: (t) => ({
    month: t.expose('month', { type: 'Date', description: 'Its first day.' }),
    closedAt: t.field({
      type: 'DateTime',
      nullable: true,
      description: 'When it was closed. Null in a dry run.',
      access: 'parent',
      resolve: (period) => ('statements' in period ? null : period.closedAt),
    }),
    amount: t.expose('amount', {
      type: 'Decimal',
      description: "`exactAmount`, rounded half-even to the currency's minor unit. Its statements sum to it.",
    }),
    exactAmount: t.expose('exactAmount', {
      type: 'Decimal',
      description: 'Its chargebacks, and what has changed in the closed months before it.',
    }),
    fingerprint: t.exposeString('fingerprint', {
      description: "A hash of all its lines and who owes them. Pass a dry run's as `expectedFingerprint`.",
    }),
    notes: t.stringList({
      description: 'In a dry run, what an approver should know, such as that it includes adjustments.',
      access: 'parent',
      resolve: (period) => ('notes' in period ? period.notes : []),
    }),
    statements: t.field({
      type: StatementConnection,
      description: 'By identity id.',
      args: pageArgs,
      access: 'parent',
      resolve: (period, args, ctx): Connection<AnyStatement> =>
        'statements' in period
          ? computedConnection<DraftStatement>(
              'draft_statements',
              args,
              ({ identityId }) => identityId,
              async () => period.statements,
            )
          : connection(ctx, ofPeriod, args, { parent: period.seq }),
    }),
  }),
});

const PeriodConnection = connectionType(PeriodType);
const periodOrders = { MONTH: { description: 'Its month.', ...BY_SEQ } };
const ofTenant: List<Period> = { entity: periods, order: BY_SEQ, orders: periodOrders, under: 'tenantSeq' };
const periodArgs = orderedArgs<Period>('ClosedPeriod', periodOrders);
const statementArgs = orderedArgs<Statement>('Statement', orders);

lookupField<AnyStatement>('statement', StatementType, statements as Entity<AnyStatement>);

builder.prismaObjectFields(TenantType, (t) => ({
  closedPeriods: t.field({
    type: PeriodConnection,
    description: 'Its closed months, oldest first.',
    args: periodArgs,
    ...childList('seq', ofTenant),
  }),
  closedPeriod: t.field({
    type: PeriodType,
    nullable: true,
    description: 'One month; null unless it is closed.',
    args: { month: t.arg({ type: 'Date', required: true, description: MONTH }) },
    access: 'parent',
    resolve: ({ seq }, { month }, ctx) =>
      firstOf(ctx, ofTenant, { parent: seq, where: [equals('month', firstOfMonth(month))] }),
  }),
}));

builder.prismaObjectField(ProjectType, 'statements', (t) =>
  t.field({
    type: StatementConnection,
    description:
      'Those of the identities that were this project at their close, oldest first. Empty for all but its PI and admins.',
    args: statementArgs,
    ...childList('id', ofProject),
  }),
);

builder.mutationField('closePeriod', (t) =>
  t.field({
    type: PeriodType,
    description:
      "Issues a month's statements, for good. CONFLICT unless the month is over, follows the last closed one, and neither it nor a closed month has pending dates. A month that is closed already is answered as it was. ADMIN only, except for a dry run.",
    args: {
      tenantName,
      month: t.arg({
        type: 'Date',
        required: true,
        description: `${MONTH} The first close sets where statements begin.`,
      }),
      dryRun: t.arg.boolean({
        required: true,
        defaultValue: false,
        description: 'Show the same figures, and store nothing.',
      }),
      expectedFingerprint: t.arg.string({
        description: "The dry run's `fingerprint`; CONFLICT if any line has changed since.",
      }),
    },
    access: 'signedIn',
    resolve: (_, args, ctx) => closePeriod(ctx, args),
  }),
);

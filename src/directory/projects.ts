import { z } from 'zod';
import { type Entity, get } from '../access/entity.js';
import { inVisibleProject } from '../access/rules.js';
import { assertManages, type Context, type Viewer } from '../access/viewer.js';
import { insertRows } from '../db/bulk.js';
import { unique } from '../db/errors.js';
import type { Project } from '../db/generated/prisma/client.js';
import { exists, type Queryable, type Sql, sql } from '../db/sql.js';
import { Chronicle } from '../events/chronicle.js';
import { AllotError, quoted } from '../lib/errors.js';
import { identifier, newId, orDefault, parseInput, requiredText, text, type Unchecked } from '../lib/input.js';
import { users } from './users.js';

export type { Project };

export const projects: Entity<Project> = {
  noun: 'project',
  table: 'projects',
  rule: (viewer) => inVisibleProject('projects.id', viewer),
};

/** A project belongs to its PI's organization. */
export function projectsOf(organizationId: string | number): Sql {
  return sql`projects.piId IN (SELECT id FROM users WHERE organizationId = ${organizationId})`;
}

export const projectHistory = new Chronicle<Project & { organizationId?: string }, 'project'>({
  kind: 'project',
  title: ({ title }) => `Project ${quoted(title)}`,
  fields: ['title', 'piId', 'origination', 'originatedId'],
  place: ({ id, organizationId }) => ({ projectId: id, organizationId }),
});

const fields = z.object({
  title: requiredText(500),
  piId: z.string(),
  origination: text().nullish(),
  originatedId: identifier().nullish(),
});
const creation = fields.extend({ id: newId, createdTime: orDefault(z.date(), () => new Date()) });
const changes = fields.partial();

/** Answers with the PI's organization. */
async function assertManagesPi(db: Queryable, viewer: Viewer, piId: string): Promise<string> {
  const pi = await get(db, viewer, users, piId, { field: 'piId' });
  assertManages(viewer, pi.organizationId, "manage this PI's projects");
  return pi.organizationId;
}

export function createProject(ctx: Context, input: Unchecked<typeof creation>): Promise<Project> {
  const data = parseInput(creation, input);
  return ctx.db.transaction(async (tx) => {
    await assertManagesPi(tx, ctx.viewer, data.piId);
    const project = await unique('project', tx.prisma.project.create({ data }));
    // After the insert, which has waited for any deletion of that id. Its members would see the old one's history.
    if (await exists(tx, 'events', sql`subjectId = ${project.id} AND type = 'project.deleted'`)) {
      throw new AllotError('CONFLICT', 'A deleted project had this id, and its events still do.', { field: 'id' });
    }
    return projectHistory.created(tx, ctx.viewer, project);
  });
}

export function updateProject(ctx: Context, id: string, input: Unchecked<typeof changes>): Promise<Project> {
  return ctx.db.transaction(async (tx) => {
    const project = await get(tx, ctx.viewer, projects, id, { lock: true });
    const organizationId = await assertManagesPi(tx, ctx.viewer, project.piId);
    const data = parseInput(changes, input);
    if (data.piId !== undefined && (await assertManagesPi(tx, ctx.viewer, data.piId)) !== organizationId) {
      const departure = { projectId: project.id, organizationId, originatedId: project.originatedId };
      await insertRows(tx, 'project_departures', [departure], 'originatedId = VALUES(originatedId)');
    }
    const after = await unique('project', tx.prisma.project.update({ where: { id }, data }));
    return projectHistory.updated(tx, ctx.viewer, project, after);
  });
}

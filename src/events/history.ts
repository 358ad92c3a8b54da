import { SYSTEM, type Viewer } from '../access/viewer.js';
import { insertRows } from '../db/bulk.js';
import type { Tx } from '../db/database.js';
import type { ActorKind, Audience } from '../db/generated/prisma/enums.js';
import { isIn, rowsFor, sql } from '../db/sql.js';
import { indexBy, obtain } from '../lib/collections.js';
import { orderedId } from '../lib/ids.js';
import { nextLogSlot } from './log.js';
import { type EventType, SUBJECTS, type SubjectKind } from './types.js';

/** Where an event belongs. The project follows from the allocation, and the organization from the project. */
export interface Place {
  organizationId?: string | null;
  projectId?: string | null;
  allocationId?: string | null;
}

export interface Happening extends Place {
  type: EventType;
  subjectId: string;
  /** One sentence. It does not name the actor, whom some of its readers may not see. */
  summary: string;
  data: object;
  /** Where it is not that of the type. */
  audience?: Audience;
}

interface Pending extends Happening {
  viewer: Viewer;
}

const pending = new WeakMap<Tx, Pending[]>();

function kindOf(viewer: Viewer): ActorKind {
  return viewer.userId !== null ? 'USER' : viewer === SYSTEM ? 'SYSTEM' : 'API_KEY';
}

async function withPlaces(tx: Tx, events: readonly Pending[]): Promise<Pending[]> {
  const allocations = await rowsFor<{ id: string; projectId: string }, string>(
    tx,
    events.flatMap(({ allocationId, projectId }) => (allocationId && !projectId ? allocationId : [])),
    (some) => sql`SELECT id, projectId FROM compute_allocations WHERE ${isIn('id', some)}`,
  );
  const allocationsById = indexBy(allocations, ({ id }) => id);
  const inProjects = events.map((event) => ({
    ...event,
    projectId: event.projectId ?? allocationsById.get(event.allocationId ?? '')?.projectId,
  }));
  const projects = await rowsFor<{ id: string; organizationId: string }, string>(
    tx,
    inProjects.flatMap(({ projectId, organizationId }) => (projectId && !organizationId ? projectId : [])),
    (some) =>
      sql`SELECT p.id, pi.organizationId FROM projects p JOIN users pi ON pi.id = p.piId WHERE ${isIn('p.id', some)}`,
  );
  const projectsById = indexBy(projects, ({ id }) => id);
  return inProjects.map((event) => ({
    ...event,
    organizationId: event.organizationId ?? projectsById.get(event.projectId ?? '')?.organizationId,
  }));
}

async function append(tx: Tx, happenings: readonly Pending[]): Promise<void> {
  const events = await withPlaces(tx, happenings);
  const { position: last, time } = await nextLogSlot(tx, events.length);
  const rows = events.map(({ viewer, type, ...event }, index) => ({
    position: last - BigInt(events.length - 1 - index),
    id: orderedId(),
    type,
    timestamp: time,
    actorKind: kindOf(viewer),
    actorName: viewer.name,
    actorUserId: viewer.userId,
    subjectId: event.subjectId,
    summary: event.summary.toWellFormed(),
    data: JSON.stringify(event.data),
    audience: event.audience ?? SUBJECTS[type.split('.')[0] as SubjectKind].audience,
    organizationId: event.organizationId,
    projectId: event.projectId,
    allocationId: event.allocationId,
  }));
  await insertRows(tx, 'events', rows);
}

/** Adds to the history, if and when the transaction commits. It is written last, so it can be called at any point. */
export function record(tx: Tx, viewer: Viewer, happening: Happening): void {
  obtain(pending, tx, () => {
    const events: Pending[] = [];
    tx.beforeCommit(() => append(tx, events));
    return events;
  }).push({ ...happening, viewer });
}

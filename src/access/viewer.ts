import type { Db, Session } from '../db/database.js';
import type { Role } from '../db/generated/prisma/enums.js';
import { forbidden } from '../lib/errors.js';

export type { Role };

export interface Viewer {
  role: Role;
  userId: string | null;
  organizationId: string | null;
  /** What to record as the author of a change: an email, or a key's name. */
  name: string;
}

/** What every use case starts from. */
export interface Context {
  readonly viewer: Viewer;
  readonly db: Db;
}

/** For a use case whose work may go to a thread. */
export interface BulkContext extends Context {
  readonly db: Session;
}

/** Allot acting for itself. */
export const SYSTEM: Viewer = { role: 'ADMIN', userId: null, organizationId: null, name: 'Allot' };

export const ADMIN_KEY_HOLDER: Viewer = { ...SYSTEM, name: 'admin' };

const RANK: Record<Role, number> = { MEMBER: 0, ORG_ADMIN: 1, ADMIN: 2 };

export function outranks(role: Role, other: Role): boolean {
  return RANK[role] > RANK[other];
}

export function isAdmin(viewer: Viewer): boolean {
  return viewer.role === 'ADMIN';
}

export function belongsTo(viewer: Viewer, organizationId: string): boolean {
  return isAdmin(viewer) || viewer.organizationId === organizationId;
}

export function manages(viewer: Viewer, organizationId: string): boolean {
  return viewer.role !== 'MEMBER' && belongsTo(viewer, organizationId);
}

/** `action` completes "Only ADMIN may …". */
export function assertAdmin(viewer: Viewer, action: string): void {
  if (!isAdmin(viewer)) throw forbidden(`Only ADMIN may ${action}.`);
}

export function assertManages(viewer: Viewer, organizationId: string, action: string): void {
  if (!manages(viewer, organizationId)) throw forbidden(`Only ADMIN or the organization's ORG_ADMIN may ${action}.`);
}

/** Equal for viewers who see the same. Access rules must depend on nothing that it leaves out. */
export function rightsKey({ role, userId, organizationId }: Viewer): string {
  if (role === 'ADMIN') return role;
  return JSON.stringify([role, organizationId, role === 'MEMBER' ? userId : null]);
}

import type { Tx } from '../db/database.js';
import type { IdempotencyKey } from '../db/generated/prisma/client.js';
import { firstRow, sql } from '../db/sql.js';
import { sha256 } from '../lib/hash.js';
import { DAY } from '../lib/time.js';
import type { Interval } from './grid.js';

export type Claim = Pick<IdempotencyKey, 'organizationId' | 'keyHash' | 'requestHash'>;

/** `intervals` are by start, so neither their order in the request nor the spelling of a time counts. */
export function claimOf(
  organizationId: string,
  key: string,
  projectId: string | null,
  intervals: readonly Interval[],
): Claim {
  const request = [projectId, intervals.map(({ startsAt, capacityGb }) => [+startsAt, capacityGb])];
  return { organizationId, keyHash: sha256(key), requestHash: sha256(JSON.stringify(request)) };
}

export function firstAnswer(tx: Tx, { organizationId, keyHash }: Claim): Promise<IdempotencyKey | undefined> {
  return firstRow(
    tx,
    sql`SELECT * FROM idempotency_keys WHERE organizationId = ${organizationId} AND keyHash = ${keyHash}
        AND (expiresAt IS NULL OR expiresAt > ${new Date()})`,
  );
}

export async function keepAnswer(
  tx: Tx,
  claim: Claim,
  answer: { reservationId: string } | { shortfall: string },
): Promise<void> {
  const now = new Date();
  await tx.run(sql`DELETE FROM idempotency_keys WHERE expiresAt <= ${now}`);
  const expiresAt = 'shortfall' in answer ? new Date(+now + DAY) : null;
  await tx.prisma.idempotencyKey.createMany({ data: { ...claim, ...answer, expiresAt } });
}

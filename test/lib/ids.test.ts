import { expect, test } from 'vitest';
import { z } from 'zod';
import { pause } from '../../src/lib/async.js';
import { orderedId } from '../../src/lib/ids.js';
import { range } from '../support/seed.js';

test('ordered ids are distinct UUIDs, and a later one sorts after them', async () => {
  const ids = range(1000).map(orderedId);
  expect(new Set(z.array(z.uuidv7()).parse(ids)).size).toBe(1000);
  await pause(3);
  const later = orderedId();
  expect([later, ...ids].sort().at(-1)).toBe(later);
});

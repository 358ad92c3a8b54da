import { expect, test } from 'vitest';
import { Backlog, pause } from '../../src/lib/async.js';

// After a deadlock, a further statement would run outside the transaction, and commit.
test("a backlog's steps run in order, and none follows a failure", async () => {
  const [backlog, done] = [new Backlog(), []];
  backlog.add(() => pause(5).then(() => done.push(1)));
  backlog.add(async () => done.push(2));
  backlog.add(() => Promise.reject(new Error('Deadlock')));
  backlog.add(async () => done.push(3));
  await pause(20);
  backlog.add(async () => done.push(4));
  await expect(backlog.finish()).rejects.toThrow('Deadlock');
  expect(done).toEqual([1, 2]);
});

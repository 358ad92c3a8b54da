import { type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Server } from './world.js';

const cleanUps: (() => unknown)[] = [];
let cleaning: Promise<unknown> | undefined;

export function defer(step: () => unknown): void {
  cleanUps.push(step);
}

/** A signal starts it, and the work that then fails must wait for it too. */
export function cleanUp(): Promise<unknown> {
  cleaning ??= cleanUps.reduceRight<Promise<unknown>>((earlier, step) => earlier.then(step), Promise.resolve());
  return cleaning;
}

/** Runs until the benchmark ends. */
export function keepRunning(program: string, args: readonly string[], options: SpawnOptions): ReturnType<typeof spawn> {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'inherit'], ...options });
  const exited = once(child, 'exit');
  defer(() => child.kill() && exited);
  return child;
}

/**
 * V8 shrinks the heap of a server that waits for its turn, and throws away compiled code with it. The next turn is then
 * a third slower, in some runs and for some servers.
 */
const STAYING_WARM = '--no-memory-reducer';

/** A program that prints its address once it listens. */
export async function startServer(
  node: string,
  args: readonly string[],
  cwd: string,
  env: NodeJS.ProcessEnv = {},
): Promise<Server> {
  const child = keepRunning(node, [STAYING_WARM, ...args], { cwd, env: { NODE_ENV: 'production', ...env } });
  const [line] = await Promise.race([once(child.stdout as NodeJS.EventEmitter, 'data'), once(child, 'exit')]);
  const [url] = /http:\/\/[\d.:]+/.exec(String(line)) ?? [];
  if (!url) throw new Error(`${args.join(' ')} did not start.`);
  return { url, pid: child.pid as number };
}

/** Node's arguments for a server that `collect` is used on. */
export const COLLECTING = [
  '--expose-gc',
  '--import=data:text/javascript,process.on("SIGUSR2",()=>gc({type:"major",flavor:"last-resort"}))',
];

/** Has the server drop its garbage and shrink its heap, as V8 would by itself after an idle while. */
export async function collect({ pid }: Server): Promise<void> {
  process.kill(pid, 'SIGUSR2');
  await sleep(1000);
}

import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { CLIENTS } from './measuring.js';

const SCRIPT = fileURLToPath(new URL('wrk.lua', import.meta.url));
const SECONDS = 3;

export interface Load {
  url: string;
  /** Sent in turn. */
  bodies: readonly object[];
  key: string;
}

/** Answers a second. Any that is an error ends the benchmark. The keys are used in turn. */
export async function wrk(
  folder: string,
  { url, bodies, key }: Load,
  keys: readonly string[] = [key],
): Promise<number> {
  const file = join(folder, 'bodies.jsonl');
  writeFileSync(file, bodies.map((body) => JSON.stringify(body)).join('\n'));
  const { stdout } = await promisify(execFile)('wrk', [
    '-t1',
    `-c${CLIENTS}`,
    `-d${SECONDS}s`,
    '--timeout=10s',
    '-s',
    SCRIPT,
    url,
    '--',
    file,
    ...keys,
  ]);
  if (!stdout.includes('Failures: 0') || stdout.includes('Socket errors')) throw new Error(stdout);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
}

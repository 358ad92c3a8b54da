import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Agent, type IncomingMessage, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Server } from './world.js';

export const KEY = 'the-admin-key-of-the-benchmark';
export const CLIENTS = 16;
const agent = new Agent({ keepAlive: true });

export const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
export const quantile = (values: readonly number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)] as number;
export const median = (values: readonly number[]): number => quantile(values, 0.5);

/** The response to a POST of JSON. */
export function post(url: string, body: object, key = KEY): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const headers = { 'X-API-Key': key, 'Content-Type': 'application/json' };
    const sending = request(url, { method: 'POST', agent, headers }, resolve).on('error', reject);
    sending.end(JSON.stringify(body));
  });
}

/**
 * The answer's bytes: decoding a large one would add the client's time to the server's. A failure ends the benchmark,
 * so that errors are never timed as work.
 */
export async function send(url: string, body: object, key?: string): Promise<Buffer> {
  const response = await post(url, body, key);
  const answer = Buffer.concat(await response.toArray());
  if (response.statusCode !== 200 || answer.includes('"errors":[{'))
    throw new Error(`${url}: ${answer.subarray(0, 500)}`);
  return answer;
}

/** By curl, so that sending does not delay the queries that this process times meanwhile. */
export async function sendFile(url: string, path: string): Promise<string> {
  const options = ['--silent', '--show-error', '--fail-with-body', '--noproxy', '*', '--header', `X-API-Key: ${KEY}`];
  return (await promisify(execFile)('curl', [...options, '--request', 'POST', '--upload-file', path, url])).stdout;
}

export async function graphql<Data = unknown>(
  server: Server,
  query: string,
  variables: object = {},
  key?: string,
): Promise<Data> {
  return JSON.parse(String(await send(`${server.url}/graphql`, { query, variables }, key))).data;
}

/** A stored key, so that each request pays for checking one. */
export async function keyFor(allot: Server, input: object): Promise<string> {
  const issue = 'mutation ($input: CreateApiKeyInput!) { createApiKey(input: $input) { secret } }';
  return (await graphql<{ createApiKey: { secret: string } }>(allot, issue, { input: { name: 'Benchmark', ...input } }))
    .createApiKey.secret;
}

export async function milliseconds(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Calls a second, from clients that each wait for their answer. */
export async function rate(work: (call: number) => Promise<unknown>, seconds = 3): Promise<number> {
  let calls = 0;
  const end = performance.now() + seconds * 1000;
  const client = async (): Promise<void> => {
    while (performance.now() < end) await work(calls++);
  };
  const elapsed = await milliseconds(() => Promise.all(range(CLIENTS).map(client)));
  return calls / (elapsed / 1000);
}

/** The median of each measurement. They take turns, so that noise hits all alike; the first round only warms up. */
export async function inTurns<const T extends readonly (() => Promise<number>)[]>(
  rounds: number,
  ...measurements: T
): Promise<{ [K in keyof T]: number }> {
  const results = measurements.map((): number[] => []);
  for (const _ of range(rounds + 1)) {
    for (const [index, measure] of measurements.entries()) results[index]?.push(await measure());
  }
  return results.map((values) => median(values.slice(1))) as { [K in keyof T]: number };
}

export async function medianTime(rounds: number, work: () => Promise<unknown>): Promise<number> {
  return (await inTurns(rounds, () => milliseconds(work)))[0];
}

export async function metric(server: Server, name: string): Promise<number> {
  const metrics = await (await fetch(`${server.url}/metrics`, { headers: { 'X-API-Key': KEY } })).text();
  return Number(new RegExp(`^${name} (.*)$`, 'm').exec(metrics)?.[1]);
}

/** How long the work takes, and the server's highest resident memory meanwhile, its threads included. */
export async function withMemory(
  { pid }: Server,
  work: () => Promise<unknown>,
): Promise<{ elapsed: number; megabytes: number }> {
  const samples: number[] = [];
  const sample = (): number =>
    samples.push(1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]));
  const timer = setInterval(sample, 100);
  const elapsed = await milliseconds(work).finally(() => clearInterval(timer));
  sample();
  return { elapsed, megabytes: Math.round(Math.max(...samples) / 1e6) };
}

/** The 99th percentile of a call that is made every 10 ms until the work ends. */
export async function latencyDuring(call: () => Promise<unknown>, work: Promise<unknown>): Promise<number> {
  const samples: number[] = [];
  let isOver = false;
  const working = work.finally(() => {
    isOver = true;
  });
  for (; !isOver; await sleep(10)) samples.push(await milliseconds(call));
  await working;
  return quantile(samples, 0.99);
}

const figure = (value: number): string =>
  value >= 100 ? Math.round(value).toLocaleString('en') : value.toPrecision(3);

type Comparison = { allot: number; baseline: number; unit: string; ratio?: number; note?: string } & (
  | { atLeast: number }
  | { atMost: number }
);

/** Prints a row of the table. */
export function report(
  work: string,
  { allot, baseline, unit, ratio = allot / baseline, note = '', ...bound }: Comparison,
): void {
  const [target, isMet] =
    'atLeast' in bound ? [`≥ ${bound.atLeast}`, ratio >= bound.atLeast] : [`≤ ${bound.atMost}`, ratio <= bound.atMost];
  const cells = [
    work,
    `${figure(allot)} ${unit}`,
    `${figure(baseline)} ${unit}`,
    ratio.toFixed(2),
    isMet ? target : `${target}, missed`,
    note,
  ];
  console.log(`| ${cells.join(' | ')} |`);
}

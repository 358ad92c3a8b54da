import { readFileSync } from 'node:fs';
import { messageOf, quoted, ValueError } from '../lib/errors.js';
import type { DatabaseAddress } from './driver.js';

// The password runs to the last @ that a host follows, so that one pasted without escapes works too.
const URL_PARTS =
  /^(?:mysql|mariadb):\/\/([^:/]*)(?::(.*))?@(\[[\da-f:]+\]|[^:/?@]+)(?::(\d+))?\/([^?/]+)(?:\?(.*))?$/is;

const TLS_MODES = ['disabled', 'required', 'verify_ca', 'verify_identity'];
const OPTIONS = [
  'ssl',
  'ssl-mode',
  'ssl-ca',
  'ssl-cert',
  'ssl-key',
  'sslaccept',
  'sslcert',
  'socket',
  'allowPublicKeyRetrieval',
];

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function readPem(path: string | null): string | undefined {
  try {
    return path === null ? undefined : readFileSync(path, 'utf8');
  } catch (error) {
    throw new ValueError(`names a file that cannot be read: ${messageOf(error)}`);
  }
}

function choice(options: URLSearchParams, name: string, allowed: readonly string[]): string | undefined {
  const value = options.get(name)?.toLowerCase();
  if (value === undefined || allowed.includes(value)) return value;
  throw new ValueError(`has ${name}=${quoted(value)}; use one of ${allowed.join(', ')}`);
}

function tlsOf(options: URLSearchParams): DatabaseAddress['ssl'] {
  const isAskedFor = [...options.keys()].some((name) => name.startsWith('ssl'));
  const isLenient = choice(options, 'sslaccept', ['strict', 'accept_invalid_certs']) === 'accept_invalid_certs';
  const mode = choice(options, 'ssl-mode', TLS_MODES) ?? (isLenient ? 'required' : 'verify_identity');
  if (!isAskedFor || mode === 'disabled' || choice(options, 'ssl', ['true', 'false']) === 'false') return undefined;
  return {
    ca: readPem(options.get('ssl-ca') ?? options.get('sslcert')),
    cert: readPem(options.get('ssl-cert')),
    key: readPem(options.get('ssl-key')),
    rejectUnauthorized: mode !== 'required',
    ignoresName: mode === 'verify_ca',
  };
}

export function parseDatabaseUrl(url: string): DatabaseAddress {
  const [, user, password = '', host, port = '3306', database, query] = URL_PARTS.exec(url) ?? [];
  if (!user || !host || !database || Number(port) > 65_535) {
    throw new ValueError('must look like mysql://USER:PASSWORD@HOST:PORT/DATABASE');
  }
  const options = new URLSearchParams(query);
  // A misspelt TLS option must not leave the connection in the clear.
  const unknown = [...options.keys()].find((name) => !OPTIONS.includes(name));
  if (unknown) throw new ValueError(`has the unknown option ${quoted(unknown)}; known are ${OPTIONS.join(', ')}`);

  return {
    user: decoded(user),
    password: decoded(password),
    host: host.replace(/^\[|\]$/g, ''),
    port: Number(port),
    socketPath: options.get('socket') ?? undefined,
    database: decoded(database),
    ssl: tlsOf(options),
    allowPublicKeyRetrieval: choice(options, 'allowPublicKeyRetrieval', ['true', 'false']) === 'true',
  };
}

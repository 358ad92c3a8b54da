import { hash } from 'node:crypto';

export function sha256(text: string): string {
  return hash('sha256', text);
}

/** A UUID (version 8) that is the same whenever the parts are. */
export function idFrom(...parts: readonly (string | number | null)[]): string {
  const hex = sha256(JSON.stringify(parts));
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-8${hex.slice(13, 16)}-a${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

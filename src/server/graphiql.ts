import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';

export function exampleOperations(): string[] {
  const folder = new URL('../../examples/graphiql/', import.meta.url);
  return readdirSync(folder)
    .sort()
    .map((file) => readFileSync(new URL(file, folder), 'utf8'));
}

// A key in the link's fragment never reaches a server or its logs. It moves to the tab's session storage, so that
// it leaves the address bar and survives a reload, and is sent with every operation that names no key itself.
const SIGN_IN = `<script>
  const linkedKey = new URLSearchParams(location.hash.slice(1)).get('key');
  if (linkedKey) {
    sessionStorage.setItem('allot:key', linkedKey);
    history.replaceState(null, '', location.pathname + location.search);
  }
  const plainFetch = window.fetch;
  window.fetch = (url, init = {}) => {
    const headers = new Headers(init.headers);
    const key = sessionStorage.getItem('allot:key');
    const isOwn = new URL(url, location.href).origin === location.origin;
    if (key && isOwn && !headers.get('X-API-Key') && !headers.get('Authorization')) headers.set('X-API-Key', key);
    return plainFetch(url, { ...init, headers });
  };
</script>`;

export const PAGE_POLICY =
  "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; base-uri 'none'; frame-ancestors 'none'";

async function render(): Promise<{ plain: Buffer; gzipped: Buffer }> {
  // Nine megabytes that most processes never need.
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  const html = renderGraphiQL({
    title: 'Allot',
    logo: 'Allot',
    subscriptionsProtocol: 'SSE',
    defaultTabs: exampleOperations().map((query) => ({ query })),
    defaultHeaders: '{ "X-API-Key": "" }',
    defaultEditorToolsVisibility: 'headers',
    shouldPersistHeaders: false,
  });
  const plain = Buffer.from(html.replace('<head>', () => `<head>${SIGN_IN}`));
  return { plain, gzipped: await promisify(gzip)(plain) };
}

let page: ReturnType<typeof render> | undefined;

export function graphiqlPage(): ReturnType<typeof render> {
  page ??= render();
  return page;
}

import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';

export function exampleOperations(): string[] {
  const folder = new URL('../../examples/graphiql/', import.meta.url);
  return readdirSync(folder)
    .sort()
    .map((file) => readFileSync(new URL(file, folder), 'utf8'));
}

// A key in the link's fragment never reaches a server or its logs. It moves to the browser's storage, so that it
// leaves the address bar and serves a second tab. A key that is typed once serves all examples until the page closes.
const SIGN_IN = `<script>
  const linkedKey = new URLSearchParams(location.hash.slice(1)).get('key');
  if (linkedKey) {
    localStorage.setItem('allot:key', linkedKey);
    history.replaceState(null, '', location.pathname + location.search);
  }
  let lastKey = localStorage.getItem('allot:key');
  const plainFetch = window.fetch;
  window.fetch = (url, init = {}) => {
    const headers = new Headers(init.headers);
    lastKey = headers.get('X-API-Key') || lastKey;
    const isOwn = new URL(url, location.href).origin === location.origin;
    if (lastKey && isOwn && !headers.get('Authorization')) headers.set('X-API-Key', lastKey);
    return plainFetch(url, { ...init, headers });
  };
</script>`;

// GraphiQL's drag-to-reorder makes a default tab jump aside when it is pressed, so that the first click misses it.
const STEADY_TABS = '<style>.graphiql-tab { transform: none !important; }</style>';

export const PAGE_POLICY =
  "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; base-uri 'none'; frame-ancestors 'none'";

async function render(): Promise<{ plain: Buffer; gzipped: Buffer }> {
  // Nine megabytes that most processes never need.
  const { renderGraphiQL } = await import('@graphql-yoga/render-graphiql');
  const html = renderGraphiQL({
    title: 'Allot',
    subscriptionsProtocol: 'SSE',
    defaultTabs: exampleOperations().map((query) => ({ query })),
    defaultHeaders: '{ "X-API-Key": "" }',
    defaultEditorToolsVisibility: 'headers',
    shouldPersistHeaders: false,
  });
  const plain = Buffer.from(html.replace('<head>', () => `<head>${SIGN_IN}${STEADY_TABS}`));
  return { plain, gzipped: await promisify(gzip)(plain) };
}

let page: ReturnType<typeof render> | undefined;

export function graphiqlPage(): ReturnType<typeof render> {
  page ??= render();
  return page;
}

import { SYSTEM } from '../access/viewer.js';
import { createApiKey } from '../directory/api-keys.js';
import { withDatabase } from './support/database.js';

export async function adminKey(): Promise<void> {
  const { secret } = await withDatabase((database) =>
    createApiKey({ viewer: SYSTEM, db: database.session() }, { name: 'Issued by allot admin-key', role: 'ADMIN' }),
  );
  console.error('A new admin API key, shown only this once. Earlier ones work until you revoke them.');
  console.log(secret);
}

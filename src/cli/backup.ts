import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { dump } from '../db/backup.js';
import { withDatabase } from './support/database.js';
import { writeWhole } from './support/output.js';

export async function backup(path: string): Promise<void> {
  await withDatabase((database) =>
    writeWhole(path, 0o600, (file) =>
      database.session().snapshot((view) => pipeline(dump(view), createGzip({ level: 3 }), file)),
    ),
  );
  console.log(`Wrote ${path}`);
}

import { perform } from '../db/on-thread.js';
import { readable, type SharedFile } from '../files/spool.js';
import { chargeExtract, type Import } from './import.js';

await perform(({ database, signal }, job: Import<SharedFile>) =>
  chargeExtract(database.session(signal), { ...job, file: readable(job.file) }),
);

import { perform } from '../db/on-thread.js';
import { readable } from '../files/spool.js';
import { type SharedUpload, storeUpload } from './upload.js';

await perform(({ database, signal }, upload: SharedUpload) =>
  storeUpload(database.session(signal), { ...upload, file: readable(upload.file) }),
);

import { performOnFile } from '../db/threads/on-thread.js';
import { storeUpload } from './upload.js';

await performOnFile(storeUpload);

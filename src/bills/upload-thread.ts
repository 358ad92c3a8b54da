import { performOnFile } from '../db/on-thread.js';
import { storeUpload } from './upload.js';

await performOnFile(storeUpload);

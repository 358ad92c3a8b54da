import { performOnFile } from '../db/threads/on-thread.js';
import { chargeExtract } from './import.js';

await performOnFile(chargeExtract);

import { performOnFile } from '../db/on-thread.js';
import { chargeExtract } from './import.js';

await performOnFile(chargeExtract);

import { perform } from '../db/on-thread.js';
import { workThrough } from './runner.js';

await perform(workThrough);

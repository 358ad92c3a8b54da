import { perform } from '../db/threads/on-thread.js';
import { workThrough } from './runner.js';

await perform(workThrough);

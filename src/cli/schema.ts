import { printSchema } from 'graphql';
import { schema } from '../server/schema.js';

export function printApiSchema(): void {
  console.log(printSchema(schema));
}

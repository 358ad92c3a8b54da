import { BREAK, type DocumentNode, type ExecutionArgs, type ExecutionResult, execute, visit } from 'graphql';
import { headPosition } from '../events/log.js';
import type { GraphContext } from '../graphql/context.js';
import { obtain } from '../lib/collections.js';

const wantsCursor = new WeakMap<DocumentNode, boolean>();

function asksForEventCursor(document: DocumentNode): boolean {
  let isAsked = false;
  visit(document, {
    Field(node) {
      isAsked ||= node.name.value === 'eventCursor';
      return isAsked ? BREAK : undefined;
    },
  });
  return isAsked;
}

export async function executeIn(ctx: GraphContext, args: ExecutionArgs): Promise<ExecutionResult> {
  // Fields run side by side. A cursor taken after the data was read would skip the changes in between.
  if (obtain(wantsCursor, args.document, () => asksForEventCursor(args.document))) {
    ctx.logPosition = await headPosition(ctx.db);
  }
  return execute({ ...args, contextValue: ctx });
}

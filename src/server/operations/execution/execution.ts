import {
  createSourceEventStream,
  type DocumentNode,
  type ExecutionArgs,
  type ExecutionResult,
  execute,
  GraphQLError,
  type GraphQLObjectType,
  getOperationAST,
  getVariableValues,
  Kind,
  type OperationDefinitionNode,
  visit,
} from 'graphql';
import { headPosition } from '../../../events/log.js';
import type { GraphContext } from '../../../graphql/context.js';
import { obtain } from '../../../lib/collections.js';
import { AllotError, badInput } from '../../../lib/errors.js';
import { fragmentsOf } from '../merging.js';
import { ANSWER_LIMITS, Budget, STRANGER_LIMITS } from './budget.js';
import { Execution } from './executor.js';
import { type Selection, selectionOf } from './plans.js';
import { type Request, type Size, weightOf } from './weights.js';

interface Plan {
  selection: Selection;
  /** What the answer weighs before any list has rows. */
  weight: Size;
}

/** What is known of a document. It lasts for as long as the parser's cache keeps the document. */
interface Known {
  fragments: Request['fragments'];
  asksForEventCursor: boolean;
  /** Its variables can change what is selected, or what that weighs, so each request needs a plan of its own. */
  varies: boolean;
  plans: Map<OperationDefinitionNode, Plan>;
}

const documents = new WeakMap<DocumentNode, Known>();

function survey(document: DocumentNode): Known {
  const known = { fragments: fragmentsOf(document), asksForEventCursor: false, varies: false, plans: new Map() };
  visit(document, {
    Name({ value }) {
      known.asksForEventCursor ||= value === 'eventCursor';
    },
    Directive({ arguments: args = [] }) {
      known.varies ||= args.some(({ value }) => value.kind === Kind.VARIABLE);
    },
    ListType() {
      known.varies = true;
    },
  });
  return known;
}

function planOf(request: Request, root: GraphQLObjectType, operation: OperationDefinitionNode): Plan {
  return {
    selection: selectionOf(request, root, [operation.selectionSet]),
    weight: weightOf([operation], root.name, request),
  };
}

/** Throws BAD_USER_INPUT as soon as the answer outgrows its budget. The caller then aborts the context's signal. */
export async function executeIn(ctx: GraphContext, args: ExecutionArgs, total: Size): Promise<ExecutionResult> {
  const { schema, document, operationName, rootValue, options } = args;
  const operation = getOperationAST(document, operationName);
  // graphql-js words the refusal, and runs nothing.
  if (!operation) return execute({ schema, document, operationName });
  const { coerced, errors } = getVariableValues(
    schema,
    operation.variableDefinitions ?? [],
    args.variableValues ?? {},
    { maxErrors: options?.maxCoercionErrors ?? 50 },
  );
  if (!coerced) return { errors };

  const { fragments, asksForEventCursor, varies, plans } = obtain(documents, document, () => survey(document));
  const root = schema.getRootType(operation.operation) as GraphQLObjectType;
  const request = { schema, fragments, variableValues: coerced };
  let plan: Plan;
  try {
    plan = varies
      ? planOf(request, root, operation)
      : obtain(plans, operation, () => planOf({ ...request, variableValues: {} }, root, operation));
  } catch (error) {
    // A directive was given null.
    if (error instanceof GraphQLError) return { errors: [error] };
    throw error;
  }
  const budget = new Budget(ctx.isSignedIn ? ANSWER_LIMITS : STRANGER_LIMITS, total);
  budget.spend(plan.weight.values, plan.weight.bytes);
  // Fields run side by side. A cursor taken after the data was read would skip the changes in between.
  if (asksForEventCursor && ctx.isSignedIn && !rootValue) ctx.logPosition = await headPosition(ctx.db);
  const isMutation = operation.operation === 'mutation';
  try {
    return await new Execution(request, ctx, budget).run(plan.selection, rootValue, isMutation);
  } catch (error) {
    if (!(error instanceof AllotError && isMutation)) throw error;
    throw new AllotError(error.code, `${error.message} The changes up to the one with that answer have been made.`);
  }
}

/** graphql-js crashes on a subscription whose one field is skipped. */
export function openEventStream(args: ExecutionArgs): ReturnType<typeof createSourceEventStream> {
  return createSourceEventStream(args).catch((error: unknown) => {
    const { schema, document, operationName, variableValues } = args;
    const { variableDefinitions = [], selectionSet } = getOperationAST(
      document,
      operationName,
    ) as OperationDefinitionNode;
    const { coerced = {} } = getVariableValues(schema, variableDefinitions, variableValues ?? {});
    const request = { schema, fragments: fragmentsOf(document), variableValues: coerced };
    const { fields } = selectionOf(request, schema.getSubscriptionType() as GraphQLObjectType, [selectionSet]);
    throw fields.length > 0 ? error : badInput('query', "@skip or @include leaves out the subscription's one field.");
  });
}

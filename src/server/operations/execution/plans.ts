import {
  defaultFieldResolver,
  type FieldNode,
  type GraphQLField,
  type GraphQLObjectType,
  getNamedType,
  isObjectType,
  type SelectionSetNode,
} from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { getFieldDef } from 'graphql/execution/execute.js';
import { type Batching, type Columns, unionOf } from '../../../graphql/batches.js';
import { groupBy, obtain } from '../../../lib/collections.js';
import { type Request, type Weight, weightOf } from './weights.js';

const MEASURED = ['String', 'ID', 'Decimal', 'JSON'];

/** One key of an answer's object: all that can be worked out of it without any row. */
export class PlannedField {
  readonly definition: GraphQLField<unknown, unknown>;
  /** Set if it only exposes that property of its parent, to whoever has reached that. */
  readonly exposed: string | undefined;
  readonly batching: Batching;
  readonly resolve: typeof defaultFieldResolver;
  /** Its values are of any length. */
  readonly isMeasured: boolean;
  readonly columns: Columns;
  readonly #selections = new Map<GraphQLObjectType, Selection>();
  #weight: Weight | undefined;

  constructor(
    readonly key: string,
    readonly nodes: readonly FieldNode[],
    readonly parentType: GraphQLObjectType,
    private readonly request: Request,
  ) {
    // Validation has seen to it that there is one.
    this.definition = getFieldDef(request.schema, parentType, nodes[0] as FieldNode) as GraphQLField<unknown, unknown>;
    const { extensions, resolve, type, name } = this.definition;
    const { access = 'parent' } = (extensions.pothosOptions ?? {}) as { access?: unknown };
    this.exposed = access === 'parent' ? (extensions.pothosExposedField as string | undefined) : undefined;
    this.batching = (extensions.batching as Batching) ?? {
      reads: this.exposed ? [this.exposed] : name === '__typename' ? [] : undefined,
    };
    this.resolve = resolve ?? defaultFieldResolver;
    const named = getNamedType(type);
    this.isMeasured = MEASURED.includes(named.name);
    const inner = isObjectType(named) ? this.selectionOn(named).fields : undefined;
    this.columns = inner && unionOf(inner.map((field) => field.#reads()));
  }

  /** Of its parent's row. */
  #reads(): Columns {
    const { reads, follows } = this.batching;
    if (reads === 'selection') return this.columns;
    return reads && follows ? [...reads, { link: follows, columns: this.columns }] : reads;
  }

  selectionOn(type: GraphQLObjectType): Selection {
    return obtain(this.#selections, type, () =>
      selectionOf(
        this.request,
        type,
        this.nodes.flatMap(({ selectionSet }) => selectionSet ?? []),
      ),
    );
  }

  /** Of one row of its list. */
  get weight(): Weight {
    this.#weight ??= weightOf(this.nodes, getNamedType(this.definition.type).name, this.request);
    return this.#weight;
  }
}

export interface Selection {
  fields: PlannedField[];
  /** An object with their keys, in order. */
  blank: Record<string, unknown>;
}

export function selectionOf(request: Request, type: GraphQLObjectType, sets: readonly SelectionSetNode[]): Selection {
  const { schema, fragments, variableValues } = request;
  const collected = sets.flatMap((set) => [...collectFields(schema, fragments, variableValues, type, set)]);
  const fields = [...groupBy(collected, ([key]) => key)].map(
    ([key, parts]) => new PlannedField(key, [...new Set(parts.flatMap(([, nodes]) => nodes))], type, request),
  );
  return { fields, blank: Object.fromEntries(fields.map(({ key }) => [key, null])) };
}

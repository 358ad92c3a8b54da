import SchemaBuilder, {
  BasePlugin,
  type FieldNullability,
  type InputFieldMap,
  type PothosOutputFieldConfig,
  type SchemaTypes,
  type TypeParam,
} from '@pothos/core';
import type { GraphQLFieldResolver } from 'graphql';
import type { Context, Viewer } from '../access/viewer.js';
import { forbidden } from '../lib/errors.js';

/**
 * Who may resolve a field.
 * - `signedIn`: any caller. What it reads is filtered by entities' rules, and what it does is checked by its use case.
 * - `parent`: whoever has reached the object. Fields that expose a column need not say so.
 * - A function: those for whom it is true.
 */
export type Access<Parent> = 'signedIn' | 'parent' | ((viewer: Viewer, parent: Parent) => boolean);

declare global {
  export namespace PothosSchemaTypes {
    export interface Plugins<Types extends SchemaTypes> {
      access: AccessPlugin<Types>;
    }
    export interface FieldOptions<
      Types extends SchemaTypes = SchemaTypes,
      ParentShape = unknown,
      Type extends TypeParam<Types> = TypeParam<Types>,
      Nullable extends FieldNullability<Type> = FieldNullability<Type>,
      Args extends InputFieldMap = InputFieldMap,
      ResolveShape = unknown,
      ResolveReturnShape = unknown,
    > {
      access?: Access<ParentShape>;
    }
  }
}

type Resolver<Types extends SchemaTypes> = GraphQLFieldResolver<unknown, Types['Context'], object>;

function guard<Types extends SchemaTypes>(
  resolver: Resolver<Types>,
  field: PothosOutputFieldConfig<Types>,
): Resolver<Types> {
  const { access } = field.pothosOptions as { access?: Access<unknown> };
  const isRoot = ['Query', 'Mutation', 'Subscription'].includes(field.parentType);
  if (!isRoot && (access === 'parent' || (!access && field.extensions?.pothosExposedField))) return resolver;

  return (parent, args, context, info) => {
    const { viewer } = context as unknown as Context;
    if (access === 'signedIn' || (typeof access === 'function' && access(viewer, parent))) {
      return resolver(parent, args, context, info);
    }
    // Not thrown: graphql-js would abandon the earlier rows of a list, and a failure of theirs would go unhandled.
    return Promise.reject(forbidden(`You may not use ${field.parentType}.${field.name} here.`));
  };
}

/** Denies every field that declares no access rule. */
export class AccessPlugin<Types extends SchemaTypes> extends BasePlugin<Types> {
  override wrapResolve(resolver: Resolver<Types>, field: PothosOutputFieldConfig<Types>): Resolver<Types> {
    return guard(resolver, field);
  }

  override wrapSubscribe(
    subscribe: Resolver<Types> | undefined,
    field: PothosOutputFieldConfig<Types>,
  ): Resolver<Types> | undefined {
    return subscribe && guard(subscribe, field);
  }
}

SchemaBuilder.registerPlugin('access', AccessPlugin);

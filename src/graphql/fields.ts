import type { ArgumentRef, FieldRef, InputFieldRef, ObjectRef } from '@pothos/core';
import type { Entity } from '../access/entity.js';
import { batched, selectedColumns } from './batches.js';
import { builder, type SchemaTypes } from './builder.js';
import { follow } from './links.js';
import { gone, load } from './loaders.js';
import { implementNode } from './nodes.schema.js';

// The fields that nearly every entity has.

type Keyed = Record<string, string | number | bigint | null>;

interface Reference<Parent, T> {
  type: ObjectRef<SchemaTypes, T>;
  entity: Entity<T>;
  /** The parent's column that holds the key. */
  from: keyof Parent & string;
  /** The entity's column that it refers to, if not `id`. */
  to?: keyof T & string;
  nullable?: boolean;
  description: string;
}

/** A field that follows a foreign key, through the target's access rule. */
export function reference<Parent, T>(
  t: PothosSchemaTypes.RootFieldBuilder<SchemaTypes, Parent, 'Object' | 'PrismaObject'>,
  { type, entity, from, to = 'id' as keyof T & string, nullable = false, description }: Reference<Parent, T>,
): FieldRef<SchemaTypes, unknown> {
  const link = { entity, from, to };
  return (t as unknown as PothosSchemaTypes.ObjectFieldBuilder<SchemaTypes, Keyed>).field({
    type: type as unknown as ObjectRef<SchemaTypes, object>,
    nullable,
    description,
    ...batched<Keyed, object | null>(
      [from],
      async (parents, ctx, columns) => {
        const rows = await follow<object>(ctx, link, parents, columns);
        return nullable ? rows : rows.map((row) => row ?? gone(entity));
      },
      link,
    ),
  });
}

export function idArg(noun: string): ArgumentRef<SchemaTypes, string> {
  return builder.args((t) => ({ id: t.id({ required: true, description: `The ${noun}'s id.` }) })).id;
}

/** Adds the query that finds an entity by its id, and makes it a Node. */
export function lookupField<T>(name: string, type: ObjectRef<SchemaTypes, T>, entity: Entity<T>): void {
  implementNode(type, entity);
  builder.queryField(name, (t) =>
    t.field({
      type: type as unknown as ObjectRef<SchemaTypes, object>,
      nullable: true,
      description: `The ${entity.noun} with this id; null if there is none that you may see.`,
      args: { id: idArg(entity.noun) },
      access: 'signedIn',
      resolve: (_, { id }, ctx, info) =>
        load(ctx, entity, id, undefined, selectedColumns(info)) as Promise<object | null>,
    }),
  );
}

export function newIdField(
  t: PothosSchemaTypes.InputFieldBuilder<SchemaTypes, 'InputObject'>,
): InputFieldRef<SchemaTypes, string | null | undefined> {
  return t.id({ description: 'An id of your own, up to 191 characters. A UUID is made if you give none.' });
}

/** The values of an enum, from their descriptions. */
export function enumValues<Name extends string>(
  descriptions: Record<Name, string>,
): { [N in Name]: { value: N; description: string } } {
  const entries = Object.entries(descriptions).map(([value, description]) => [value, { value, description }]);
  return Object.fromEntries(entries);
}

/** Reads a column that holds a JSON object. */
export function jsonObject(stored: string | null): Record<string, unknown> {
  return stored === null ? {} : JSON.parse(stored);
}

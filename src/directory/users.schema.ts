import { isAdmin } from '../access/viewer.js';
import { contains, equals } from '../db/sql.js';
import { builder } from '../graphql/builder.js';
import { enumValues, idArg, lookupField, newIdField, reference } from '../graphql/fields.js';
import { childList, connection, type List } from '../graphql/lists/connections.js';
import { connectionType, orderedArgs } from '../graphql/lists/connections.schema.js';
import { BY_SEQ, type Orders, SEQ } from '../graphql/lists/orders.js';
import { folded } from '../lib/input.js';
import { organizations } from './organizations.js';
import { OrganizationType } from './organizations.schema.js';
import { createUser, type User, unbindSignOn, updateUser, users } from './users.js';

const EMAIL = 'Unique, whatever its case. Single sign-on finds the user by it.';
const USERNAME = 'The login name on the clusters; unique. Slurm jobs find the user by it.';
const ACTIVE = 'While false, the user cannot sign in or use a key, and their memberships count as ended.';
const ROLE = 'The role under single sign-on: MEMBER unless ADMIN sets another. An API key has a role of its own.';

export const RoleType = builder.enumType('Role', {
  description: 'What a caller may see and do.',
  values: enumValues({
    ADMIN: 'Runs the centre: everything.',
    ORG_ADMIN: "Manages one organization's users, projects, reservations and costs.",
    MEMBER: 'Reads the projects that they lead or work in, and asks for changes to them.',
  }),
});

export const UserType = builder.prismaObject('User', {
  description: 'A person who leads or works in projects.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The user's id." }),
    organization: reference(t, {
      type: OrganizationType,
      entity: organizations,
      from: 'organizationId',
      description: 'Where the user belongs.',
    }),
    email: t.exposeString('email', { description: EMAIL }),
    firstName: t.exposeString('firstName', { nullable: true, description: 'The given name.' }),
    middleName: t.exposeString('middleName', { nullable: true, description: 'Any middle names.' }),
    lastName: t.exposeString('lastName', { nullable: true, description: 'The family name.' }),
    username: t.exposeString('username', { nullable: true, description: USERNAME }),
    role: t.expose('role', { type: RoleType, description: ROLE }),
    isActive: t.exposeBoolean('isActive', { description: ACTIVE }),
    signOnSubject: t.string({
      nullable: true,
      description: 'The `sub` that their first sign-in under OIDC_TRUST_EMAIL bound them to. Null for all but ADMIN.',
      access: 'parent',
      resolve: ({ signOnSubject }, _, { viewer }) => (isAdmin(viewer) ? signOnSubject : null),
    }),
  }),
});

const UserConnection = connectionType(UserType);
const orders: Orders<User> = {
  CREATED: { description: 'When they were added.', ...BY_SEQ },
  EMAIL: { description: 'Their email, in any case.', columns: [{ name: 'email', type: 'text' }, SEQ] },
  LAST_NAME: {
    description: 'Their family name, in any case.',
    columns: [{ name: 'lastName', type: 'text', nulls: 'last' }, SEQ],
  },
};
const listArgs = orderedArgs('User', orders);
const allUsers: List<User> = { entity: users, order: BY_SEQ, orders };
const usersOfOrganization: List<User> = { ...allUsers, under: 'organizationId' };

builder.prismaObjectField(OrganizationType, 'users', (t) =>
  t.field({
    type: UserConnection,
    description: 'Its users that you may see, oldest first.',
    args: listArgs,
    ...childList('id', usersOfOrganization),
  }),
);

lookupField('user', UserType, users);

builder.queryField('users', (t) =>
  t.field({
    type: UserConnection,
    description: 'The users that you may see, oldest first.',
    args: {
      ...listArgs,
      search: t.arg.string({ description: 'Only those whose name, email or username holds this text, in any case.' }),
      email: t.arg.string({ description: 'Only the one with this email, in any case.' }),
    },
    access: 'signedIn',
    resolve: (_, args, ctx) => {
      const searched = ['email', 'username', 'middleName', "CONCAT_WS(' ', firstName, lastName)"];
      const where = [contains(searched, args.search), equals('emailFolded', args.email && folded(args.email))];
      return connection(ctx, allUsers, args, { where });
    },
  }),
);

const CreateInput = builder.inputType('CreateUserInput', {
  description: 'A new user.',
  fields: (t) => ({
    id: newIdField(t),
    organizationId: t.id({ required: true, description: 'Where the user belongs, for good.' }),
    email: t.string({ required: true, description: EMAIL }),
    firstName: t.string({ description: 'The given name.' }),
    middleName: t.string({ description: 'Any middle names.' }),
    lastName: t.string({ description: 'The family name.' }),
    username: t.string({ description: USERNAME }),
    role: t.field({ type: RoleType, description: ROLE }),
  }),
});

const UpdateInput = builder.inputType('UpdateUserInput', {
  description: 'Changes to a user. An omitted field is kept, and null clears an optional one.',
  fields: (t) => ({
    email: t.string({
      description: `${EMAIL} Only ADMIN changes it for a user who is above MEMBER, or in another organization's project.`,
    }),
    firstName: t.string({ description: 'The given name.' }),
    middleName: t.string({ description: 'Any middle names.' }),
    lastName: t.string({ description: 'The family name.' }),
    username: t.string({ description: USERNAME }),
    role: t.field({ type: RoleType, description: ROLE }),
    isActive: t.boolean({ description: `${ACTIVE} Whoever may change the email may change it.` }),
  }),
});

builder.mutationFields((t) => ({
  createUser: t.field({
    type: UserType,
    description: "Adds a user. For ADMIN and the organization's ORG_ADMIN.",
    args: { input: t.arg({ type: CreateInput, required: true, description: 'The user.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => createUser(ctx, input),
  }),
  updateUser: t.field({
    type: UserType,
    description: "Changes a user. For ADMIN and the organization's ORG_ADMIN.",
    args: { id: idArg('user'), input: t.arg({ type: UpdateInput, required: true, description: 'The changes.' }) },
    access: 'signedIn',
    resolve: (_, { id, input }, ctx) => updateUser(ctx, id, input),
  }),
  unbindSignOn: t.field({
    type: UserType,
    description: "Clears a user's `signOnSubject`, so that the next sign-in with their address is bound. ADMIN only.",
    args: { userId: idArg('user') },
    access: 'signedIn',
    resolve: (_, { userId }, ctx) => unbindSignOn(ctx, userId),
  }),
}));

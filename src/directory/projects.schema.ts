import { contains, equals } from '../db/sql.js';
import { builder } from '../graphql/builder.js';
import { idArg, lookupField, newIdField, reference } from '../graphql/fields.js';
import { childList, connection, type List } from '../graphql/lists/connections.js';
import { connectionType, orderedArgs } from '../graphql/lists/connections.schema.js';
import { BY_SEQ, byTime, type Orders, SEQ } from '../graphql/lists/orders.js';
import { OrganizationType } from './organizations.schema.js';
import { createProject, type Project, projects, projectsOf, updateProject } from './projects.js';
import { namedUsers } from './users.js';
import { UserType } from './users.schema.js';

const TITLE = 'What the project is called.';
const PI = "The principal investigator, who leads the project. It belongs to the PI's organization.";
const ORIGINATION = 'The outside system that it came from, such as ACCESS.';
const ORIGINATED_ID = 'Its id in that system; unique among projects. Cost charged to this id counts as its own.';

export const ProjectType = builder.prismaObject('Project', {
  description: 'A piece of work that holds allocations and carries cost.',
  fields: (t) => ({
    id: t.exposeID('id', { description: "The project's id." }),
    originatedId: t.exposeString('originatedId', { nullable: true, description: ORIGINATED_ID }),
    origination: t.exposeString('origination', { nullable: true, description: ORIGINATION }),
    title: t.exposeString('title', { description: TITLE }),
    pi: reference(t, { type: UserType, entity: namedUsers, from: 'piId', description: PI }),
    createdTime: t.expose('createdTime', { type: 'DateTime', description: 'When it was created.' }),
  }),
});

const ProjectConnection = connectionType(ProjectType);
const orders: Orders<Project> = {
  CREATED: { description: 'Its createdTime.', ...byTime('createdTime') },
  TITLE: { description: 'Its title, in any case.', columns: [{ name: 'title', type: 'text' }, SEQ] },
};
const listArgs = orderedArgs('Project', orders);
const allProjects: List<Project> = { entity: projects, order: BY_SEQ, orders };
const projectsOfPi: List<Project> = { ...allProjects, under: 'piId' };
const projectsOfOrganization: List<Project> = { ...allProjects, under: projectsOf };

builder.prismaObjectField(OrganizationType, 'projects', (t) =>
  t.field({
    type: ProjectConnection,
    description: 'The projects whose PI belongs to it, oldest first.',
    args: listArgs,
    ...childList('id', projectsOfOrganization),
  }),
);

builder.prismaObjectField(UserType, 'projects', (t) =>
  t.field({
    type: ProjectConnection,
    description: 'The projects that this user leads, oldest first.',
    args: listArgs,
    ...childList('id', projectsOfPi),
  }),
);

lookupField('project', ProjectType, projects);

builder.queryField('projects', (t) =>
  t.field({
    type: ProjectConnection,
    description: 'The projects that you may see, oldest first.',
    args: {
      ...listArgs,
      search: t.arg.string({ description: 'Only those whose title holds this text, in any case.' }),
      originatedId: t.arg.string({ description: 'Only the one with this outside id.' }),
    },
    access: 'signedIn',
    resolve: (_, args, ctx) =>
      connection(ctx, allProjects, args, {
        where: [contains(['title'], args.search), equals('originatedId', args.originatedId)],
      }),
  }),
);

const CreateInput = builder.inputType('CreateProjectInput', {
  description: 'A new project.',
  fields: (t) => ({
    id: newIdField(t),
    title: t.string({ required: true, description: TITLE }),
    piId: t.id({ required: true, description: PI }),
    origination: t.string({ description: ORIGINATION }),
    originatedId: t.string({ description: ORIGINATED_ID }),
    createdTime: t.field({ type: 'DateTime', description: 'When it was created; now if omitted.' }),
  }),
});

const UpdateInput = builder.inputType('UpdateProjectInput', {
  description: 'Changes to a project. An omitted field is kept, and null clears an optional one.',
  fields: (t) => ({
    title: t.string({ description: TITLE }),
    piId: t.id({ description: PI }),
    origination: t.string({ description: ORIGINATION }),
    originatedId: t.string({ description: ORIGINATED_ID }),
  }),
});

builder.mutationFields((t) => ({
  createProject: t.field({
    type: ProjectType,
    description: "Adds a project. For ADMIN and the ORG_ADMIN of the PI's organization.",
    args: { input: t.arg({ type: CreateInput, required: true, description: 'The project.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => createProject(ctx, input),
  }),
  updateProject: t.field({
    type: ProjectType,
    description: 'Changes a project. Only ADMIN can move it to a PI of another organization.',
    args: { id: idArg('project'), input: t.arg({ type: UpdateInput, required: true, description: 'The changes.' }) },
    access: 'signedIn',
    resolve: (_, { id, input }, ctx) => updateProject(ctx, id, input),
  }),
}));

import { builder } from '../../graphql/builder.js';
import { idArg, newIdField } from '../../graphql/fields.js';
import { LifecycleStatusType } from '../allocations.schema.js';
import {
  cancelChangeRequest,
  decideChangeRequest,
  deleteChangeRequest,
  submitChangeRequest,
  updateChangeRequest,
} from './requests.js';
import { AMOUNT, ChangeRequestType, ChangeStatusType, STATUS } from './requests.schema.js';

const SubmitInput = builder.inputType('SubmitChangeRequestInput', {
  description: 'A new change request. It asks for an amount, a status or both.',
  fields: (t) => ({
    id: newIdField(t),
    allocationId: t.id({ required: true, description: 'The allocation to change.' }),
    requestedSuAmount: t.field({ type: 'Decimal', description: AMOUNT }),
    requestedStatus: t.field({ type: LifecycleStatusType, description: STATUS }),
    reason: t.string({ description: 'Why it is asked for.' }),
    requesterId: t.id({ description: 'Who asks; you if omitted. Only ADMIN names another.' }),
    changeStatus: t.field({ type: ChangeStatusType, description: 'ADMIN only. APPROVED takes effect at once.' }),
    approverId: t.id({ description: 'ADMIN only: who decided, for a request that is submitted as decided.' }),
    timestamp: t.field({ type: 'DateTime', description: 'ADMIN only: when it was submitted; now if omitted.' }),
  }),
});

const UpdateInput = builder.inputType('UpdateChangeRequestInput', {
  description: 'Changes to a pending request. An omitted field is kept, and null clears one.',
  fields: (t) => ({
    requestedSuAmount: t.field({ type: 'Decimal', description: AMOUNT }),
    requestedStatus: t.field({ type: LifecycleStatusType, description: STATUS }),
    reason: t.string({ description: 'Why it is asked for.' }),
  }),
});

const { approverId, comment } = builder.args((t) => ({
  approverId: t.id({ description: 'Who goes on record as having decided; you if omitted. Never the requester.' }),
  comment: t.string({ description: "Becomes the event's description." }),
}));

builder.mutationFields((t) => ({
  submitChangeRequest: t.field({
    type: ChangeRequestType,
    description: 'Asks for a change to an allocation that you can see.',
    args: { input: t.arg({ type: SubmitInput, required: true, description: 'The request.' }) },
    access: 'signedIn',
    resolve: (_, { input }, ctx) => submitChangeRequest(ctx, input),
  }),
  updateChangeRequest: t.field({
    type: ChangeRequestType,
    description: 'Edits your own request; CONFLICT once it has left PENDING.',
    args: { id: idArg('request'), input: t.arg({ type: UpdateInput, required: true, description: 'The changes.' }) },
    access: 'signedIn',
    resolve: (_, { id, input }, ctx) => updateChangeRequest(ctx, id, input),
  }),
  approveChangeRequest: t.field({
    type: ChangeRequestType,
    description: 'Grants a request and applies it to the allocation; CONFLICT once it has left PENDING. ADMIN only.',
    args: { id: idArg('request'), approverId, comment },
    access: 'signedIn',
    resolve: (_, { id, ...decision }, ctx) => decideChangeRequest(ctx, id, 'APPROVED', decision),
  }),
  rejectChangeRequest: t.field({
    type: ChangeRequestType,
    description: 'Refuses a request; CONFLICT once it has left PENDING. ADMIN only.',
    args: { id: idArg('request'), approverId, comment },
    access: 'signedIn',
    resolve: (_, { id, ...decision }, ctx) => decideChangeRequest(ctx, id, 'REJECTED', decision),
  }),
  cancelChangeRequest: t.field({
    type: ChangeRequestType,
    description: 'Withdraws your own request; CONFLICT once it has left PENDING.',
    args: { id: idArg('request'), comment },
    access: 'signedIn',
    resolve: (_, args, ctx) => cancelChangeRequest(ctx, args.id, args.comment),
  }),
  deleteChangeRequest: t.id({
    description: 'Deletes a request. Its events stay, and so does its effect if it was approved. ADMIN only.',
    args: { id: idArg('request') },
    access: 'signedIn',
    resolve: (_, { id }, ctx) => deleteChangeRequest(ctx, id),
  }),
}));

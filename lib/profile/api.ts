import * as z from 'zod/mini';
import { Stretching } from '../crypto/password.ts';
import { operation } from '../store/host.ts';
import { field } from '../util/json.ts';
import { Locker } from './locker.ts';

const Entry = field.bytes(1);
const Lockers = z.array(Locker).check(z.maxLength(4));

export const LockerKind = z.enum(['password', 'recovery', 'passkey']);
export type LockerKind = z.output<typeof LockerKind>;

export const profileApi = {
  create: operation({
    name: 'profile/create',
    access: 'public',
    input: z.object({ entry: Entry, lockers: Lockers, invite: z.optional(field.text(256)) }),
    output: z.object({}),
  }),
  find: operation({
    name: 'profile/find',
    access: 'public',
    input: z.object({ name: field.text(256) }),
    output: z.object({ profile: field.id }),
  }),
  log: operation({
    name: 'profile/log',
    access: 'public',
    input: z.object({ profile: field.id, from: field.count }),
    output: z.object({ length: field.count, head: field.id, entries: z.array(Entry) }),
  }),
  stretching: operation({
    name: 'profile/stretching',
    access: 'public',
    input: z.object({ profile: field.id }),
    output: z.object({ stretching: Stretching }),
  }),
  unlock: operation({
    name: 'profile/unlock',
    access: 'public',
    input: z.object({ profile: field.id, kind: LockerKind, proof: field.bytes(32, 32) }),
    output: z.object({ sealed: field.bytes(1, 512) }),
  }),
  append: operation({
    name: 'profile/append',
    access: 'member',
    input: z.object({ index: field.count, entry: Entry, lockers: Lockers }),
    output: z.object({}),
  }),
  delete: operation({ name: 'profile/delete', access: 'member', input: z.object({}), output: z.object({}) }),
};

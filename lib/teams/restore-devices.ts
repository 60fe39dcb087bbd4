// Where a team's log has forked, the side that the store lost may have recorded the removal of a member's device. The
// store's side then still lets that device read and write, so a repair records the removal again.

import type { ProfileLog } from '../profile/log.ts';
import type { TeamLog } from './log.ts';
import { newerLogs } from './newer-logs.ts';
import type { TeamOwner } from './owner.ts';
import { carriesOn, removedSlots, undoesRemoval } from './pins.ts';

/** One device, or another way in, of one profile. */
export interface Signer {
  profile: string;
  slot: string;
}

/** Gives the test for whether a signer in `stored` is a device that `ours` shows as removed, or acts for one. */
export async function removedDeviceTest(
  ours: TeamLog,
  stored: TeamLog,
): Promise<(signer: Signer) => boolean> {
  const removed = new Map<string, Set<string>>();
  for (const [profile, known] of ours.profiles) {
    const copy = stored.profiles.get(profile);
    if (copy) removed.set(profile, await removedSlots(copy, known));
  }
  return ({ profile, slot }) => {
    const slots = removed.get(profile);
    if (!slots?.size) return false;
    // A removed device could let another in, and then pin a second fork that leaves no trace of that.
    const isAccountedFor = [ours, stored].some(({ profiles }) => profiles.get(profile)!.slots.has(slot));
    return slots.has(slot) || !isAccountedFor;
  };
}

/** The members of `stored` for whom it lets a device in that `ours` shows as removed. */
export async function membersWithRemovedDevices(ours: TeamLog, stored: TeamLog): Promise<string[]> {
  const found: string[] = [];
  for (const member of stored.members.keys())
    if (await undoesRemoval(stored.profiles.get(member)!, ours.profiles.get(member))) found.push(member);
  return found;
}

/** The same for those who are members in `ours`, and who have been in `stored` but are no longer. */
export async function formerMembersWithRemovedDevices(ours: TeamLog, stored: TeamLog): Promise<string[]> {
  const found: string[] = [];
  for (const member of ours.members.keys()) {
    const copy = stored.members.has(member) ? undefined : stored.profiles.get(member);
    if (copy && (await undoesRemoval(copy, ours.profiles.get(member)))) found.push(member);
  }
  return found;
}

/** Whether `known` has revoked a slot that `copy` has not. One that `copy` has never had could still be handed in. */
const lacksRevocation = (copy: ProfileLog, known: ProfileLog): boolean =>
  [...known.slots.values()].some(({ id, revoked }) => revoked && !copy.slots.get(id)?.revoked);

/** The log to pin for another member, of whom the lost side had the copy `known`. There may be none that would do. */
async function soundLog(stored: TeamOwner, known: ProfileLog): Promise<ProfileLog | undefined> {
  const copy = stored.log.profiles.get(known.id)!;
  const [current = copy] = await newerLogs(stored.environment.host, stored.log, [known.id]);
  const isUnsafe = await undoesRemoval(current, known);
  // The store takes keys that it does not have only from an admin.
  const mayPinKnown = stored.rules.may('manage') && carriesOn(known, copy);
  if (mayPinKnown && (isUnsafe || carriesOn(known, current))) return known;
  return isUnsafe ? undefined : current;
}

/** Records in the store's log the removals of devices that only `ours` has, as far as this member's role allows. */
export function repeatDeviceRemovals(stored: TeamOwner, ours: TeamLog): Promise<void> {
  return stored.change(async ({ members, profiles }) => {
    const logs: ProfileLog[] = [];
    for (const member of members.keys()) {
      const known = ours.profiles.get(member);
      const copy = profiles.get(member)!;
      if (!known || !(lacksRevocation(copy, known) || (await undoesRemoval(copy, known)))) continue;
      const isOwn = member === stored.profile.id;
      if (!isOwn && !stored.rules.may('write')) continue;
      const log = isOwn ? stored.profile.log : await soundLog(stored, known);
      if (log && !carriesOn(copy, log)) logs.push(log);
    }
    return logs.length > 0 ? { action: { kind: 'keys' }, logs, bringsLogs: true } : undefined;
  });
}

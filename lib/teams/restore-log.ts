// Puts back what a restored store has lost of a team's log. Usually the store's log is the start of this device's, and
// the rest is handed in. If someone has added to it since the restore, the two have forked: the store's then stays, and
// an admin repeats on it the removals and demotions that it lacks.

import { hasCode, ignoring, isDamage } from '../errors.ts';
import { markUnreported } from '../space/unreported-repair.ts';
import { teamApi } from './api.ts';
import type { Author } from './authors.ts';
import { isAtLeast, type Role } from './entry.ts';
import type { RecordsByAuthor } from './entry-writer.ts';
import { teamAccepts, type TeamLog } from './log.ts';
import { adminsOf } from './members.ts';
import type { TeamOwner } from './owner.ts';
import { removedDeviceTest } from './restore-devices.ts';

/** A change that the store's side of a fork lacks. Without a role, it is a removal. */
export interface LostRestriction {
  profile: string;
  role: Role | undefined;
}

/** How many entries two logs have in common from their start. */
export function sharedLength(a: TeamLog, b: TeamLog): number {
  const differs = a.entries.findIndex(({ hash }, index) => hash !== b.entries[index]?.hash);
  return differs < 0 ? a.entries.length : differs;
}

/**
 * Hands in the entries that the store has lost, as far as it takes them from this member, and returns their number.
 * They are signed, so it need not trust this device.
 */
export async function handInEntries(owner: TeamOwner): Promise<number> {
  const { id, log, profile } = owner;
  const stored = await profile
    .call(teamApi.log, { team: id, from: log.entries.length })
    .catch(ignoring('unknown-team'));
  if (stored && log.entries[stored.length - 1]?.hash !== stored.head) return 0;
  if ((stored?.length ?? 0) < log.entries.length) await markUnreported(owner);
  let taken = 0;
  for (let index = stored?.length ?? 0; index < log.entries.length; index++) {
    const { entry, profileEntries } = log.entries[index]!;
    try {
      await profile.call(teamApi.append, { team: id, index, entry, profileEntries });
      taken++;
    } catch (error) {
      // Someone who joined after the backup is not told where the store's log ends, and so tries each position.
      if (hasCode(error, 'unknown-team', 'not-a-member')) continue;
      if (isDamage(error) || hasCode(error, 'forbidden', 'limit-exceeded', 'quota-exceeded')) break;
      throw error;
    }
  }
  return taken;
}

/**
 * For those whose rights `ours` has changed, the highest role that they may hold in `stored`, or nothing if they must be
 * out. That extends to whomever such a person, or a removed device, has given rights since the fork. What a rightful admin
 * has decided since then stands, so a second repair does not undo a new invitation.
 */
async function roleLimits(ours: TeamLog, stored: TeamLog): Promise<Map<string, Role | undefined>> {
  const isRemovedDevice = await removedDeviceTest(ours, stored);
  const shared = sharedLength(ours, stored);
  const limits = new Map<string, Role | undefined>();
  for (const { body } of ours.entries.slice(shared)) {
    const subject = 'profile' in body.action ? body.action.profile : body.by.profile;
    if (['remove', 'leave', 'role'].includes(body.action.kind))
      limits.set(subject, ours.members.get(subject)?.role);
  }
  for (const { body } of stored.entries.slice(shared)) {
    const { action, by } = body;
    if (action.kind !== 'invite' && action.kind !== 'role') continue;
    const isStillAdmin = !limits.has(by.profile) || limits.get(by.profile) === 'admin';
    const isRightful = isStillAdmin && !isRemovedDevice(by);
    const mustBeOut = limits.has(action.profile) && limits.get(action.profile) === undefined;
    if (!isRightful) limits.set(action.profile, ours.members.get(action.profile)?.role);
    else if (action.kind === 'invite' || !mustBeOut) limits.delete(action.profile);
  }
  return limits;
}

/** Who must be removed or demoted in `stored`, so that nobody has a right there which `ours` took away. */
export async function lostRestrictions(ours: TeamLog, stored: TeamLog): Promise<LostRestriction[]> {
  return [...(await roleLimits(ours, stored))].flatMap(([profile, role]) => {
    const member = stored.members.get(profile);
    return member && !(role && isAtLeast(role, member.role)) ? [{ profile, role }] : [];
  });
}

/**
 * Governs all entries that `stored` writes from now on. Of the records by the people and devices that `ours` had shut out,
 * only the ones that it accepted or that `wasSeen` keep counting. The others were written after the restore, and are set aside.
 */
export async function refuseLateRecords(
  stored: TeamOwner,
  ours: TeamLog,
  wasSeen: (record: string) => boolean,
): Promise<void> {
  const findAll = stored.recordsBy;
  const restricted = new Set((await lostRestrictions(ours, stored.log)).map(({ profile }) => profile));
  const isRemovedDevice = await removedDeviceTest(ours, stored.log);
  const counts = (by: string, record: string): boolean => {
    const author = stored.log.authors.get(by)!;
    const wasShutOut = restricted.has(author.profile) || isRemovedDevice(author);
    return !wasShutOut || wasSeen(record) || teamAccepts(ours, by, record);
  };
  stored.recordsBy = async (authors): Promise<RecordsByAuthor> => {
    const found = Object.entries(await findAll(authors));
    return Object.fromEntries(found.map(([by, records]) => [by, records.filter((id) => counts(by, id))]));
  };
}

/**
 * Someone whom the restore let back in may have left again, or removed their own device, and so named their own last
 * records. This sets aside those that `ours` does not know, unless a rightful admin has accepted them. It takes an admin.
 */
export function rejectLateRecords(
  stored: TeamOwner,
  ours: TeamLog,
  wasSeen: (record: string) => boolean,
): Promise<void> {
  return stored.change(async (log) => {
    const limits = await roleLimits(ours, log);
    const isRemovedDevice = await removedDeviceTest(ours, log);
    const wasShutOut = (author: Author): boolean => {
      const limit = limits.get(author.profile);
      const hadRight = !limits.has(author.profile) || (limit !== undefined && isAtLeast(limit, author.role));
      return !hadRight || isRemovedDevice(author);
    };
    const admins = adminsOf(log.members);
    // For each record, the last entry that names it decides.
    const late = new Map<string, { by: string; record: string }>();
    for (const { body } of log.entries.slice(sharedLength(ours, log))) {
      const isRightful = admins.includes(body.by.profile) && !isRemovedDevice(body.by);
      for (const [by, records] of Object.entries(body.accept)) {
        for (const record of wasShutOut(log.authors.get(by)!) ? records : []) {
          if (isRightful) late.delete(`${by}/${record}`);
          else late.set(`${by}/${record}`, { by, record });
        }
      }
    }
    const reject: RecordsByAuthor = {};
    for (const { by, record } of late.values()) {
      const isKnown = wasSeen(record) || teamAccepts(ours, by, record);
      if (!isKnown && teamAccepts(log, by, record)) (reject[by] ??= []).push(record);
    }
    return Object.keys(reject).length > 0 ? { action: { kind: 'keys' }, reject } : undefined;
  });
}

/** Makes the changes in the store's log. */
export async function repeatRestrictions(
  stored: TeamOwner,
  restrictions: readonly LostRestriction[],
): Promise<void> {
  for (const { profile, role } of restrictions) {
    const action = role ? ({ kind: 'role', profile, role } as const) : ({ kind: 'remove', profile } as const);
    await stored.change(async ({ members }) => (members.has(profile) ? { action } : undefined));
  }
}

// A team's copy of a member's log can hold the removal of a device that a restored store has lost, and that none of the
// member's remaining devices has seen. The team's keys are then sealed to a secret that the member does not have, so
// their repair takes the removal from the team.

import { CofferError } from '../errors.ts';
import { liveSlots, type ProfileLog } from '../profile/log.ts';
import type { Profile } from '../profile/profile.ts';
import { restoreApi } from '../profile/restore-api.ts';
import { ACCEPTED_PER_ENTRY, describeSlots, handInLog } from '../profile/restore-log.ts';
import { markUnreported } from '../space/unreported-repair.ts';
import type { RepairReport } from '../upkeep/repair.ts';
import { otherOwnKeys } from './errors.ts';
import type { TeamOwner } from './owner.ts';
import { carriesOn, entriesBeyond, removedSlots } from './pins.ts';

const removedByRemoved = (): CofferError =>
  new CofferError(
    'needs-force',
    'This team remembers that a way into your profile was shut by a device that you have since removed. Force the repair to shut it again, or remove it yourself.',
  );

/** Where the profile's log has forked from the team's `copy`, revokes again whatever only the copy has revoked. */
function repeatRemovals(profile: Profile, copy: ProfileLog, force: boolean): Promise<void> {
  return profile.change(async (log) => {
    const removed = await removedSlots(log, copy);
    const revoke = liveSlots(log).flatMap(({ id }) => (removed.has(id) ? [id] : []));
    if (revoke.length === 0) return undefined;
    // A stolen device could fork the log from before its removal, and shut the owner's ways in on that side.
    const isByRemoved = entriesBeyond(log, copy).some(({ by }) => log.slots.get(by)?.revoked);
    if (isByRemoved && !force) throw removedByRemoved();
    const accept = [...copy.accepted].filter((id) => !log.accepted.has(id));
    return { revoke, accept: accept.slice(0, ACCEPTED_PER_ENTRY) };
  });
}

/**
 * Puts back the removals in the member's own log that only the team has, and says whether there were any. `own` is the
 * team as this device has it, and `stored` as the store does. The way in that was removed may not do this: it could be an
 * old password whose successor's locker is lost, and the last way in there is.
 */
export async function restoreOwnKeys(own: TeamOwner, stored: TeamOwner, force: boolean): Promise<boolean> {
  if (!(await stored.hasLostOwnRemoval())) return false;
  const { profile } = stored;
  const copy = stored.log.profiles.get(profile.id)!;
  if (copy.slots.get(profile.slot.id)?.revoked !== false) throw otherOwnKeys();
  await markUnreported(own);
  await markUnreported(own.profile);
  if (carriesOn(copy, profile.log)) await handInLog(profile, copy, profile.log.entries.length);
  else await repeatRemovals(profile, copy, force);
  await profile.refresh();
  await stored.readLog();
  await own.profile.refresh();
  return true;
}

/** `report`, with what the repairs of teams have done to the profile's ways in since its log was `before`. */
export async function withOwnKeys(
  report: RepairReport,
  profile: Profile,
  before: ProfileLog,
): Promise<RepairReport> {
  const { log } = profile;
  const shut = liveSlots(before).flatMap(({ id }) =>
    log.slots.get(id)?.revoked ? [log.slots.get(id)!] : [],
  );
  if (shut.length === 0) return report;
  const { missing } = await profile.call(restoreApi.lockers, { lockers: [] });
  const unusable = missing.filter((id) => !before.slots.has(id)).flatMap((id) => log.slots.get(id) ?? []);
  // Where the log has forked, it never had the password or phrase that took the old one's place.
  const unreplaced = shut.filter(
    ({ kind }) => (kind === 'password' || kind === 'recovery') && liveSlots(log, kind).length === 0,
  );
  return {
    ...report,
    shut: [...report.shut, ...(await describeSlots(profile, shut))],
    unusable: [...report.unusable, ...(await describeSlots(profile, [...unusable, ...unreplaced]))],
  };
}

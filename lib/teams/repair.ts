// Repairing a team: a device that has seen more than the store puts back the team's log, and then as much of its index
// as the member's role allows. The device's own copy is given up last, so a repair that is cut off can be run again.

import { CofferError, ignoring } from '../errors.ts';
import { Profile } from '../profile/profile.ts';
import { carrier, isRolledBack, repairIndex } from '../space/repair.ts';
import { isUnreported, markUnreported } from '../space/unreported-repair.ts';
import { layout } from '../store/layout.ts';
import { MemoryStore } from '../store/memory.ts';
import { deleteBelow, listAll } from '../store/store.ts';
import type { TeamRepair } from '../upkeep/repair.ts';
import { notAMember, otherOwnKeys } from './errors.ts';
import type { KnownTeams } from './known-teams.ts';
import { cachedLogPrefix } from './log-reader.ts';
import { TeamOwner } from './owner.ts';
import { carriesOn } from './pins.ts';
import { findLostRecords, isOwnLiveDevice, repeatOwnChanges } from './restore-commits.ts';
import {
  formerMembersWithRemovedDevices,
  membersWithRemovedDevices,
  repeatDeviceRemovals,
} from './restore-devices.ts';
import {
  handInEntries,
  lostRestrictions,
  refuseLateRecords,
  rejectLateRecords,
  repeatRestrictions,
  sharedLength,
} from './restore-log.ts';
import { restoreOwnKeys } from './restore-own-keys.ts';
import { memberName } from './stamp-tags.ts';
import type { Team } from './team.ts';

/** What a team's repair needs from the session. */
export interface TeamRepairParts {
  known: KnownTeams;
  teamFor(owner: TeamOwner): Team;
}

export interface TeamRepairOptions {
  force: boolean;
  /** Have an admin write the index even if nothing was lost, which mends damage and discards what is set aside. */
  always: boolean;
}

/** The report of a repair that has done nothing yet. */
export const emptyRepair = ({ id, name }: Team): TeamRepair => ({
  id,
  name,
  logEntries: 0,
  removed: [],
  demoted: [],
  uninvited: [],
  takenOut: [],
  index: 'none',
  givenUp: 0,
  missingVersions: 0,
  setAside: false,
});

const needsAdmin = (): CofferError =>
  new CofferError(
    'needs-force',
    "This device has seen changes to the team that only an admin can put back. Ask an admin to repair it, and then repair again. If no admin's device has them, force the repair to go on without them.",
  );

const needsRemovals = (names: string): CofferError =>
  new CofferError(
    'needs-force',
    `The restored team gives these people rights that had been taken from them: ${names}. Ask an admin to repair it or to take the rights away, and then repair again. Or force the repair to go on as things are.`,
  );

const needsOtherDevice = (): CofferError =>
  new CofferError(
    'needs-force',
    "Another of your devices has seen changes to this team's members that the store has lost. Repair there. If that device is gone, force the repair and check the members.",
  );

/** The team as the store has it, over a cache of its own, so that it opens whatever this device has seen. */
async function openStored({ owner }: Team, { teamFor }: TeamRepairParts): Promise<Team> {
  const { id, slot, environment } = owner.profile;
  const profile = await Profile.open({ ...environment, cache: new MemoryStore() }, id, slot);
  const stored = new TeamOwner(profile, owner.id);
  stored.repairs++;
  await stored.readLog();
  return teamFor(stored);
}

/** Makes this device go on with the team as the store has it. Uploads and changes that wait on the device stay. */
async function switchTo({ owner, journal }: Team, stored: Team): Promise<void> {
  const { cache } = owner.environment;
  const source = stored.owner.environment.cache;
  const log = cachedLogPrefix(owner.profile.id, owner.id);
  for (const prefix of [owner.spaceLayout.local('tree'), layout.team(owner.id), log])
    await deleteBelow(cache, prefix);
  for (const prefix of [log, layout.team(owner.id)])
    for (const { key } of await listAll(source, prefix)) await cache.put(key, await source.get(key));
  await owner.continueWith(stored.owner.log);
  await journal.reload();
}

/**
 * If the member's own log has forked, the team's copy of it is of the side that was lost. This gives the team the side
 * that goes on, and passes on the secrets that were sealed to the other. Says whether it had to.
 */
async function pinOwnFork({ owner, role }: Team): Promise<boolean> {
  const { log: own } = owner.profile;
  const copy = role && owner.log.profiles.get(own.id);
  if (!copy || carriesOn(own, copy) || carriesOn(copy, own)) return false;
  if (copy.slots.get(owner.profile.slot.id)?.revoked !== false) throw otherOwnKeys();
  await owner.renewKeys({ rotate: true });
  return true;
}

/** Settles who is in the team where the store's log does not hold all of this device's. */
async function settleMembers(team: Team, stored: Team, force: boolean): Promise<Partial<TeamRepair>> {
  const ours = team.owner.log;
  const self = team.owner.profile.id;
  const membership = stored.owner.log.members.get(self);
  if (!membership) throw notAMember();
  // This member joined after the backup, and has been invited again.
  if (!membership.accepted) await stored.owner.change(async () => ({ action: { kind: 'accept' } }));
  const { log } = stored.owner;
  const isAdmin = stored.role === 'admin';
  // Until the log has forked, an admin can still put all of it back. An entry from anyone else would prevent that.
  const waitsForAdmin = !isAdmin && !force && sharedLength(ours, log) === log.entries.length;
  if (!waitsForAdmin) await repeatDeviceRemovals(stored.owner, ours);
  const restrictions = (await lostRestrictions(ours, log)).filter(({ profile }) => profile !== self);
  const unsafe = waitsForAdmin ? [] : await membersWithRemovedDevices(ours, stored.owner.log);
  const namesOf = (some: readonly { profile: string }[]): string[] =>
    some.map(({ profile }) => memberName(log, profile));
  // Whatever this member wrote next would be readable by people or devices that had been removed.
  const refuseUnlessForced = (profiles: readonly string[]): void => {
    const names = [...new Set(profiles)].map((profile) => memberName(log, profile));
    if (names.length > 0 && !force) throw needsRemovals(names.join(', '));
  };
  if (!isAdmin) {
    refuseUnlessForced([...restrictions.map(({ profile }) => profile), ...unsafe]);
    if (waitsForAdmin) throw needsAdmin();
    return {};
  }
  await repeatRestrictions(stored.owner, restrictions);
  // Only its owner can take a profile's keys back from a fork, so until then the whole profile must go.
  const takenOut = unsafe
    .filter((profile) => profile !== self && stored.owner.log.members.has(profile))
    .map((profile) => ({ profile, role: undefined }));
  await repeatRestrictions(stored.owner, takenOut);
  await rejectLateRecords(stored.owner, ours, (record) => team.journal.replica.known.has(record));
  refuseUnlessForced(unsafe.filter((profile) => profile === self));
  // An earlier repair may have taken some out. A plain invitation would let their removed devices back in.
  const outAlready = await formerMembersWithRemovedDevices(ours, log);
  return {
    removed: namesOf(restrictions.filter(({ role }) => !role)),
    demoted: namesOf(restrictions.filter(({ role }) => role)),
    takenOut: [...namesOf(takenOut), ...outAlready.map((id) => memberName(log, id))],
    uninvited: [...ours.members.keys()]
      .filter((id) => !log.members.has(id) && !outAlready.includes(id))
      .map((id) => memberName(ours, id)),
  };
}

/** Puts into `stored` what the member's role allows of all that `team` knows, and makes the device go on from there. */
async function rejoin(
  team: Team,
  stored: Team,
  known: KnownTeams,
  force: boolean,
): Promise<Partial<TeamRepair>> {
  let report: Partial<TeamRepair> = {};
  if (stored.role === 'admin') {
    const carryOver = carrier(team.journal, stored.journal);
    report = { index: 'whole', ...(await repairIndex(stored.space, { discard: [], force, carryOver })) };
  } else {
    // What someone who is out or a removed device wrote may be a late change, so only an admin can let it count again.
    const leftOut = await team.journal.takeInLostUncovered((author) => isOwnLiveDevice(team, author));
    await stored.journal.sync();
    const { commits, own, others } = await findLostRecords(team, stored, leftOut);
    if (others > 0 && !force) throw needsAdmin();
    for (const { name, bytes } of commits) await stored.journal.indexStore.write(name, bytes);
    if (stored.role === 'writer' && commits.length + own + others > 0) {
      await repeatOwnChanges(team.journal, stored);
      report = { index: 'changes' };
    }
  }
  // Once this device has given up its side, a note of that side would look as if another device had seen more.
  await known.replace(stored.owner.log);
  await switchTo(team, stored);
  return report;
}

/**
 * Someone who is out, or only invited, has no files here. But the store's side may have invited them, and another of
 * their devices may have joined there, so this one must go on with that side.
 */
async function repairAsOutsider(team: Team, parts: TeamRepairParts): Promise<void> {
  const stored = await openStored(team, parts).catch(ignoring('unknown-team'));
  if (!stored?.owner.log.members.has(team.owner.profile.id)) return;
  const isNoteOfLostSide =
    parts.known.isUpToDate(team.owner.log) && !parts.known.isUpToDate(stored.owner.log);
  if (isNoteOfLostSide) await parts.known.replace(stored.owner.log);
  await switchTo(team, stored);
}

/**
 * Repairs the team's part of the store from this device, once the member's profile has been repaired. It returns
 * nothing if the team needed no repair. Unless `force`, it fails with `needs-force` where going on would give up
 * something that an admin or another device may yet put back.
 */
export async function repairTeam(
  team: Team,
  parts: TeamRepairParts,
  options: TeamRepairOptions,
): Promise<TeamRepair | undefined> {
  team.owner.repairs++;
  try {
    return await repair(team, parts, options);
  } finally {
    team.owner.repairs--;
  }
}

async function repair(
  team: Team,
  parts: TeamRepairParts,
  { force, always }: TeamRepairOptions,
): Promise<TeamRepair | undefined> {
  const { owner, journal } = team;
  const { known } = parts;
  const report = { ...emptyRepair(team), logEntries: await handInEntries(owner) };
  const hasDiverged = await isRolledBack(owner.readLog());
  if (!team.role) {
    if (hasDiverged) await repairAsOutsider(team, parts);
    if (always) throw notAMember();
    return undefined;
  }

  if (hasDiverged) await markUnreported(owner);
  const stored = hasDiverged ? await openStored(team, parts) : undefined;
  const isNoteAhead = !known.isUpToDate(owner.log) && !(stored && known.isUpToDate(stored.owner.log));
  if (isNoteAhead && !force) throw needsOtherDevice();
  const { replica } = journal;
  if (stored) await refuseLateRecords(stored.owner, owner.log, (record) => replica.known.has(record));
  const hadLostKeys = await restoreOwnKeys(owner, (stored ?? team).owner, force);
  const hadOwnFork = await pinOwnFork(stored ?? team);
  if (stored) {
    Object.assign(report, await settleMembers(team, stored, force));
    Object.assign(report, await rejoin(team, stored, known, force));
  } else {
    const hasLostRecords = await isRolledBack(journal.sync());
    const hasLost = hasLostRecords || hadLostKeys || hadOwnFork || report.logEntries > 0;
    if (hasLost) await markUnreported(owner);
    const wasRolledBack = hasLost || (await isUnreported(owner));
    if (!wasRolledBack && !isNoteAhead && !always) return undefined;
    // Another member will pass on the keys that this device lacks, so the records under them must not be given up.
    const waitsForKeys = hadOwnFork && !hasLostRecords && journal.unreadable.length > 0;
    if (team.role === 'admin' && !waitsForKeys) {
      // The user has not yet been shown what this very repair sets aside, or one that was cut off.
      const discard = always && !wasRolledBack ? journal.setAside : [];
      await owner.clearIgnoredEntries();
      Object.assign(report, { index: 'whole' }, await repairIndex(team.space, { discard, force }));
    } else if (hasLostRecords)
      Object.assign(report, await rejoin(team, await openStored(team, parts), known, force));
    // Damage is for an admin to mend.
    else if (always && journal.problems.length > 0 && !wasRolledBack) owner.rules.require('manage');
  }
  await journal.sync();
  await known.replace(owner.log);
  const givenUp = Math.max(report.givenUp, journal.unreadable.length);
  return { ...report, givenUp, setAside: journal.setAside.length > 0 };
}

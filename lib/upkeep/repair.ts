// Repair: a device that has seen more than the store puts back what it knows. The profile's log goes first, since it
// shuts removed devices out. Then links and shares are switched off again, and the index comes last: until it is
// written the store still shows as rolled back, so a repair that is cut off is asked for again.

import { type ErrorData, ignoring } from '../errors.ts';
import type { Inbox } from '../inbox/inbox.ts';
import type { Outbox } from '../inbox/outbox.ts';
import type { People } from '../inbox/people.ts';
import type { Links } from '../links/links.ts';
import { forgetLog } from '../profile/log-reader.ts';
import { keepLostRoots } from '../profile/lost-roots.ts';
import type { Profile } from '../profile/profile.ts';
import { describeSlots, type RestoreCredentials, restoreLog } from '../profile/restore-log.ts';
import type { SlotKind } from '../profile/slot.ts';
import type { SpaceContext } from '../space/context.ts';
import { carrier, type IndexRepair, isRolledBack, repairIndex } from '../space/repair.ts';
import { isUnreported, markUnreported } from '../space/unreported-repair.ts';
import { layout } from '../store/layout.ts';
import { deleteBelow, listAll } from '../store/store.ts';

export interface RepairOptions extends RestoreCredentials {
  /** Write the index even where the restore seems not to have finished, and go on in a team without what only others can put back. */
  force?: boolean | undefined;
}

/** A password, recovery phrase, passkey or device. Only the last two have a name. */
export interface RepairedWayIn {
  kind: SlotKind;
  name: string;
}

/** What a repair did in one team, and what it could not mend. People are given by name. */
export interface TeamRepair extends IndexRepair {
  id: string;
  name: string;
  /** Entries of the team's log that were put back. */
  logEntries: number;
  /** Where the log had forked: those who were removed again, and those who were given a lower role again. */
  removed: string[];
  demoted: string[];
  /** Where the log had forked: those who were invited after the backup. They must be invited again. */
  uninvited: string[];
  /** Where the log had forked: those whose removed device had given the team other keys. They must repair, and be invited again. */
  takenOut: string[];
  /** Whether the `whole` index was written, which takes an admin, or only the `changes` that a writer may make. */
  index: 'whole' | 'changes' | 'none';
  /** Whether people or devices that are now out made changes after the restore. Those wait for an admin. */
  setAside: boolean;
  /** Why the repair of this team stopped. Only a profile's repair, which goes on with its other teams, gives this. */
  problem?: ErrorData;
}

/** What a repair did, and what it could not mend. */
export interface RepairReport {
  /** Entries of the profile's log that were put back. */
  logEntries: number;
  /** Ways in that had been removed, that the store let in again, and that are now shut again. */
  shut: RepairedWayIn[];
  /** Ways in that were made after the backup and do not work. They must be made again. */
  unusable: RepairedWayIn[];
  /** Links that were switched off again. */
  links: number;
  /** Sent items that were withdrawn again. */
  withdrawn: number;
  /** Inbox items that were deleted again. */
  inboxItems: number;
  /** People who were blocked again. */
  blocked: number;
  /** Signature requests that were deleted or cancelled again, or had a link replaced again. It is left out if there are none. */
  requests?: number;
  /** Index records that could not be read. They are kept apart, and come back if they become readable. */
  givenUp: number;
  /** Versions whose content the store does not have. `check` lists them. */
  missingVersions: number;
  /** Whether ways in that are now shut made changes after the restore. Those wait to be accepted or discarded. */
  setAside: boolean;
  /** The teams that were repaired, or that needed it and could not be. It is left out if there are none. */
  teams?: TeamRepair[];
  /** Set if only one team was repaired. `givenUp`, `missingVersions` and `setAside` are then that team's. */
  teamOnly?: true;
}

/** The parts of a session that a repair works with. */
export interface RepairParts {
  profile: Profile;
  space: SpaceContext;
  links: Links;
  outbox: Outbox;
  inbox: Inbox;
  people: People;
  shutRequestsAgain(): Promise<number>;
}

/** Makes this device go on with the store's side of a fork. */
async function switchTo({ profile, space }: RepairParts, rejoined: Profile): Promise<void> {
  const { cache } = profile.environment;
  await keepLostRoots(profile, rejoined);
  for (const prefix of [layout.local(profile.id, 'tree'), layout.index(profile.id), layout.pages(profile.id)])
    await deleteBelow(cache, prefix);
  await forgetLog(cache, profile.id);
  const source = rejoined.environment.cache;
  for (const { key } of await listAll(source, '')) await cache.put(key, await source.get(key));
  await profile.continueAs(rejoined);
  await space.journal.reload();
}

/**
 * Repairs the store from this device, and reports what it did. Every step may be repeated, so a repair that fails
 * can simply be run again. `partsFor` opens the same parts over another view of the profile, which is needed where
 * its log has forked.
 */
export async function repair(
  own: RepairParts,
  partsFor: (profile: Profile) => RepairParts,
  options: RepairOptions,
): Promise<RepairReport> {
  const wasRolledBack = await isRolledBack(own.space.journal.sync());
  if (wasRolledBack) await markUnreported(own.profile);
  // The user has not yet been shown what this very repair sets aside, or one that was cut off.
  const discard = wasRolledBack || (await isUnreported(own.profile)) ? [] : own.space.journal.setAside;
  const { entries, shut, unusable, rejoined } = await restoreLog(own.profile, options);
  const parts = rejoined ? partsFor(rejoined) : own;
  const { profile, space, links, outbox, inbox, people } = parts;
  const { journal } = space;
  const carryOver = rejoined && carrier(own.space.journal, journal);
  if (carryOver) await carryOver();
  else await journal.sync().catch(ignoring('rolled-back'));

  const shutAgain = {
    logEntries: entries,
    shut: await describeSlots(profile, shut),
    unusable: await describeSlots(own.profile, unusable),
    links: await links.revokeAgain(),
    withdrawn: await outbox.withdrawAgain(),
    inboxItems: await inbox.deleteAgain(),
    blocked: (await people.restoreBlocks()).blocked,
  };
  const requests = await parts.shutRequestsAgain();
  const report = {
    ...shutAgain,
    ...(requests > 0 && { requests }),
    ...(await repairIndex(space, { discard, force: options.force ?? false, carryOver })),
    setAside: journal.setAside.length > 0,
  };
  if (rejoined) await switchTo(own, rejoined);
  return report;
}

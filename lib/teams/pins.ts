// A team keeps its own copy of each member's profile log, and each of its entries says how far those copies reach.
// Every client therefore judges a record by the same keys, also after the profile that held them has been deleted.

import { signedData } from '../crypto/signature.ts';
import { EntryBody, extendLogOf, liveSlots, type ProfileLog } from '../profile/log.ts';
import { slotId } from '../profile/slot.ts';
import type { Bytes } from '../util/bytes.ts';
import { decodeJson } from '../util/json.ts';
import type { Pin } from './entry.ts';
import { requireValid } from './errors.ts';

/** The pin that brings the team's copy `pinned` up to `log`. */
export function pinFor(pinned: ProfileLog | undefined, log: ProfileLog): Pin {
  const differsAt = log.hashes.findIndex((hash, index) => hash !== pinned?.hashes[index]);
  const { length } = log.hashes;
  return { profile: log.id, from: differsAt === -1 ? length : differsAt, length, head: log.hashes.at(-1)! };
}

/** Whether `log` holds all of `earlier`. */
export const carriesOn = (log: ProfileLog, earlier: ProfileLog): boolean =>
  log.hashes[earlier.hashes.length - 1] === earlier.hashes.at(-1);

/** What the entries of `log` say that `other` does not have. */
export const entriesBeyond = (other: ProfileLog, log: ProfileLog): EntryBody[] =>
  log.entries
    .slice(pinFor(other, log).from)
    .map((entry) => decodeJson(EntryBody, signedData(entry).subarray(1), "The profile's log"));

/**
 * The slots that the team's `copy` shows as revoked, and those that one of them let in where `log` has forked from it.
 * A slot that is live in `copy` is not among them, since a repair may have used an old password to put it back.
 */
export async function removedSlots(log: ProfileLog, copy: ProfileLog): Promise<Set<string>> {
  const removed = new Set([...copy.slots.values()].filter(({ revoked }) => revoked).map(({ id }) => id));
  for (const { by, add } of entriesBeyond(copy, log)) {
    for (const slot of removed.has(by) ? add : []) {
      const id = await slotId(slot);
      if (!copy.slots.has(id)) removed.add(id);
    }
  }
  return removed;
}

/** Whether any of the {@link removedSlots} is live in `log`. */
export async function undoesRemoval(log: ProfileLog, copy: ProfileLog | undefined): Promise<boolean> {
  if (!copy || carriesOn(log, copy)) return false;
  const removed = await removedSlots(log, copy);
  return liveSlots(log).some(({ id }) => removed.has(id));
}

/** The verified logs that `pins` name, by profile. `added` must be exactly the entries that the team's copies lack. */
export async function pinnedLogs(
  copies: ReadonlyMap<string, ProfileLog>,
  pins: readonly Pin[],
  added: readonly Bytes[],
): Promise<Map<string, ProfileLog>> {
  const logs = new Map<string, ProfileLog>();
  let used = 0;
  for (const { profile, from, length, head } of pins) {
    requireValid(!logs.has(profile) && from <= length, 'it names the keys of a profile wrongly');
    const copy = copies.get(profile);
    const entries = added.slice(used, used + length - from);
    used += length - from;
    // After a fork, the part that both sides share is verified again from its start.
    let log = from === copy?.entries.length ? copy : undefined;
    const shared = log ? [] : (copy?.entries.slice(0, from) ?? []);
    for (const entry of [...shared, ...entries]) log = await extendLogOf(profile, log, entry);
    requireValid(
      log?.entries.length === length && log.hashes.at(-1) === head,
      "a member's keys are not the ones it names",
    );
    logs.set(profile, log);
  }
  requireValid(used === added.length, 'an entry comes with keys that it does not name');
  return logs;
}

// Puts back what a restored store has lost of the profile's log. Usually the store's log is the start of this device's,
// and the rest is handed in. If someone has added to it since the restore, the two have forked: the store's then stays,
// and new entries on it repeat what the lost ones did.

import { phraseSecret } from '../crypto/phrase.ts';
import { signedData } from '../crypto/signature.ts';
import { CofferError } from '../errors.ts';
import { KiB } from '../limits.ts';
import { MemoryStore } from '../store/memory.ts';
import { batches } from '../util/collections.ts';
import { decodeJson } from '../util/json.ts';
import type { NewSlot } from './entry.ts';
import { keptLockers } from './kept-lockers.ts';
import { EntryBody, liveSlots, type ProfileLog, type Slot } from './log.ts';
import { fetchLog } from './log-reader.ts';
import { type PlannedChange, Profile } from './profile.ts';
import { restoreApi } from './restore-api.ts';
import { revokedError } from './roots.ts';
import { unlockSlot, unlockWithPassword } from './sign-in.ts';
import { slotId, type SlotKeys } from './slot.ts';

/** Entries grow by a third in base64, and a request holds 1 MiB. */
const ENTRY_BYTES_PER_REQUEST = 700 * KiB;
/** The most lockers that the server takes with one entry. */
const LOCKERS_PER_ENTRY = 4;
/** Keeps an entry within the size of a request. */
export const ACCEPTED_PER_ENTRY = 10_000;

/** A way into the profile as the store has it. It is needed only where the log has forked and does not know this device. */
export interface RestoreCredentials {
  password?: string | undefined;
  phrase?: string | undefined;
}

/** What {@link restoreLog} did, and what it could not mend. */
export interface RestoredLog {
  /** How many entries the store had lost. */
  entries: number;
  /** The ways in that were open in the store, and are shut now. */
  shut: Slot[];
  /** The ways in whose lockers the store lacks and this device has no copy of. */
  unusable: Slot[];
  /** Where the log had forked, the profile as it goes on in the store, with a cache of its own. */
  rejoined: Profile | undefined;
}

/**
 * The store's log, read from its start with no cache, so that it is returned even if it is behind this device's.
 */
const storedLog = ({ id, environment }: Profile): Promise<ProfileLog> =>
  fetchLog(environment.host, new MemoryStore(), id, undefined);

/** How many entries two logs have in common from their start. */
function sharedLength(a: ProfileLog, b: ProfileLog): number {
  const differs = a.hashes.findIndex((hash, index) => hash !== b.hashes[index]);
  return differs < 0 ? a.hashes.length : differs;
}

/** The slots that `ours` has revoked, and those that one of them let into `stored` after the fork. */
async function distrustedSlots(ours: ProfileLog, stored: ProfileLog): Promise<Set<string>> {
  const distrusted = new Set([...ours.slots.values()].filter(({ revoked }) => revoked).map(({ id }) => id));
  for (const entry of stored.entries.slice(sharedLength(ours, stored))) {
    const { by, add } = decodeJson(EntryBody, signedData(entry).subarray(1), "The profile's log");
    if (!distrusted.has(by)) continue;
    for (const slot of add) {
      const id = await slotId(slot);
      // An earlier repair may have used an old password to add a device that this one knows.
      if (!ours.grants.has(id)) distrusted.add(id);
    }
  }
  return distrusted;
}

/**
 * The slots of `ours` that must not be added to `stored`: those that an earlier repair listed as removed, and those that
 * were let in after the fork by one of them, or by a slot that only `stored` has revoked.
 */
async function barredSlots(ours: ProfileLog, stored: ProfileLog): Promise<Set<string>> {
  const barred = new Set([...ours.slots.keys()].filter((id) => stored.accepted.has(id)));
  const isRemovedThere = (id: string): boolean =>
    ours.grants.has(id) && Boolean(stored.slots.get(id)?.revoked);
  for (const entry of ours.entries.slice(sharedLength(ours, stored))) {
    const { by, add } = decodeJson(EntryBody, signedData(entry).subarray(1), "The profile's log");
    if (barred.has(by) || isRemovedThere(by)) for (const slot of add) barred.add(await slotId(slot));
  }
  return barred;
}

/**
 * A slot that opens the store's side of a fork: this device's own if that side knows it, or else the one behind
 * `credentials`.
 */
async function slotIn(
  stored: ProfileLog,
  profile: Profile,
  { password, phrase }: RestoreCredentials,
): Promise<SlotKeys> {
  const { host } = profile.environment;
  if (stored.grants.has(profile.slot.id)) return profile.slot;
  if (stored.slots.has(profile.slot.id) || stored.accepted.has(profile.slot.id)) throw revokedError();
  if (phrase) return (await unlockSlot(host, profile.id, 'recovery', phraseSecret(phrase))).slot;
  if (password) return (await unlockWithPassword(host, profile.id, password)).slot;
  throw new CofferError(
    'password-required',
    'The restored store does not know this device, and someone has signed in to it since. Give the password or the recovery phrase that it has: those from the time of the backup, unless they were changed after the restore.',
  );
}

/** Opens the store's side of a fork, and makes the ways in there what they are on this device's side. */
async function rejoin(
  profile: Profile,
  stored: ProfileLog,
  credentials: RestoreCredentials,
): Promise<Profile> {
  const ours = profile.log;
  const environment = { ...profile.environment, cache: new MemoryStore() };
  const rejoined = await Profile.open(environment, profile.id, await slotIn(stored, profile, credentials));
  const kept = (await keptLockers(profile)).slice(0, LOCKERS_PER_ENTRY);
  // A log cannot revoke a slot that it never had. Listing its id here keeps a stale device's repair from adding it.
  const removed = [...ours.slots.values()].filter(({ id, revoked }) => revoked && !stored.slots.has(id));
  const accepted = [...removed.map(({ id }) => id), ...ours.accepted].filter(
    (id) => !stored.accepted.has(id),
  );
  const [firstAccepted = [], ...moreAccepted] = batches(accepted, ACCEPTED_PER_ENTRY);

  let isDone = false;
  async function plan(log: ProfileLog): Promise<PlannedChange | undefined> {
    const distrusted = await distrustedSlots(ours, log);
    const revoke = liveSlots(log)
      .map(({ id }) => id)
      .filter((id) => distrusted.has(id));
    const barred = await barredSlots(ours, log);
    // This device has just shown a way in that the store accepts.
    barred.delete(profile.slot.id);
    const add: NewSlot[] = [];
    for (const slot of liveSlots(ours)) {
      const opens = slot.kind === 'device' || kept.some((locker) => locker.slot === slot.id);
      const onlyOne = slot.kind === 'password' || slot.kind === 'recovery';
      const replaced = onlyOne && liveSlots(log, slot.kind).some(({ id }) => !distrusted.has(id));
      if (log.slots.has(slot.id) || barred.has(slot.id) || !opens || replaced) continue;
      const details = await profile.details(slot).catch(() => ({ name: 'Unknown' }));
      add.push({ kind: slot.kind, keys: slot, details });
    }
    // Teams distrust whatever a removed password has let in, so one that is about to go adds only this device.
    const own = add.filter(({ keys }) => keys.id === profile.slot.id);
    isDone = own.length === 0 || !distrusted.has(rejoined.slot.id);
    if (add.length + revoke.length + firstAccepted.length === 0) return undefined;
    const adding = isDone ? add : own;
    const lockers = kept.filter(({ slot }) => adding.some(({ keys }) => keys.id === slot));
    const becomes = own.length > 0 ? profile.slot : undefined;
    return { add: adding, revoke, lockers, becomes, accept: isDone ? firstAccepted : [] };
  }
  while (!isDone) await rejoined.change(plan);
  for (const accept of moreAccepted) await rejoined.change(async () => ({ accept }));
  return rejoined;
}

/** Sends the store the entries of `log` that follow the `stored` ones which it has. They are signed, so it can check them. */
export async function handInLog(profile: Profile, log: ProfileLog, stored: number): Promise<void> {
  let from = stored;
  for (const entries of batches(log.entries.slice(stored), ENTRY_BYTES_PER_REQUEST, ({ length }) => length)) {
    await profile.call(restoreApi.log, { profile: profile.id, from, entries });
    from += entries.length;
  }
}

/** Brings the store's log and lockers up to what this device has seen. It changes nothing where they are already. */
export async function restoreLog(profile: Profile, credentials: RestoreCredentials): Promise<RestoredLog> {
  const ours = profile.log;
  const before = await storedLog(profile);
  const shared = sharedLength(ours, before);
  let stored = before;
  if (shared === before.entries.length && shared < ours.entries.length) {
    await handInLog(profile, ours, shared);
    stored = await storedLog(profile);
  }
  const forked = sharedLength(ours, stored) < ours.entries.length;
  const rejoined = forked ? await rejoin(profile, stored, credentials) : undefined;
  const current = rejoined ?? profile;
  await current.refresh();

  const { missing } = await current.call(restoreApi.lockers, { lockers: await keptLockers(profile) });
  const { log } = current;
  const lostInFork = liveSlots(ours).filter(({ id }) => !log.slots.has(id) && !log.accepted.has(id));
  return {
    entries: ours.entries.length - shared,
    shut: liveSlots(before).flatMap(({ id }) => (log.slots.get(id)?.revoked ? [log.slots.get(id)!] : [])),
    unusable: [...missing.flatMap((id) => log.slots.get(id) ?? []), ...lostInFork],
    rejoined,
  };
}

/** The kinds of the slots, and the names that the user knows them by. One whose details cannot be read gets no name. */
export function describeSlots(
  profile: Profile,
  slots: readonly Slot[],
): Promise<{ kind: Slot['kind']; name: string }[]> {
  const nameOf = async (slot: Slot): Promise<string> =>
    (await profile.details(slot).catch(() => undefined))?.name ?? '';
  return Promise.all(slots.map(async (slot) => ({ kind: slot.kind, name: await nameOf(slot) })));
}

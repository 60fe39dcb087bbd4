// Manages the ways into a profile: its password, recovery phrase, passkeys and devices. Each of them is a slot in
// the profile's log, and every change here is one more entry in that log.

import { stretch } from '../crypto/password.ts';
import { warnOfWeakPassword } from '../crypto/password-strength.ts';
import { newPhrase } from '../crypto/phrase.ts';
import { CofferError, ignoring } from '../errors.ts';
import { type Bytes, fromBase64, toBase64 } from '../util/bytes.ts';
import { batches } from '../util/collections.ts';
import { type LockerKind, profileApi } from './api.ts';
import { isExposed } from './held-envelope.ts';
import { releaseHeldItems } from './held-items.ts';
import { type LockerKey, lockerProof, newPasswordKey, openLocker, sealLocker } from './locker.ts';
import { liveSlots, type ProfileLog, type Slot } from './log.ts';
import type { PlannedChange, Profile } from './profile.ts';
import { type UnlockedSlot, unlockSlot } from './sign-in.ts';
import { slotKeys, type SlotKind } from './slot.ts';

/** All that a device keeps in order to open a profile again. `secret` is as good as the password. */
export interface DeviceKey {
  profile: string;
  secret: string;
}

/** One live slot, as the user sees it in the list of devices. */
export interface WayIn {
  id: string;
  kind: SlotKind;
  name: string;
  added: Date;
  /** As the server has noted it. With no server it is not known. */
  lastUsed: Date | undefined;
  /** A passkey's WebAuthn id. */
  credential: string | undefined;
  /** Whether this session came in by it. */
  current: boolean;
}

/** Knows what a slot has signed, so that its revocation can say which records still count. */
export interface SignedRecords {
  /** Learns what other devices have done. A damaged store must not make it fail, or it could block a revocation. */
  catchUp(): Promise<void>;
  /** The hashes of the records that `slots` have signed and that others must still be able to check. */
  signedBy(slots: readonly string[]): Promise<string[]>;
  /** Of those, the ones that lie in other people's inboxes. */
  sentBy(slots: readonly string[]): string[];
  /** The records by revoked slots that are in the store but do not count. */
  setAside(): string[];
  /** Runs `task` while this device writes nothing. */
  paused<T>(task: () => Promise<T>): Promise<T>;
}

/** What has keys sealed to the profile, beside its inbox. Neither method ever fails. */
export interface KeyDependents {
  /** Replaces what only this session's slot can open, before that slot is given up. */
  releaseHeldGrants(): Promise<void>;
  /** Moves on to the profile's new keys, after a slot was revoked. */
  renewKeys(): Promise<void>;
}

/** Keeps an entry within the size of a request, however many records a slot has signed. */
const ACCEPT_BATCH = 10_000;

/** The form in which a device keeps a slot. */
export const deviceKeyOf = ({ profile, slot }: UnlockedSlot): DeviceKey => ({
  profile,
  secret: toBase64(slot.seed),
});

/**
 * Derives a slot's keys from what a device kept. Fails with `malformed` if that is damaged. It does not ask whether
 * the slot is still live.
 */
export async function unlockDeviceKey({ profile, secret }: DeviceKey): Promise<UnlockedSlot> {
  if (!/^[\w-]{43}$/.test(secret) || !/^[a-z2-7]{32}$/.test(profile)) {
    throw new CofferError('malformed', "This device's key is damaged.");
  }
  return { profile, slot: await slotKeys(fromBase64(secret)) };
}

/** The ways into a profile: its password, recovery phrase and devices. */
export class Access {
  readonly #profile: Profile;
  readonly #signed: SignedRecords;
  readonly #dependents: KeyDependents;

  /** @internal */
  constructor(profile: Profile, signed: SignedRecords, dependents: KeyDependents) {
    this.#profile = profile;
    this.#signed = signed;
    this.#dependents = dependents;
  }

  /** The ways in that work now, in the order in which they were added. */
  async list(): Promise<WayIn[]> {
    await this.#profile.refresh();
    const { slots: used } = await this.#profile.call(profileApi.lastUse, {});
    return Promise.all(
      liveSlots(this.#profile.log).map(async (slot) => {
        const { id, kind, added } = slot;
        // A device must not be able to keep itself off the list with details that do not open.
        const { name, credential } = (await this.#profile.details(slot).catch(() => undefined)) ?? {
          name: 'Unknown',
        };
        const lastUsed = used[id] === undefined ? undefined : new Date(used[id]);
        return {
          id,
          kind,
          name,
          credential,
          added: new Date(added),
          lastUsed,
          current: id === this.#profile.slot.id,
        };
      }),
    );
  }

  /** Throws `wrong-password` unless `password` is the profile's. */
  async checkPassword(password: string): Promise<void> {
    const profile = this.#profile;
    const { stretching } = await profile.call(profileApi.stretching, { profile: profile.id });
    const secret = await stretch(password, stretching);
    const proof = await lockerProof(secret, profile.id);
    const answer = await profile.call(profileApi.checkPassword, { proof }).catch(ignoring('not-found'));
    // The server's word is not enough: the locker must open. An older server has only the route for signing in.
    if (answer) await openLocker(profile.id, secret, answer.sealed);
    else await unlockSlot(profile.environment.host, profile.id, 'password', secret);
  }

  /** Sets or changes the password. No file is encrypted again, and the old password opens nothing written from now on. */
  async setPassword(password: string): Promise<void> {
    await this.#replace('password', await newPasswordKey(password));
    await warnOfWeakPassword(this.#profile.environment.onWarning, password, this.#profile.log.name);
  }

  /** Makes a recovery phrase, in place of any earlier one. It is returned once and stored nowhere. */
  async newRecoveryPhrase(): Promise<string> {
    const { phrase, secret } = newPhrase();
    await this.#replace('recovery', { secret });
    return phrase;
  }

  /** `secret` is the output of the passkey's PRF, which `Coffer.signInWithPasskey` then takes. */
  async addPasskey(
    name: string,
    { credential, secret }: { credential: string; secret: Bytes },
  ): Promise<void> {
    const keys = await slotKeys();
    const lockers = [await sealLocker(this.#profile.id, keys, { secret })];
    await this.#profile.change(async () => ({
      add: [{ kind: 'passkey', keys, details: { name: name.slice(0, 200), credential } }],
      lockers,
    }));
  }

  /**
   * Gives this device a key of its own, and goes on under it. Keep the key, and pass it to `Coffer.open` next time.
   * A session that already has one returns it.
   */
  async remember(deviceName: string): Promise<DeviceKey> {
    const profile = this.#profile;
    if (profile.log.slots.get(profile.slot.id)?.kind !== 'device') {
      await releaseHeldItems(profile);
      await this.#releaseHeldGrants();
      const keys = await slotKeys();
      const details = { name: deviceName.slice(0, 200), browser: profile.environment.browser };
      await profile.change(async () => ({ add: [{ kind: 'device', keys, details }], becomes: keys }));
    }
    return deviceKeyOf({ profile: profile.id, slot: profile.slot });
  }

  /** Shuts a way in. It reads nothing written afterwards, and nothing more that it writes counts. */
  async revoke(id: string): Promise<void> {
    await this.#revoking(id === this.#profile.slot.id, async (log) => {
      const slot = log.slots.get(id);
      if (!slot) throw new CofferError('not-found', 'This profile has no such device.');
      if (slot.revoked) return undefined;
      const others = liveSlots(log).filter((other) => other !== slot);
      const lasting = await Promise.all(others.map((other) => this.#isLasting(other)));
      if (!lasting.includes(true)) {
        throw new CofferError(
          'last-way-in',
          'This is the last way into the profile, apart from any browsers, which can forget their keys. Add a password, a recovery phrase or a passkey first.',
        );
      }
      return { revoke: [id] };
    });
  }

  /**
   * Lets the changes count that `files.problems` reports as `set-aside`. They are the user's own if a removal raced a
   * write, or the store hid a record at the time; they are a thief's if the device was stolen.
   */
  async acceptSetAside(): Promise<void> {
    await this.#signed.catchUp();
    await this.#accept(this.#signed.setAside());
    await this.#signed.catchUp();
  }

  /** Only a profile from which a device has signed itself out can have held grants. */
  async #releaseHeldGrants(): Promise<void> {
    const { log } = this.#profile;
    if (log.epochs.some((_, epoch) => isExposed(log, epoch))) await this.#dependents.releaseHeldGrants();
  }

  /** Whether a slot can be relied on to stay. A browser may clear its storage, and a slot with unreadable details is not trusted to. */
  async #isLasting(slot: Slot): Promise<boolean> {
    const details = await this.#profile.details(slot).catch(() => undefined);
    return details !== undefined && !details.browser;
  }

  /** Lets `records` count although their slots are revoked. Returns whether any did not count before. */
  async #accept(records: readonly string[]): Promise<boolean> {
    const fresh = records.filter((record) => !this.#profile.log.accepted.has(record));
    for (const accept of batches(fresh, ACCEPT_BATCH)) await this.#profile.change(async () => ({ accept }));
    return fresh.length > 0;
  }

  /** Adds a password or a phrase and revokes the earlier one in a single entry, so that there is never none or two. */
  async #replace(kind: LockerKind, key: LockerKey): Promise<void> {
    const keys = await slotKeys();
    const lockers = [await sealLocker(this.#profile.id, keys, key)];
    const present = (log: ProfileLog): string[] => liveSlots(log, kind).map((slot) => slot.id);
    await this.#profile.refresh();
    const revoke = present(this.#profile.log);
    await this.#revoking(false, async (log) => {
      // Going on would undo the other device's change without anyone knowing.
      if (present(log).join() !== revoke.join()) {
        throw new CofferError(
          'busy',
          `Another device changed the ${kind === 'password' ? 'password' : 'recovery phrase'} at the same moment. Yours was not saved.`,
        );
      }
      const becomes = revoke.includes(this.#profile.slot.id) ? keys : undefined;
      return { add: [{ kind, keys, details: { name: '' } }], lockers, revoke, becomes };
    });
  }

  /** A slot that revokes itself (`leaving`) cannot vouch for anything afterwards, so its device stops writing first. */
  async #revoking(
    leaving: boolean,
    plan: (log: ProfileLog) => Promise<PlannedChange | undefined>,
  ): Promise<void> {
    const profile = this.#profile;
    const signed = this.#signed;
    let revoked: string[] = [];
    const append = (): Promise<void> =>
      profile.change(async (log) => {
        const change = await plan(log);
        revoked = change?.revoke ?? [];
        return (
          change && {
            ...change,
            accept: revoked.length > 0 ? (await signed.signedBy(revoked)).slice(0, ACCEPT_BATCH) : [],
          }
        );
      });
    await signed.catchUp();
    // Nothing in the inbox may stand in the way of a revocation.
    await releaseHeldItems(profile).catch(() => undefined);
    await this.#releaseHeldGrants();
    await (leaving ? signed.paused(append) : append());
    if (leaving || revoked.length === 0) return;
    try {
      // A write that finished while the entry was on its way was acknowledged to its writer, so it must count too,
      // and so must the items that such a write says were sent.
      const late = await signed.signedBy(revoked);
      if (await this.#accept(late)) {
        await signed.catchUp();
        await this.#accept(signed.sentBy(revoked));
      }
      await profile.prepareToWrite();
    } catch {
      // The change is in force, and the caller must learn that. What was missed shows as set aside.
    }
    await this.#dependents.renewKeys();
  }
}

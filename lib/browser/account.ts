import type { Coffer } from '../coffer.ts';
import { openBox, sealBox } from '../crypto/box.ts';
import { lockToBrowser, unlockFromBrowser } from '../crypto/browser-lock.ts';
import { CofferError, hasCode, ignoring, isDamage } from '../errors.ts';

import { checkNewPassword } from '../profile/locker.ts';
import { liveSlots } from '../profile/log.ts';
import type { Session } from '../session.ts';
import { type Bytes, toBase64 } from '../util/bytes.ts';
import { lockersToKeep, unlockOffline } from './offline-unlock.ts';
import { remembered } from './remembered.ts';

export interface Identity {
  id: string;
  name: string;
  remembered: boolean;
}

const LATER = { sync: false };

/** One tab's way in and out of a profile, and the browser's memory of it. */
export class Account {
  readonly #coffer: Coffer;
  readonly #deviceName: string;
  readonly #onOpen: (session: Session) => void;
  #session: Session | undefined;
  #usesOwnKey = false;

  constructor(coffer: Coffer, deviceName: string, onOpen: (session: Session) => void) {
    this.#coffer = coffer;
    this.#deviceName = deviceName;
    this.#onOpen = onOpen;
  }

  get session(): Session {
    if (!this.#session) throw new CofferError('locked', 'Coffer is locked.');
    return this.#session;
  }

  /** Opens the remembered profile, unless it is locked. */
  async resume(): Promise<Identity | undefined> {
    const record = await remembered.get();
    if (!record?.ready) return undefined;
    try {
      return this.#use(await this.#openDevice(record.profile, await unlockFromBrowser(record.ready)), true);
    } catch (error) {
      if (hasCode(error, 'revoked')) await remembered.clear();
      throw error;
    }
  }

  async register(
    name: string,
    password: string,
    invite: string,
    remember: boolean,
  ): Promise<Identity & { phrase: string }> {
    const { session, phrase } = await this.#coffer.register({ name, password, invite });
    // The profile exists now, so its phrase must be shown whatever else fails.
    const identity = await this.enter(session, remember).catch(() => this.#use(session, false));
    return { ...identity, phrase: phrase! };
  }

  async signIn(name: string, password: string, remember: boolean): Promise<Identity> {
    const session = await this.#coffer
      .signIn(name, password, LATER)
      .catch((failure: unknown) => this.#openOffline(failure, name, { password }));
    return this.enter(session, remember);
  }

  async signInWithPasskey(
    profile: string,
    { secret }: { secret: Bytes },
    remember: boolean,
  ): Promise<Identity> {
    const session = await this.#coffer
      .signInWithPasskey(profile, secret, LATER)
      .catch((failure: unknown) => this.#openOffline(failure, profile, { secret }));
    return this.enter(session, remember);
  }

  async recover(name: string, phrase: string, password: string, remember: boolean): Promise<Identity> {
    checkNewPassword(password);
    const session = await this.#coffer.recover(name, phrase, LATER);
    await session.access.setPassword(password);
    return this.enter(session, remember);
  }

  /** Goes on with `session`, or with this browser's own key if it has one for that profile. */
  async enter(session: Session, remember: boolean): Promise<Identity> {
    const own = await this.#ownSession(session);
    if (!own && !remember) return this.#use(session, false);
    const chosen = own ?? session;
    if (!own) await chosen.access.remember(this.#deviceName);
    const lockers = lockersToKeep(session, await remembered.get());
    const ready = await lockToBrowser(chosen.journal.profile.slot.seed);
    await remembered.set({ format: 1, profile: chosen.id, name: chosen.name ?? chosen.id, ready, lockers });
    return this.#use(chosen, true);
  }

  /**
   * Makes the remembered key useless to anyone without a password, phrase or passkey. A profile with no password or
   * passkey could not be unlocked again, so there the key stays as it is, and the result is false.
   */
  async lock(): Promise<boolean> {
    const { profile } = this.session.journal;
    const record = await remembered.get();
    const guarded = liveSlots(profile.log).some(({ kind }) => kind === 'password' || kind === 'passkey');
    if (guarded && record?.profile === profile.id && record.ready) {
      const box = await sealBox(
        profile.root(),
        'parked-device',
        profile.id,
        await unlockFromBrowser(record.ready),
      );
      await remembered.set({
        format: 1,
        profile: record.profile,
        name: record.name,
        parked: { epoch: profile.epoch, box },
        lockers: lockersToKeep(this.session, record),
      });
    }
    this.#close();
    return guarded;
  }

  /** Forgets the profile here. If the server can be reached, this browser's key is also revoked. */
  async signOut(): Promise<void> {
    const { session } = this;
    const { log, slot } = session.journal.profile;
    if (log.slots.get(slot.id)?.kind === 'device') {
      await session.access
        .revoke(slot.id)
        .catch(ignoring('network', 'unavailable', 'revoked', 'unknown-profile', 'rolled-back'));
    }
    await this.forget();
  }

  async deleteProfile(): Promise<void> {
    await this.session.deleteProfile();
    await this.forget();
  }

  /** Removes the session's traces from this browser. A key that another tab is using stays. */
  async forget(): Promise<void> {
    const own = (await remembered.get())?.profile === this.session.id;
    if (own && this.#usesOwnKey) await remembered.clear();
    if (!own || this.#usesOwnKey) await this.session.clearCache();
    this.#close();
  }

  async #ownSession(session: Session): Promise<Session | undefined> {
    const record = await remembered.get();
    if (record?.profile !== session.id) return undefined;
    const { profile } = session.journal;
    try {
      // A locker from the server may be newer than the log in the cache. One from this browser is not.
      if (session.locker || !record.lockers?.some(({ slot }) => slot === profile.slot.id))
        await profile.refresh();
      const seed = record.parked
        ? await openBox(
            profile.root(record.parked.epoch),
            'parked-device',
            profile.id,
            record.parked.box,
            "This browser's key",
          )
        : await unlockFromBrowser(record.ready!);
      return await this.#openDevice(profile.id, seed);
    } catch (error) {
      if (!isDamage(error) && !hasCode(error, 'revoked')) throw error;
      await remembered.clear();
      return undefined;
    }
  }

  async #openOffline(...attempt: Parameters<typeof unlockOffline>): Promise<Session> {
    const { profile, seed } = await unlockOffline(...attempt);
    return this.#openDevice(profile, seed);
  }

  #openDevice(profile: string, seed: Bytes): Promise<Session> {
    return this.#coffer.open({ profile, secret: toBase64(seed) }, LATER);
  }

  #use(session: Session, isRemembered: boolean): Identity {
    this.#session = session;
    this.#usesOwnKey = isRemembered;
    this.#onOpen(session);
    return { id: session.id, name: session.name ?? session.id, remembered: isRemembered };
  }

  #close(): void {
    this.#session?.close();
    this.#session = undefined;
  }
}

// A team as one member's device has it open: its checked log, its root secrets, and the means to add to the log. It is
// the second kind of owner that a space can have, and knows nothing about files.

import { hashId } from '../crypto/hash.ts';
import type { SigningKey } from '../crypto/signature.ts';
import { CofferError, toCofferError } from '../errors.ts';
import type { ProfileLog } from '../profile/log.ts';
import type { Profile, ProfileEnvironment } from '../profile/profile.ts';
import { readOnlyError } from '../profile/reading-key.ts';
import type { SpaceOwner, SpaceRules } from '../space/owner.ts';
import { type SpaceLayout, teamSpaceLayout } from '../store/layout.ts';
import type { Store } from '../store/store.ts';
import { Limiter } from '../util/async.ts';
import type { Bytes } from '../util/bytes.ts';
import { teamApi } from './api.ts';
import { currentAuthor } from './authors.ts';
import {
  type EntryContext,
  holdsLackingRoot,
  mustAskForRoots,
  type TeamChange,
  writeTeamEntry,
} from './entry-writer.ts';
import { keysRolledBack, notAMember } from './errors.ts';
import { EMPTY_LOG, teamAccepts, type TeamLog } from './log.ts';
import { cachedTeamLog, fetchTeamLog, keepLastEntry } from './log-reader.ts';
import { shownName } from './names.ts';
import { newerLogs } from './newer-logs.ts';
import { undoesRemoval } from './pins.ts';
import { openName, openTeamRoots, type TeamRoots } from './roots.ts';
import { teamSpaceRules } from './space-rules.ts';

/** How often an entry is tried again when other members keep getting in first. */
const APPEND_ROUNDS = 10;

/** One member's view of a team. */
export class TeamOwner implements SpaceOwner {
  readonly id: string;
  readonly profile: Profile;
  readonly spaceLayout: SpaceLayout;
  readonly objects: Store;
  readonly environment: ProfileEnvironment;
  readonly rules: SpaceRules;
  /** Whoever opens the team's index sets this. Someone who is only invited has no records to find. */
  recordsBy: EntryContext['recordsBy'] = async () => ({});
  /** Whoever opens the team's index sets this too. It throws if this device must not write under the present log. */
  beforeWrite: () => Promise<void> = async () => undefined;
  /** How many repairs are under way. A repair decides for itself which log goes on, so {@link beforeWrite} is not asked. */
  repairs = 0;
  /** Each is called when the log has grown. */
  readonly listeners = new Set<() => void>();
  #log: TeamLog = EMPTY_LOG;
  #roots: TeamRoots = new Map();
  /** The profile's newest epoch when the grants were last tried. */
  #triedWithEpoch = 0;
  #name: string | undefined;
  /** The members who, by the host's last word, have keys that the log does not know. */
  #newKeys: readonly string[] = [];
  /** How many invalid entries the host has passed over at the end of the log. */
  #ignoredEntries = 0;
  readonly #reading = new Limiter(1);
  readonly #changing = new Limiter(1);

  constructor(profile: Profile, id: string) {
    this.id = id;
    this.profile = profile;
    this.spaceLayout = teamSpaceLayout(id, profile.id);
    this.objects = profile.objects;
    this.environment = profile.environment;
    this.rules = teamSpaceRules(
      () => this.#log,
      profile.id,
      () => this.#ignoredEntries,
    );
  }

  get log(): TeamLog {
    return this.#log;
  }

  /** The team's name, or the start of its id where the name cannot be opened. */
  get name(): string {
    return shownName(this.#name, this.id);
  }

  get slot(): { id: string; signing: SigningKey } {
    const { id, signing } = this.profile.slot;
    return { id: currentAuthor(this.#log.authors, this.profile.id, id) ?? id, signing };
  }

  /** The newest epoch that this device can open. {@link prepareToWrite} makes sure that it is the team's newest. */
  get epoch(): number {
    return Math.max(0, ...this.#roots.keys());
  }

  root(epoch: number = this.epoch): Bytes {
    this.profile.root(); // Throws once the profile is locked.
    const root = this.#roots.get(epoch);
    if (root) return root;
    throw new CofferError(
      'malformed',
      "Some of this team's changes are under a key that this device was not given. Open the team on another of your devices, or ask a member to save a change.",
    );
  }

  verifyKeyOf(author: string): Bytes | undefined {
    return this.#log.authors.get(author)?.verifyKey;
  }

  accepts(author: string, record: string): boolean {
    return teamAccepts(this.#log, author, record);
  }

  /** Reads the log as this device has cached it. It makes no request, unless the profile's own log is behind. */
  load(): Promise<void> {
    return this.#reading.run(async () => this.#adopt(await cachedTeamLog(this.profile, this.id)));
  }

  /** Reads new log entries, whether or not this profile is still a member. */
  readLog(): Promise<void> {
    return this.#reading.run(async () => {
      let newest = this.#log;
      try {
        const fetched = await fetchTeamLog(this.profile, this.id, newest, (log) => {
          newest = log;
          return keepLastEntry(this.profile, log);
        });
        this.#newKeys = fetched.newKeys;
        this.#ignoredEntries = fetched.ignored;
      } finally {
        await this.#adopt(newest);
      }
      // With no server to refuse it, this is how a removed device learns that it is out.
      if (this.#newKeys.includes(this.profile.id)) await this.profile.refresh();
    });
  }

  async refresh(): Promise<void> {
    await this.readLog();
    if (!this.#log.members.get(this.profile.id)?.accepted) throw notAMember();
    if (this.repairs === 0 && (await this.hasLostOwnRemoval())) throw keysRolledBack();
    // Only this device can tell that a grant was useless. Its new epoch says what it lacks, and the next writer passes that on.
    const mustAsk = (): boolean => mustAskForRoots(this.#log, this.#roots, this.profile);
    if (this.repairs === 0 && mustAsk())
      await this.change(async () =>
        mustAsk() ? { action: { kind: 'keys' }, rotate: true } : undefined,
      ).catch(() => undefined);
  }

  /** Whether the team's copy of this profile's log removes a way in that the store's log still has. A repair mends that. */
  async hasLostOwnRemoval(): Promise<boolean> {
    const { profile } = this;
    const copy = this.#log.profiles.get(profile.id);
    const isBehind = (): Promise<boolean> => undoesRemoval(profile.log, copy);
    if (!(await isBehind())) return false;
    await profile.refresh();
    if (await isBehind()) return true;
    await this.#reading.run(() => this.#adopt(this.#log));
    return false;
  }

  async prepareToWrite(): Promise<void> {
    this.rules.require('write');
    if (this.repairs === 0) await this.beforeWrite();
    await this.profile.prepareToWrite();
    if (this.#needsKeysEntry() || this.#newKeys.length > 0) await this.renewKeys();
    // The entry may have lost to one that changed this member's role.
    this.rules.require('write');
  }

  /** Tells the log of this device and of members' new keys, and starts a new epoch if one is due. With `rotate` it always does. */
  renewKeys({ rotate = false } = {}): Promise<void> {
    return this.change(async (_log, logs) => {
      const isNeeded = rotate || logs.length > 0 || this.#needsKeysEntry();
      return isNeeded ? { action: { kind: 'keys' }, rotate } : undefined;
    });
  }

  /**
   * Appends an entry. If another gets in first, `plan` is asked again with the newer log. It is also given the members'
   * newer profile logs, which go into the entry whatever it does.
   */
  change(
    plan: (log: TeamLog, newer: readonly ProfileLog[]) => Promise<TeamChange | undefined>,
  ): Promise<void> {
    return this.#changing.run(async () => {
      const ended = await this.#appendPlanned(plan);
      if (ended.length === 0 || !this.#log.members.has(this.profile.id)) return;
      // A write that finished while the entry was on its way was acknowledged to its writer, so it must count too.
      // The change is in force whatever happens here, and what is missed shows as set aside.
      await this.#acceptLate(ended).catch(() => undefined);
    });
  }

  /** Takes the place of the invalid entries at the end of the log, if there are any, so that they are no longer reported. */
  async clearIgnoredEntries(): Promise<void> {
    if (this.#ignoredEntries > 0) await this.change(async () => ({ action: { kind: 'keys' } }));
  }

  /** Goes on with `log`, which may be another side of a fork. The caller sees to the device's copy. */
  continueWith(log: TeamLog): Promise<void> {
    return this.#reading.run(async () => {
      this.#log = EMPTY_LOG;
      this.#roots = new Map();
      await this.#adopt(log);
    });
  }

  /** Drops the keys. */
  close(): void {
    for (const root of this.#roots.values()) root.fill(0);
  }

  #needsKeysEntry(): boolean {
    const log = this.#log;
    const isUnknownDevice = !currentAuthor(log.authors, this.profile.id, this.profile.slot.id);
    const hasNewEpoch =
      this.profile.log.epochs.length > (log.profiles.get(this.profile.id)?.epochs.length ?? 0);
    const lacksNewestRoot = !this.#roots.has(log.epochs.length - 1);
    return (
      log.exposed || isUnknownDevice || hasNewEpoch || lacksNewestRoot || holdsLackingRoot(log, this.#roots)
    );
  }

  async #adopt(log: TeamLog): Promise<void> {
    const { profile } = this;
    // A repair can give the profile back the secret to which earlier grants were sealed.
    const mayOpenMore = (): boolean =>
      profile.epoch > this.#triedWithEpoch && this.#roots.size < this.#log.epochs.length;
    const isSame = log.entries.at(-1)?.hash === this.#log.entries.at(-1)?.hash;
    if (log.entries.length <= this.#log.entries.length && !(isSame && mayOpenMore())) return;
    // Another of this profile's devices may have pinned newer keys, to which the next grant is sealed.
    const pinned = log.profiles.get(profile.id);
    const lacksEntries = (pinned?.entries.length ?? 0) > profile.log.entries.length;
    // A device can have the entries without their secrets: it is still opening them, or it has been removed.
    const lacksSecrets = (pinned?.epochs.length ?? 0) > profile.epoch + 1;
    if (lacksEntries || lacksSecrets) await profile.refresh();
    const { epoch } = profile;
    const roots = await openTeamRoots(
      log,
      profile,
      this.#roots,
      mayOpenMore() ? 0 : this.#log.entries.length,
    );
    this.#triedWithEpoch = epoch;
    this.#name = await openName(log, roots);
    this.#roots = roots;
    this.#log = log;
    for (const listener of this.listeners) listener();
  }

  /** Returns the authors that the entry ended. */
  async #appendPlanned(plan: Parameters<TeamOwner['change']>[0]): Promise<string[]> {
    const { profile } = this;
    if (profile.slot.readingRoots) throw readOnlyError();
    for (let round = 0; round < APPEND_ROUNDS; round++) {
      await Promise.all([profile.refresh(), this.readLog()]);
      await profile.prepareToWrite();
      const before = { log: this.#log, roots: this.#roots, profile, recordsBy: this.recordsBy };
      const others = this.rules.may('write') ? this.#newKeys.filter((id) => id !== profile.id) : [];
      const newer = await newerLogs(this.environment.host, before.log, others);
      const change = await plan(before.log, newer);
      if (!change) return [];
      const { stored, ended } = await writeTeamEntry(before, {
        ...change,
        logs: [...newer, ...(change.logs ?? [])],
      });
      const profileEntries = change.bringsLogs ? stored.profileEntries : undefined;
      if (await this.#append(before.log.entries.length, stored.entry, profileEntries)) return ended;
    }
    throw new CofferError('busy', 'Others keep changing this team. Try again in a minute.');
  }

  /** Returns false if another entry took the place. A request can fail after it took effect, so the log has the last word. */
  async #append(index: number, entry: Bytes, profileEntries: Bytes[] | undefined): Promise<boolean> {
    const sent = await this.profile
      .call(teamApi.append, { team: this.id, index, entry, profileEntries })
      .then(() => undefined, toCofferError);
    const read = await this.readLog().then(() => undefined, toCofferError);
    const winner = this.#log.entries[index]?.hash;
    if (winner) return winner === (await hashId(entry));
    const failure = sent ?? read;
    if (failure) throw failure;
    return false;
  }

  async #acceptLate(ended: readonly string[]): Promise<void> {
    const late = Object.entries(await this.recordsBy(ended))
      .map(
        ([author, records]) => [author, records.filter((record) => !this.accepts(author, record))] as const,
      )
      .filter(([, records]) => records.length > 0);
    if (late.length > 0)
      await this.#appendPlanned(async () => ({ action: { kind: 'keys' }, accept: Object.fromEntries(late) }));
  }
}

// Wires an open profile to every feature. This is the one place where the parts are put together, so none of them
// has to look another up.

import { ProfileStores } from './buckets/profile-stores.ts';
import { Storage } from './buckets/storage.ts';
import type { TransferContext } from './content/content.ts';
import { Contacts, Devices } from './devices/devices.ts';
import { ignoring } from './errors.ts';
import { storeApi } from './host/api.ts';
import { Inbox } from './inbox/inbox.ts';
import { Outbox } from './inbox/outbox.ts';
import { People } from './inbox/people.ts';
import type { ProfileTrust } from './keystore/profile-trust.ts';
import { Links } from './links/links.ts';
import { watch, type WatchListener, type WatchOptions } from './news/watch.ts';
import type { Keystore } from './pki/keystore/keystore.ts';
import { Access, type SignedRecords } from './profile/access.ts';
import { profileApi } from './profile/api.ts';
import type { Profile } from './profile/profile.ts';
import type { OpenedLocker } from './profile/sign-in.ts';
import type { Requests } from './requests/requests.ts';
import type { Search } from './search/search.ts';
import type { SpaceContext } from './space/context.ts';
import { UploadMarks } from './space/gc/upload-marks.ts';
import { recordsBy } from './space/index/authorship.ts';
import { Journal } from './space/index/journal.ts';
import { Space } from './space/space.ts';
import { layout } from './store/layout.ts';
import { deleteBelow } from './store/store.ts';
import { cachedTeamIds } from './teams/log-reader.ts';
import { markReported } from './space/unreported-repair.ts';
import { Teams } from './teams/teams.ts';
import { checkBesideFiles } from './upkeep/check.ts';
import { shareCollector } from './upkeep/collect-shares.ts';
import type { RepairOptions, RepairReport } from './upkeep/repair.ts';
import { Upkeep } from './upkeep/upkeep.ts';
import type { Cancellable } from './util/async.ts';

/**
 * An unlocked profile, with its files, devices, inbox and links. Get one from a {@link Coffer}, and call `close` to
 * drop its keys.
 */
export class Session {
  readonly files: Space;
  readonly storage: Storage;
  readonly access: Access;
  readonly devices: Devices;
  readonly contacts: Contacts;
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  readonly links: Links;
  readonly people: People;
  readonly upkeep: Upkeep;
  readonly teams: Teams;
  /** @internal What opened it, where that was a password or a passkey. */
  locker: OpenedLocker | undefined;
  /** @internal */
  readonly space: SpaceContext;
  /** @internal */
  readonly stores: ProfileStores;
  /** @internal */
  readonly journal: Journal;
  /** @internal */
  readonly profile: Profile;
  readonly #closing = new AbortController();
  readonly #linkBase: string;
  #search: Search | undefined;
  #requests: Requests | undefined;

  /** @internal */
  constructor(profile: Profile, given: TransferContext, deviceName: string, linkBase: string) {
    const transfers = new UploadMarks(profile).marking(given);
    const repair = async (options: RepairOptions = {}): Promise<RepairReport> => {
      const sessionFor = (other: Profile): Session => new Session(other, given, deviceName, linkBase);
      const { repair: repairProfile } = await import('./upkeep/repair.ts');
      const report = await this.teams.repairAfter(() => repairProfile(this, sessionFor, options), options);
      const hasLost = [report, ...(report.teams ?? [])].some(({ missingVersions }) => missingVersions > 0);
      if (hasLost) await (await this.#requestsIfUsed())?.storeAgain();
      await markReported(profile);
      return report;
    };
    const journal = new Journal(profile, deviceName);
    const stores = new ProfileStores(profile, journal);
    const space = { journal, stores, transfers };
    const sharing = { profile, tables: journal, space };
    this.profile = profile;
    this.#linkBase = linkBase;
    this.journal = journal;
    this.stores = stores;
    this.space = space;
    this.files = new Space(space, repair);
    this.storage = new Storage(space, stores);
    this.devices = new Devices(profile, journal, linkBase);
    this.contacts = new Contacts(profile);
    this.people = new People(profile, journal);
    this.outbox = new Outbox(sharing, this.people);
    this.inbox = new Inbox(sharing, this.people);
    this.links = new Links(sharing, linkBase);
    this.upkeep = new Upkeep(space, {
      created: () => [...profile.log.slots.values()][0]!.added,
      checkOthers: (options) => checkBesideFiles(sharing, this.inbox, options),
      shares: shareCollector(sharing, (options) => this.shutRequestsAgain(options)),
      repair,
    });
    const closing = this.#closing.signal;
    this.teams = new Teams(profile, {
      tables: journal,
      people: this.people,
      transfers: given,
      deviceName,
      linkBase,
      closing,
      repairProfile: repair,
    });
    const signed: SignedRecords = {
      catchUp: () => this.journal.sync().catch(ignoring('rolled-back', 'newer-format')),
      sentBy: (slots) => this.outbox.signedBy(slots),
      setAside: () => this.journal.setAside.map(({ id }) => id),
      paused: (task) => this.journal.paused(task),
      signedBy: async (slots) => [...(await recordsBy(this.journal, slots)), ...this.outbox.signedBy(slots)],
    };
    this.access = new Access(profile, signed, this.teams);
  }

  /** The profile's id, which never changes and is not secret. */
  get id(): string {
    return this.profile.id;
  }

  /** An anonymous profile has none. */
  get name(): string | undefined {
    return this.profile.log.name;
  }

  /** The profile's keys and trusted certificates. Its code loads on first use; `coffer/signing` has what works with it. */
  async keystore(): Promise<Keystore> {
    return (await import('./keystore/profile-keystore.ts')).profileKeystore(this.journal);
  }

  /** Search by name and content. Its code loads on first use, and it reads nothing until its `update` is called. */
  async search(): Promise<Search> {
    const { Search } = await import('./search/search.ts');
    this.#search ??= new Search(this.space, this.#closing.signal);
    return this.#search;
  }

  /** Asking others to sign. Its code loads on first use. With no server it fails with `misconfigured`. */
  async requests(): Promise<Requests> {
    const { openRequests } = await import('./requests/open.ts');
    const { profile, journal: tables, files, teams, people, outbox } = this;
    this.#requests ??= openRequests({
      profile,
      tables,
      files,
      teams,
      people,
      outbox,
      linkBase: this.#linkBase,
    });
    return this.#requests;
  }

  /** @internal Shuts the signature requests that a backup has opened again, and returns their number. */
  async shutRequestsAgain(options: Cancellable = {}): Promise<number> {
    return (await (await this.#requestsIfUsed())?.shutAgain(options)) ?? 0;
  }

  /** Upkeep loads the code of signature requests only for a profile that has made one, and can reach them. */
  async #requestsIfUsed(): Promise<Requests | undefined> {
    const [anyRow] = this.journal.rows('requests');
    return anyRow && this.profile.environment.server ? this.requests() : undefined;
  }

  /**
   * Whom this profile trusts, as options for `verify`. Unless `offline` is set, it first looks for certificates that
   * verified people have sent or withdrawn. If that fails, it answers from what is known already.
   *
   * @example const report = await verify(file, await session.trust());
   */
  async trust({ offline = false }: { offline?: boolean | undefined } = {}): Promise<ProfileTrust> {
    if (!offline) await this.inbox.refreshCertificates();
    const { profileTrust } = await import('./keystore/profile-trust.ts');
    return profileTrust(this.journal, this.people.verifiedChains());
  }

  /**
   * The bytes that the profile takes in the store, and the most it may take if there is a limit. Measuring
   * lists every object. With `estimate`, a server answers from its running count, which includes uploads under way.
   */
  usage({ estimate }: { estimate?: boolean | undefined } = {}): Promise<{
    used: number;
    quota?: number | undefined;
  }> {
    return this.profile.call(storeApi.usage, { estimate });
  }

  /**
   * Calls `listener` with the topics that may have changed: once at the start, and then at each change from any device.
   * It reads nothing itself. A listener that fails because the store is out of reach is called again later. The watch
   * resolves when `signal` fires or the session is closed, and rejects with `revoked` or the listener's other errors.
   *
   * @example await session.watch(() => session.files.sync(), { signal });
   */
  watch(listener: WatchListener, options: WatchOptions = {}): Promise<void> {
    const signal = AbortSignal.any([this.#closing.signal, ...(options.signal ? [options.signal] : [])]);
    return watch(this.profile, listener, { ...options, signal }, { knownTeams: () => this.teams.knownIds() });
  }

  /**
   * Deletes the profile and everything in it, for every device. There is no way back. What is in the user's own buckets
   * stays, and can never be read. Teams keep their files, unless this was their only member. It fails with `last-admin`
   * where a team would be left with no admin.
   */
  async deleteProfile(): Promise<void> {
    await this.teams.leaveAll();
    await this.profile.call(profileApi.delete, {});
    await this.clearCache();
    this.close();
  }

  /** Removes what this device has cached of the profile, and with it the device's memory of what it has seen. */
  async clearCache(): Promise<void> {
    const teams = await cachedTeamIds(this.profile);
    for (const prefix of [
      layout.profile(this.id),
      `logs/${this.id}/`,
      `uploads/${this.id}/`,
      `folders/${this.id}/`,
      ...teams.flatMap((team) => [layout.team(team), `uploads/${team}/`, `folders/${team}/`]),
    ]) {
      await deleteBelow(this.profile.environment.cache, prefix);
    }
  }

  /** Drops the keys. Any further use fails with `locked`. */
  close(): void {
    this.#closing.abort();
    this.teams.close();
    this.profile.close();
  }
}

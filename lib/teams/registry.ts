// The store's record of which teams exist, and of who is in each. A log's positions are taken by claim, so of two
// changes at once exactly one wins.

import { CofferError, hasCode, isDamage } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { byContest, claimOnce, winnerOf } from '../store/claim.ts';
import { layout } from '../store/layout.ts';
import { plainRecord, readPlainRecord } from '../store/plain-record.ts';
import { deleteBelow, exists, lastSegment, listAll, type Store } from '../store/store.ts';
import { mapLimit } from '../util/async.ts';
import { equalBytes } from '../util/bytes.ts';
import { RecentMap } from '../util/collections.ts';
import { type Role, StoredEntry, TEAM_LOG } from './entry.ts';
import { unknownTeam } from './errors.ts';
import { EMPTY_LOG, extendTeamLog, type TeamLog } from './log.ts';
import { requireRole } from './members.ts';

/** A log as it was last read, the key of its last entry, and the keys of the entries that were passed over. */
interface Seen {
  log: TeamLog;
  lastKey?: string;
  invalid: Set<string>;
}

/** One profile's list can read twice its limit of teams, with its invitations. That must not push out everyone else's. */
const REMEMBERED_TEAMS = 5 * LIMITS.teams;

/** Teams' logs as they lie in a store. */
export class TeamRegistry {
  readonly #store: Store;
  /** Saves checking old entries again. Every use still asks the store what is new. */
  readonly #seen = new RecentMap<string, Seen>(REMEMBERED_TEAMS);
  /** The readings under way of logs that are not in `#seen`. */
  readonly #firstReadings = new Map<string, Promise<TeamLog>>();
  /** See {@link offer}. */
  readonly #offered = new Map<string, TeamLog>();

  readonly #skipsInvalid: boolean;

  /**
   * With no server, any member can put an entry into the store, so `skipsInvalid` passes over one that is not allowed. A
   * server writes only entries that it has verified, and must stop at one that has been damaged since.
   */
  constructor(store: Store, { skipsInvalid = false } = {}) {
    this.#skipsInvalid = skipsInvalid;
    this.#store = store;
  }

  /**
   * A client with no server hands in a log that it has verified, so that the next {@link find} need not fetch and verify
   * it all again. The log is used only if the store has an entry at each of its positions, and the same last one.
   */
  offer(log: TeamLog): void {
    this.#offered.set(log.id, log);
  }

  /** The team's verified log as the store has it now. It has no entries if there is no such team. */
  async find(team: string): Promise<TeamLog> {
    if (this.hasSeen(team)) return this.#read(team);
    // After a restart all members come back at once, and each would verify the whole log. Those who wait for the first
    // still ask the store themselves, since its listing is older than their requests.
    const first = this.#firstReadings.get(team);
    if (first) {
      await first.catch(() => undefined);
      return this.#read(team);
    }
    const reading = this.#read(team).finally(() => this.#firstReadings.delete(team));
    this.#firstReadings.set(team, reading);
    return reading;
  }

  /** Lists the log from its last known entry on, and verifies what is new. */
  async #read(team: string): Promise<TeamLog> {
    const seen = this.#seenOf(team);
    let { log, lastKey } = seen;
    // Starting at the last known entry shows whether the team is still there.
    const after = lastKey && layout.teamLogEntry(team, log.entries.length - 1);
    const contests = byContest(await listAll(this.#store, layout.teamLog(team), { after }));
    const winner = (index: number): string | undefined =>
      winnerOf(
        (contests.get(layout.teamLogEntry(team, index)) ?? []).filter(({ key }) => !seen.invalid.has(key)),
      )?.key;
    if (lastKey && winner(log.entries.length - 1) !== lastKey) {
      this.#seen.delete(team);
      return this.#read(team);
    }
    const offered = this.#offered.get(team);
    this.#offered.delete(team);
    if (!lastKey && offered?.entries.every((_entry, index) => winner(index))) {
      const key = winner(offered.entries.length - 1)!;
      const { entry } = readPlainRecord(StoredEntry, await this.#store.get(key), TEAM_LOG);
      if (equalBytes(entry, offered.entries.at(-1)!.entry)) {
        log = offered;
        lastKey = key;
      }
    }
    for (let key = winner(log.entries.length); key; key = winner(log.entries.length)) {
      const stored = readPlainRecord(StoredEntry, await this.#store.get(key), TEAM_LOG);
      try {
        log = await extendTeamLog(team, log, stored);
        lastKey = key;
      } catch (error) {
        if (
          !this.#skipsInvalid ||
          !lastKey ||
          !(error instanceof CofferError) ||
          error.code === 'newer-format'
        )
          throw error;
        seen.invalid.add(key);
        // Others have built on this entry, so it was valid once. Going on without it would undo all that follows.
        if (isDamage(error) && !winner(log.entries.length) && winner(log.entries.length + 1)) {
          this.#seen.delete(team);
          throw error;
        }
      }
    }
    if (lastKey) Object.assign(seen, { log, lastKey });
    else this.#seen.delete(team);
    return log;
  }

  /** Like {@link find}, but it gives nothing for a log that cannot be verified, so that one team does not stop work on others. */
  findUndamaged(team: string): Promise<TeamLog | undefined> {
    return this.find(team).catch((error: unknown) =>
      isDamage(error) || hasCode(error, 'newer-format', 'missing-object') ? undefined : Promise.reject(error),
    );
  }

  /** The log of a team in which `profile` has at least the role `least`. An outsider is told that there is no such team. */
  async authorize(team: string, profile: string, least: Role, reading = this.find(team)): Promise<TeamLog> {
    const log = await reading;
    if (!log.profiles.has(profile)) throw unknownTeam();
    requireRole(log.members, profile, least);
    return log;
  }

  /** The keys of the invalid entries that {@link find} has passed over where the next entry of `log` belongs. */
  ignoredAfter({ id, entries }: Pick<TeamLog, 'id' | 'entries'>): string[] {
    const position = layout.teamLogEntry(id, entries.length);
    return [...this.#seenOf(id).invalid].filter((key) => key.startsWith(position));
  }

  /** Stores the last entry of `log`, and says whether it got to its position first. */
  async claimLastEntry(log: TeamLog): Promise<boolean> {
    const { entry, profileEntries } = log.entries.at(-1)!;
    const position = layout.teamLogEntry(log.id, log.entries.length - 1);
    const ignored = this.ignoredAfter({ id: log.id, entries: log.entries.slice(0, -1) });
    if (ignored.length > 0) await this.#store.delete(ignored);
    return claimOnce(this.#store, position, plainRecord({ entry, profileEntries }));
  }

  /** Whether the team's log has been verified already, so that {@link find} costs one listing. */
  hasSeen(team: string): boolean {
    return this.#seen.get(team)?.lastKey !== undefined;
  }

  /** Whether an admin has deleted the team. */
  isDeleted(team: string): Promise<boolean> {
    return exists(this.#store, layout.teamTombstones + team);
  }

  /** Removes a team and all its files, and leaves a tombstone. A marker lets {@link finishRemovals} go on after a crash. */
  async remove(team: string): Promise<void> {
    const { members } = (await this.findUndamaged(team)) ?? EMPTY_LOG;
    await this.#store.put(layout.teamRemovals + team, new Uint8Array(0));
    await this.#store.put(layout.teamTombstones + team, new Uint8Array(0));
    // Without its first entry the team no longer opens, so nobody sees it half deleted.
    await deleteBelow(this.#store, layout.teamLogEntry(team, 0));
    await deleteBelow(this.#store, layout.teamLog(team));
    await mapLimit([...members], 16, ([profile, { invitedBy }]) =>
      this.#store.delete([
        layout.joinedTeams(profile) + team,
        layout.teamInvitations(profile, invitedBy) + team,
      ]),
    );
    await deleteBelow(this.#store, layout.team(team));
    await this.#store.delete([layout.teamRemovals + team]);
  }

  /** Completes the deletions that a crash cut short. A server does this when it starts. */
  async finishRemovals(): Promise<void> {
    for (const { key } of await listAll(this.#store, layout.teamRemovals))
      await this.remove(lastSegment(key));
  }

  #seenOf(team: string): Seen {
    return this.#seen.ensure(team, () => ({ log: EMPTY_LOG, invalid: new Set() }));
  }
}

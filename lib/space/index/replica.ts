// A replica verifies index records and merges them into a state. It remembers which records went in, which is how a
// device notices that one is missing or that the store has gone back in time.

import type * as z from 'zod/mini';
import { CofferError, hasCode, isDamage } from '../../errors.ts';
import { mapLimit, readAhead } from '../../util/async.ts';
import type { Bytes } from '../../util/bytes.ts';
import { ensure } from '../../util/collections.ts';
import { isShared, type SpaceOwner } from '../owner.ts';
import {
  authorOf,
  Commit,
  damagedRecord,
  openPage,
  openRecord,
  type Page,
  type RecordKind,
  Snapshot,
} from './index-record.ts';
import type { IndexStore, Place, RecordName } from './index-store.ts';
import type { Delta } from './model.ts';
import type { PagedMap } from './saved/paged-map.ts';
import { State, type StateSummary } from './state.ts';
import { type SavedTouched, Touched } from './touched.ts';

/** A commit or snapshot that no snapshot seen so far has compacted. The store must still have it. */
export interface LooseRecord extends RecordName {
  by: string;
  follows: string[];
  pages: string[];
  /** For all but a whole snapshot: what it speaks of, and the records that it replaced. */
  partial?: { touched: Touched; folded: readonly string[] } | undefined;
}

/** What must be saved of a replica beside its pages. */
export interface ReplicaSummary {
  state: StateSummary;
  loose: (Omit<LooseRecord, 'partial'> & {
    partial?: { touched: SavedTouched; folded: readonly string[] } | undefined;
  })[];
}

/** A record that failed a check, and so is left out of the tree. */
export interface Fault extends RecordName {
  error: CofferError;
}

/** A record whose hash and signature have been verified. `by` is the slot that signed it. */
interface Opened<T> {
  name: RecordName;
  by: string;
  body: T;
  /** Set if the cache lacks it. */
  uncached: Bytes | undefined;
}

/** Verifying a record takes about as long as merging this many nodes. */
const RECORD_WEIGHT = 10;

const impossibleStamp = ({ kind, id }: RecordName): CofferError =>
  new CofferError('malformed', `The index ${kind} ${id} is dated so late that nothing could follow it.`);

/** What one device has made of the index: the state, and which records went into it. */
export class Replica {
  readonly state: State;
  /** Every record that the state includes. */
  readonly known: State['known'];
  readonly loose = new Map<string, LooseRecord>();
  /** Records that a slot signed after it was revoked, with that slot. */
  readonly refused = new Map<string, string>();
  /** Compacted records and their pages, which the store and the cache no longer need. */
  readonly #replaced: RecordName[] = [];
  readonly #owner: SpaceOwner;
  readonly #indexStore: IndexStore;
  readonly #vouched: Pick<ReadonlySet<string>, 'has'>;
  readonly #vouchedLater = new Set<string>();
  /** How much has been merged since the replica was last saved, or made. A record counts as much as ten nodes. */
  unsaved = 0;
  /** Whether a key has been erased that the saved pages may still hold. */
  hasUnsavedErasure = false;
  /** Whether something has been merged that no record holds. */
  #holdsUnrecorded = false;
  /** The snapshots of which some pages may have been merged, but not all. */
  readonly #halfRead = new Set<string>();

  /** `vouched` are records that count whoever signed them, because this device took them in while they did. */
  constructor(
    owner: SpaceOwner,
    indexStore: IndexStore,
    vouched: Pick<ReadonlySet<string>, 'has'> = new Set(),
    state: State = new State(owner.environment.now),
  ) {
    this.#vouched = vouched;
    this.#owner = owner;
    this.#indexStore = indexStore;
    this.state = state;
    this.known = state.known;
  }

  /** The replica that was saved as `base` and `summary`. */
  static restore(
    owner: SpaceOwner,
    indexStore: IndexStore,
    base: PagedMap,
    summary: ReplicaSummary,
  ): Replica {
    const state = new State(owner.environment.now, base, summary.state);
    const replica = new Replica(owner, indexStore, undefined, state);
    for (const { partial, ...record } of summary.loose)
      replica.loose.set(record.id, {
        ...record,
        partial: partial && { ...partial, touched: new Touched(partial.touched) },
      });
    return replica;
  }

  /** What to save beside the pages. */
  summary(): ReplicaSummary {
    const loose = [...this.loose.values()].map(({ partial, ...record }) => ({
      ...record,
      partial: partial && { ...partial, touched: partial.touched.save() },
    }));
    return { state: this.state.summary(), loose };
  }

  /** Goes on from pages that hold the whole state. */
  rebase(base: PagedMap): void {
    this.state.rebase(base);
    this.unsaved = 0;
    this.hasUnsavedErasure = false;
  }

  /** Lets these records count from now on, whoever signed them. They must still be ingested. */
  vouchFor(records: readonly RecordName[]): void {
    for (const { id } of records) this.#vouchedLater.add(id);
  }

  /** Merges what no record holds yet, as a repair does before it writes its snapshot. */
  applyUnrecorded(delta: Delta): void {
    this.#holdsUnrecorded = true;
    this.state.apply(delta);
  }

  /** Notes that a whole snapshot has made a record of everything in the state. */
  markAllRecorded(): void {
    this.#holdsUnrecorded = false;
    this.#halfRead.clear();
  }

  /** Whether the state holds nothing but the known records. Only then may it be saved, as standing for them. */
  get isFromRecordsAlone(): boolean {
    return !this.#holdsUnrecorded && this.#halfRead.size === 0;
  }

  /** The loose records that no other follows. */
  get heads(): string[] {
    const followed = new Set([...this.loose.values()].flatMap((record) => record.follows));
    return [...this.loose.keys()].filter((id) => !followed.has(id));
  }

  /** Records that others follow, but that were never seen. */
  get gaps(): string[] {
    return [...new Set([...this.loose.values()].flatMap((record) => record.follows))].filter(
      (id) => !this.known.has(id),
    );
  }

  /** Whether the store may still have an erased key, in an older record or in one of two rival snapshots. */
  get holdsErasedKeys(): boolean {
    const loose = [...this.loose.values()];
    return (
      loose.some(({ partial }) => partial?.touched.erases) ||
      loose.filter(({ partial }) => !partial).length > 1
    );
  }

  /** Whether the state holds something from a slot that turned out to have been revoked by then. */
  get hasRevokedRecords(): boolean {
    return [...this.loose.values()].some(({ id, by }) => !this.#counts(id, by));
  }

  /** Merges a commit that has been verified, or that this device has just written. */
  addCommit(id: string, by: string, written: Commit): void {
    const notes = this.#owner.rules?.notesOn(id, by, written);
    const commit = notes ? { ...written, rows: [...written.rows, ...notes] } : written;
    this.state.apply(commit);
    this.known.add(id);
    const partial = { touched: new Touched().add(commit, isShared(this.#owner)), folded: [] };
    this.unsaved += RECORD_WEIGHT + commit.nodes.length + commit.rows.length;
    this.hasUnsavedErasure ||= partial.touched.erases;
    this.loose.set(id, { kind: 'commit', id, by, follows: commit.follows, pages: [], partial });
  }

  /**
   * What a new snapshot holds and replaces. Unless it is `whole`, it adds to the whole snapshot, if there is just
   * one. `folded` lists the records that it replaces, and `only` is the part of the state that a partial snapshot
   * holds.
   */
  planSnapshot(whole: boolean): { follows: string[]; folded: string[]; only?: Delta } {
    const loose = [...this.loose.values()];
    const follows = whole ? [] : loose.filter(({ partial }) => !partial).map(({ id }) => id);
    // Gaps stay out of the list: a device that still has such a commit can then bring it back.
    if (follows.length !== 1) return { follows: [], folded: this.known.list() };
    const replaced = loose.flatMap(({ id, partial }) => (partial ? { id, ...partial } : []));
    return {
      follows,
      folded: [...new Set(replaced.flatMap(({ id, folded }) => [id, ...folded]))],
      only: Touched.current(
        replaced.map(({ touched }) => touched),
        this.state,
      ),
    };
  }

  /**
   * Records that a snapshot has replaced the records in `folded`. Its pages must have been merged into the state
   * already.
   */
  addSnapshot(
    id: string,
    by: string,
    { pages, follows }: Snapshot,
    folded: readonly string[],
    touched: Touched,
  ): void {
    const partial = follows.length > 0 ? { touched, folded } : undefined;
    this.unsaved += RECORD_WEIGHT + folded.length;
    // A whole snapshot does not say what it changes, and is often made because of an erasure.
    this.hasUnsavedErasure ||= !partial || touched.erases;
    if (!this.known.has(id)) this.loose.set(id, { kind: 'snapshot', id, by, follows, pages, partial });
    else this.#replaced.push({ kind: 'snapshot', id }, ...pages.map(pageName));
    this.known.add(id);
    for (const old of folded) {
      const record = this.loose.get(old);
      if (record) for (const name of [record, ...record.pages.map(pageName)]) this.#replaced.push(name);
      this.known.add(old);
      this.loose.delete(old);
    }
  }

  /** Returns, once, the records and pages that snapshots have replaced since the last call. */
  takeReplaced(): RecordName[] {
    return this.#replaced.splice(0);
  }

  /**
   * Takes in those of `names` that are new, and returns the ones that failed. `onUsable` is called once the top
   * folder is right, which may be long before the last page is read.
   */
  async ingest(
    names: readonly RecordName[],
    places: readonly Place[],
    onUsable: () => void,
  ): Promise<Fault[]> {
    const faults: Fault[] = [];
    const recordFault =
      (name: RecordName) =>
      (error: unknown): undefined => {
        if (!isDamage(error) && !hasCode(error, 'newer-format', 'forbidden')) throw error;
        // A team announces a newer format in its log. Otherwise one member's record could stop all the others.
        const isPretence = isShared(this.#owner) && error.code === 'newer-format';
        faults.push({ ...name, error: isPretence ? damagedRecord(name.kind, name.id) : error });
      };
    const openAll = async <T extends Commit | Snapshot>(
      kind: RecordKind,
      schema: z.ZodMiniType<T>,
    ): Promise<Opened<T>[]> => {
      const fresh = names.filter(
        ({ id, kind: listed }) => listed === kind && !this.known.has(id) && !this.#stillRefused(id),
      );
      const opened = await mapLimit(fresh, 16, (name) =>
        this.#open(name, kind, schema, places).catch(recordFault(name)),
      );
      return opened.filter((record) => record !== undefined);
    };
    const folded = new Map<string, string[]>();
    const touched = new Map<string, Touched>();
    const touchedBy = (id: string): Touched => ensure(touched, id, () => new Touched());
    const applyPages = async ({ name, body }: Opened<Snapshot>, pages: string[]): Promise<void> => {
      const fetch = (id: string): Promise<Page | undefined> =>
        this.#readPage(body.key, id, places).catch(recordFault(name));
      for await (const page of readAhead(pages, 4, fetch)) {
        if (!page) continue;
        const possible = this.state.clock.withoutImpossibleStamps(page);
        if (possible !== page) recordFault(name)(impossibleStamp(name));
        this.state.apply(possible);
        this.unsaved += page.nodes.length + page.rows.length;
        if (body.follows.length > 0) touchedBy(name.id).add(possible);
        if (page.folded.length > 0) folded.set(name.id, (folded.get(name.id) ?? []).concat(page.folded));
      }
    };

    const [snapshots, commits] = await Promise.all([
      openAll('snapshot', Snapshot),
      openAll('commit', Commit),
    ]);
    // Until all of a snapshot has been read, the state holds pages of a record that is not known.
    for (const { name } of snapshots) this.#halfRead.add(name.id);
    // The leading pages and the commits come first, because together they make the top folder right.
    for (const snapshot of snapshots)
      await applyPages(snapshot, snapshot.body.pages.slice(0, snapshot.body.lead));
    for (const { name, by, body } of commits) {
      if (this.state.clock.withoutImpossibleStamps(body) === body) this.addCommit(name.id, by, body);
      else recordFault(name)(impossibleStamp(name));
    }
    if (snapshots.length > 0) onUsable();
    await mapLimit(
      commits,
      16,
      async ({ name, uncached }) =>
        uncached && this.known.has(name.id) && this.#indexStore.remember(name, uncached),
    );
    for (const snapshot of snapshots) {
      const { name, by, body, uncached } = snapshot;
      await applyPages(snapshot, body.pages.slice(body.lead));
      // A snapshot with an unreadable page replaces nothing, and is read again at the next sync.
      if (faults.some(({ id }) => id === name.id)) continue;
      if (uncached) await this.#indexStore.remember(name, uncached);
      this.addSnapshot(name.id, by, body, folded.get(name.id) ?? [], touchedBy(name.id));
    }
    for (const id of this.#halfRead) if (this.known.has(id)) this.#halfRead.delete(id);
    // Damage to a record does not matter once a snapshot has replaced it.
    return faults.filter(({ id }) => !this.known.has(id));
  }

  #counts(id: string, by: string): boolean {
    if (!this.#owner.verifyKeyOf(by)) return false;
    return this.#owner.accepts(by, id) || this.#vouched.has(id) || this.#vouchedLater.has(id);
  }

  #stillRefused(id: string): boolean {
    const by = this.refused.get(id);
    return by !== undefined && !this.#counts(id, by);
  }

  async #open<T extends Commit | Snapshot>(
    name: RecordName,
    kind: RecordKind,
    schema: z.ZodMiniType<T>,
    places: readonly Place[],
  ): Promise<Opened<T> | undefined> {
    const { bytes, cached } = await this.#indexStore.read(name, places);
    const author = await authorOf(this.#owner, kind, name.id, bytes);
    if (!this.#counts(name.id, author)) {
      this.refused.set(name.id, author);
      return undefined;
    }
    this.refused.delete(name.id);
    const body = await openRecord(this.#owner, kind, name.id, bytes, author, schema);
    this.#owner.rules?.checkReceived(author, body);
    return { name, by: author, body, uncached: cached ? undefined : bytes };
  }

  async #readPage(key: Bytes, id: string, places: readonly Place[]): Promise<Page> {
    const { bytes, cached } = await this.#indexStore.read(pageName(id), places);
    if (!cached) await this.#indexStore.remember(pageName(id), bytes);
    return openPage(key, id, bytes);
  }
}

/** The name under which the index store knows the page with this hash. */
export const pageName = (id: string): RecordName => ({ kind: 'page', id });

// The reading half of the journal: it keeps a replica up with the store, and knows what is wrong with the stored
// index.

import { CofferError, hasCode } from '../../errors.ts';
import type { SpaceOwner } from '../owner.ts';
import type { Arrival } from './arrivals.ts';
import type { GivenUpRecord } from './given-up.ts';
import { IndexStore, type ListedRecord, type RecordName } from './index-store.ts';
import { LateAcceptance } from './late-acceptance.ts';
import { type Fault, Replica } from './replica.ts';
import { SavedIndex } from './saved/saved-index.ts';
import type { State } from './state.ts';
import { findLostUncovered } from './uncovered.ts';

/** Another device may compact and delete records between our listing and our reading. */
export const SYNC_ROUNDS = 4;

const setAsideError = (): CofferError =>
  new CofferError(
    'set-aside',
    'A removed device or an old password made changes that its removal did not cover, so they are not shown. Accept them if they are yours; a repair discards them.',
  );

/**
 * Reads the index, and reports damage, gaps and rollbacks. It takes no locks; `Journal`, which extends it, runs one
 * operation at a time.
 */
export abstract class IndexReader {
  readonly owner: SpaceOwner;
  readonly indexStore: IndexStore;
  readonly #listeners = new Set<() => void>();
  protected readonly saved: SavedIndex;
  #replica: Replica;
  /** The store's last listing of the index. */
  #listed: ListedRecord[] = [];
  /** The records in that listing that could not be read. */
  #faults: Fault[] = [];
  /** The records that the store has lost, and that count no more because a removal could not name them. */
  #lostUncovered: RecordName[] = [];
  readonly #lateAcceptance: LateAcceptance;
  #loaded = false;

  constructor(owner: SpaceOwner) {
    this.owner = owner;
    this.indexStore = new IndexStore(owner);
    this.#lateAcceptance = new LateAcceptance(owner);
    this.saved = new SavedIndex(owner, () => this.damageFound());
    this.#replica = new Replica(owner, this.indexStore);
  }

  /** The merged files and tables. */
  get state(): State {
    this.owner.root(); // Throws once the owner is locked.
    this.#replica.state.base.checkWhole();
    return this.#replica.state;
  }

  /** The current replica. It is replaced when a revocation takes records out, so do not keep it across a sync. */
  get replica(): Replica {
    return this.#replica;
  }

  /** Why the tree may lack something. While there is any such reason, nothing is compacted or collected. */
  get problems(): CofferError[] {
    return [
      ...this.#faults.map(({ error }) => error),
      ...(this.owner.rules?.problems() ?? []),
      ...(this.setAside.length > 0 ? [setAsideError()] : []),
      ...this.#gaps.map(
        (id) =>
          new CofferError(
            'incomplete',
            `The index record ${id} is missing from the store, so some changes may not show.`,
          ),
      ),
    ];
  }

  /** The records that are damaged, or that others follow but the store lacks. */
  get unreadable(): Omit<GivenUpRecord, 'stamp'>[] {
    const records = new Map<string, GivenUpRecord['kind']>(this.#gaps.map((id) => [id, 'missing']));
    for (const { id, kind } of this.#faults) records.set(id, kind);
    return [...records].map(([id, kind]) => ({ id, kind }));
  }

  get #gaps(): string[] {
    const faulty = new Set(this.#faults.map(({ id }) => id));
    return this.#replica.gaps.filter((id) => !faulty.has(id) && !this.#replica.refused.has(id));
  }

  /** When the changes in loose commits arrived, by the store's last listing. */
  get unrecordedArrivals(): Arrival[] {
    return this.#listed.flatMap(({ kind, id, modified }) => {
      const stamps = kind === 'commit' ? this.#replica.loose.get(id)?.partial?.touched.stampsToDate : [];
      return (stamps ?? []).map((stamp) => ({ stamp, time: modified }));
    });
  }

  /** When the newest snapshot arrived, by the store's last listing. */
  get newestSnapshotTime(): number | undefined {
    const times = this.#listed.filter(({ kind }) => kind === 'snapshot').map(({ modified }) => modified);
    return times.length > 0 ? Math.max(...times) : undefined;
  }

  /** Records in the store that a revoked slot signed and that its revocation did not name. They are not applied. */
  get setAside(): RecordName[] {
    return this.#listed.filter(({ id }) => this.#replica.refused.has(id) && !this.#replica.known.has(id));
  }

  /** Calls `listener` whenever the state or the problems change. Returns the function that stops it. */
  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Whether a page of the saved index has turned out to be damaged. The next load then starts over. */
  protected get isSavedIndexDamaged(): boolean {
    return this.#replica.state.base.isDamaged;
  }

  /**
   * Reads the saved index, and the cached records that came after it, once. A damaged record is dropped from the
   * cache, so that the next pull fetches it.
   */
  protected async loadCache(): Promise<void> {
    if (this.isSavedIndexDamaged) {
      await this.#startOver();
      this.notify();
    }
    if (this.#loaded) return;
    const saved = await this.saved.load(this.indexStore);
    if (saved && this.#replica.state.revision === 0) this.#replica = saved;
    const faults = await this.#replica.ingest(await this.indexStore.list('cache'), ['cache'], () =>
      this.notify(),
    );
    await this.indexStore.forget([...faults, ...this.#replica.takeReplaced()]);
    this.#loaded = true;
    if (this.#replica.known.count() > 0) this.notify();
  }

  /** Takes in what is new in the store. Throws `rolled-back` if it lacks a record that nothing has replaced. */
  protected async pull(): Promise<void> {
    const before = {
      replica: this.#replica,
      known: this.#replica.known.count(),
      problems: this.problems.length,
    };
    let lost: RecordName[] = [];
    for (let round = 0; round < SYNC_ROUNDS; round++) {
      this.#listed = await this.#listStore();
      // After the listing, so that the log knows the author of everything in it.
      await this.owner.refresh();
      if (this.#replica.hasRevokedRecords) await this.#startOver();
      this.#faults = await this.#replica.ingest(this.#listed, ['cache', 'store'], () => this.notify());
      await this.indexStore.forget(this.#replica.takeReplaced());
      const listed = new Set(this.#listed.map(({ id }) => id));
      this.#lostUncovered = await findLostUncovered(this, listed);
      lost = [...this.#replica.loose.values(), ...this.#lostUncovered].filter(({ id }) => !listed.has(id));
      // A listing is not atomic, so what looks lost or missing may just have been compacted. Another round tells.
      const raced =
        this.#faults.some(({ error }) => error.code === 'missing-object') ||
        this.problems.length > before.problems;
      if (lost.length === 0 && !raced) break;
      before.problems = this.problems.length;
    }
    if (
      this.#replica !== before.replica ||
      this.#replica.known.count() !== before.known ||
      this.#faults.length > 0
    )
      this.notify();

    const newer = this.#faults.find(({ error }) => error.code === 'newer-format');
    if (newer) throw newer.error;
    if (lost.length > 0) {
      if (await this.#lateAcceptance.arrives(this.setAside, this.#replica.refused, lost)) return this.pull();
      throw new CofferError(
        'rolled-back',
        'The store has lost changes that this device has seen. It was restored from a backup, or tampered with.',
      );
    }
  }

  async #listStore(): Promise<ListedRecord[]> {
    try {
      return await this.indexStore.list('store');
    } catch (error) {
      // A server that was restored to before this device was added does not know it. The log then says so.
      if (hasCode(error, 'unauthenticated', 'revoked')) await this.owner.refresh();
      throw error;
    }
  }

  /**
   * Merges the uncovered records that the last pull missed, if their author `isWanted`, and returns the others. The store
   * counts as rolled back until a snapshot holds them.
   */
  protected async mergeLostUncovered(isWanted: (author: string) => boolean): Promise<RecordName[]> {
    const records = this.#lostUncovered.filter(({ id }) => isWanted(this.#replica.refused.get(id)!));
    const merged = new Set(records);
    this.#lostUncovered = this.#lostUncovered.filter((record) => !merged.has(record));
    this.#replica.vouchFor(records);
    await this.indexStore.forget(await this.#replica.ingest(records, ['cache'], () => undefined));
    return this.#lostUncovered;
  }

  /** Copies the unreadable records out of the index, so that {@link deleteReplaced} loses nothing. */
  protected async setFaultsApart(): Promise<void> {
    for (const fault of this.#faults) await this.indexStore.setApart(fault);
  }

  /** Deletes from the store what a new snapshot has replaced, the records that it had to go without, and those to `discard`. */
  protected async deleteReplaced(discard: readonly RecordName[]): Promise<void> {
    const replica = this.#replica;
    const replaced = replica.takeReplaced();
    // These were replaced earlier, by a device that stopped before it had deleted them.
    const leftOver = this.#listed.filter(({ id }) => replica.known.has(id) && !replica.loose.has(id));
    const obsolete = [...replaced, ...leftOver, ...this.#faults, ...discard];
    const byId = new Map(obsolete.map((name) => [name.id, name]));
    await this.indexStore.delete([...byId.values()]);
    await this.indexStore.forget(replaced);
    this.#faults = [];
    this.#listed = this.#listed.filter(({ id }) => replica.refused.has(id) && !byId.has(id));
  }

  /** Forgets all that was read, and starts again from the cache. */
  protected async reset(): Promise<void> {
    this.#faults = [];
    this.#listed = [];
    this.#lostUncovered = [];
    await this.#startOver();
    this.notify();
  }

  /** A merge cannot be undone, so dropping a record means merging all the others again. */
  async #startOver(): Promise<void> {
    await this.saved.discard();
    const replica = new Replica(this.owner, this.indexStore);
    await replica.ingest(await this.indexStore.list('cache'), ['cache'], () => undefined);
    this.#replica = replica;
    this.restarted();
  }

  /** Called when the replica has been made anew, and so lacks whatever was not in a record. */
  protected abstract restarted(): void;

  /** Called, in the middle of a read, when a page of the saved index fails. */
  protected abstract damageFound(): void;

  protected notify(): void {
    for (const listener of this.#listeners) listener();
  }
}

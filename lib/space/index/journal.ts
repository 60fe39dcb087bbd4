// The journal is the one way to change a space's index. Devices never overwrite: each adds commits, merges the
// others', and now and then compacts them all into a snapshot. A change counts once its commit is in the store and
// the owner's log, read afterwards, still accepts its author.

import { randomSecret } from '../../crypto/random.ts';
import { hasCode, ignoring, isOutOfReach } from '../../errors.ts';
import { MiB } from '../../limits.ts';
import { Limiter, mapLimit } from '../../util/async.ts';
import type { Bytes } from '../../util/bytes.ts';
import { batches } from '../../util/collections.ts';
import { acrossTabs } from '../../util/locks.ts';
import { isShared, may, type SpaceOwner } from '../owner.ts';
import { trashedByRace, undoDeletion } from '../races.ts';
import type { Tables } from '../table.ts';
import { ARRIVALS, mergedByDay } from './arrivals.ts';
import { dueCompaction } from './compaction.ts';
import { Draft } from './draft.ts';
import { GIVEN_UP } from './given-up.ts';
import { IndexReader } from './index-reader.ts';
import {
  type Commit,
  type Page,
  type RecordKind,
  sealPage,
  sealRecord,
  type Snapshot,
} from './index-record.ts';
import type { RecordName } from './index-store.ts';
import { deltaOf, estimatedSize, type NodeRecord, type Row } from './model.ts';
import type { OfflineQueue } from './offline-queue.ts';
import { pagesOf } from './pages.ts';
import { pageName, type Replica } from './replica.ts';
import type { MapView } from './saved/overlay.ts';
import { Touched } from './touched.ts';

/** A larger draft is split into several commits. */
const COMMIT_BYTES = 16 * MiB;

interface CompactOptions {
  repair?: boolean;
  whole?: boolean;
  /** Records that are set aside, and that are to be deleted along with those that the snapshot replaces. */
  discard?: readonly RecordName[];
  /** The replica that holds a repair's work. If a revocation has replaced it, nothing is written. */
  of?: Replica;
}

/**
 * Keeps one device's replica and the store in step. Its operations run one at a time, in the order in which they
 * were called.
 */
export class Journal extends IndexReader implements Tables {
  /** Set on a device that goes on working without the network. */
  offlineQueue: OfflineQueue | undefined;
  readonly #device: string;
  readonly #queueing = new Limiter(1);
  #unreachable = false;
  readonly #mutex = new Limiter(1);

  constructor(owner: SpaceOwner, device: string) {
    super(owner);
    this.#device = device.slice(0, 200);
  }

  /** The rows of one table, by key. */
  rows(table: string): MapView<Row> {
    return this.state.table(table);
  }

  /** Whether the last sync failed because the store was out of reach. */
  get unreachable(): boolean {
    return this.#unreachable;
  }

  /** Runs `task` while this device, in any tab, commits and compacts nothing. */
  paused<T>(task: () => Promise<T>): Promise<T> {
    return this.#writing('exclusive', task);
  }

  /** Reads what this device has cached. It makes no request. */
  load(): Promise<void> {
    return this.#mutex.run(async () => {
      await this.#mending(() => this.loadCache());
      await this.#saveIfDue();
    });
  }

  /** Throws `rolled-back` if the store has lost something that this device has seen; the state keeps it. */
  sync(): Promise<void> {
    return this.#mutex.run(async () => {
      await this.#sync();
      // Someone who may no longer write can still read. Their changes stay in the queue until they are rescued.
      if (this.offlineQueue?.waiting.size && may(this.owner, 'write'))
        await this.#locked('shared', () => this.#commitOfflineQueue()).catch(ignoring('forbidden'));
      await this.#saveIfDue();
    });
  }

  /**
   * For a repair: takes in the lost records that a removal could not name, which counted when this device read them.
   * It returns those that it left out because their author is not wanted.
   */
  takeInLostUncovered(isWanted: (author: string) => boolean = () => true): Promise<RecordName[]> {
    return this.#mutex.run(() => this.mergeLostUncovered(isWanted));
  }

  /** Syncs, lets `edit` fill a draft, and commits it. When this returns, the change is in the store. */
  change<T>(edit: (draft: Draft) => T): Promise<T> {
    return this.#writing('shared', async () => {
      await this.#sync();
      await this.#commitOfflineQueue();
      const { items, result } = await this.#mending(async () => {
        if (this.isSavedIndexDamaged) await this.#sync();
        const draft = this.#draft();
        const result = edit(draft);
        // The edit may have caught the error, and gone on with half an answer.
        this.state.base.checkWhole();
        return { items: draft.items, result };
      });
      await this.#commit(items);
      return result;
    });
  }

  /**
   * Like {@link change}, but with an offline queue the change shows at once and waits there while the store is out of reach.
   * It is only for changes that name no new content and free none.
   */
  async changeOrQueue<T>(edit: (draft: Draft) => T): Promise<T> {
    const { offlineQueue } = this;
    if (!offlineQueue) return this.change(edit);
    if (!this.#unreachable) {
      try {
        return await this.change(edit);
      } catch (error) {
        if (!isOutOfReach(error)) throw error;
      }
    }
    this.owner.rules?.require('write');
    // This does not take the mutex, which a sync that is failing slowly may hold.
    return this.#queueing.run(async () => {
      const draft = this.#draft();
      const result = edit(draft);
      const delta = deltaOf(draft.items);
      await offlineQueue.add(draft.stamp(), delta);
      this.state.apply(delta);
      this.notify();
      return result;
    });
  }

  /**
   * Replaces all commits and snapshots with one snapshot, which also erases the keys of deleted versions.
   * Unless `whole`, it replaces only what has come since the last whole snapshot, which costs no more than that does.
   * With `repair`, what this device knows is written even though the store is damaged or has gone back in time.
   * It says whether it wrote the snapshot.
   */
  compact({ repair = false, whole = true, discard = [], of }: CompactOptions = {}): Promise<boolean> {
    return this.#writing('shared', async () => {
      await this.#sync().catch(repair ? ignoring('rolled-back') : undefined);
      this.owner.rules?.require('manage');
      if (!repair && this.problems.length > 0) return false;
      const replica = this.replica;
      if (of && of !== replica) return false;
      const notes = await this.#notesBeforeCompacting();
      const { follows, folded, only } = replica.planSnapshot(whole);
      for (const note of notes) only?.rows.push(note);
      const key = randomSecret();
      const { pages, lead } = pagesOf(replica.state, folded, only);
      const ids = await this.#writePages(key, pages);
      // A snapshot would pass off a revoked slot's changes as this device's own.
      await this.owner.refresh();
      if (replica.hasRevokedRecords) return false;
      const snapshot = { key, pages: ids, lead, follows };
      const { id, by } = await this.#publish('snapshot', snapshot);
      replica.addSnapshot(id, by, snapshot, folded, only ? new Touched().add(only) : new Touched());

      // Only now that the snapshot is safe in the store may its sources go.
      await this.deleteReplaced(discard);
      if (!only) replica.markAllRecorded();
      await this.#saveIfDue();
      this.notify();
      return true;
    });
  }

  /** Compacts the index, and saves it on the device, if enough has gathered. After a failure the next change tries again. */
  async compactIfDue(): Promise<void> {
    const due = may(this.owner, 'manage') && dueCompaction(this.replica);
    if (due) await this.compact({ whole: due === 'whole' }).catch(() => undefined);
    await this.#mutex.run(() => this.#saveIfDue()).catch(() => undefined);
  }

  /** Changes that wait in the offline queue are in the state, but in no record, so they hold up a save. */
  async #saveIfDue(): Promise<void> {
    if (this.isSavedIndexDamaged) return;
    if (!this.offlineQueue?.waiting.size) await this.saved.saveIfDue(this.replica);
    await this.saved.discardIfErased(this.replica);
  }

  /** Runs `task` once more if it meets damage in the saved index. It must begin by loading, which mends that. */
  #mending<T>(task: () => Promise<T>): Promise<T> {
    return task().catch((error: unknown) =>
      hasCode(error, 'cache-damaged') ? task() : Promise.reject(error),
    );
  }

  /** A synchronous read cannot wait for the rebuilding, so it begins now, and subscribers hear when it is done. */
  protected override damageFound(): void {
    this.load().catch(() => undefined);
  }

  protected override restarted(): void {
    for (const delta of this.offlineQueue?.waiting.values() ?? []) this.state.apply(delta);
  }

  /** Adds to the state what would be lost with the records that a snapshot replaces, and returns those rows. */
  async #notesBeforeCompacting(): Promise<Row[]> {
    await this.setFaultsApart();
    const draft = this.#draft();
    for (const { id, kind } of this.unreadable) draft.setRow(GIVEN_UP, id, kind);
    const arrivals = mergedByDay(this.unrecordedArrivals, isShared(this.owner));
    for (const { stamp, time } of arrivals) draft.setRow(ARRIVALS, stamp, time);
    const delta = deltaOf(draft.items);
    if (this.unreadable.length > 0) this.replica.applyUnrecorded(delta);
    else this.state.apply(delta);
    return delta.rows;
  }

  /** Seals and stores a snapshot's pages, and returns their names in order. */
  #writePages(key: Bytes, pages: readonly Page[]): Promise<string[]> {
    return mapLimit(pages, 4, async (page) => {
      const { id, bytes } = await sealPage(key, page);
      await this.indexStore.write(pageName(id), bytes);
      return id;
    });
  }

  #draft(): Draft {
    return new Draft(this.state, this.owner.environment.now(), this.#device, this.owner.rules?.stampTag());
  }

  #locked<T>(mode: LockMode, task: () => Promise<T>): Promise<T> {
    return acrossTabs(`coffer/writing/${this.owner.id}`, mode, task);
  }

  #writing<T>(mode: LockMode, task: () => Promise<T>): Promise<T> {
    return this.#mutex.run(() => this.#locked(mode, task));
  }

  async #commit(items: readonly (NodeRecord | Row)[]): Promise<void> {
    for (const batch of batches(items, COMMIT_BYTES, estimatedSize)) {
      const time = this.owner.rules && Math.floor(this.owner.environment.now());
      const commit = { ...deltaOf(batch), follows: this.replica.heads, time };
      const { id, by } = await this.#publish('commit', commit);
      // The commit is in the store, so damage in the saved index must not make the change look failed.
      await this.#mending(async () => {
        await this.loadCache();
        // A rebuilt replica may have it already, even in another tab's snapshot. Added again, it would look lost.
        if (!this.replica.known.has(id)) this.replica.addCommit(id, by, commit);
      });
      this.notify();
    }
  }

  async #commitOfflineQueue(): Promise<void> {
    const waiting = [...(this.offlineQueue?.waiting ?? [])];
    if (waiting.length === 0) return;
    for (const [key, { nodes, rows }] of waiting) {
      await this.#commit([...nodes, ...rows]);
      await this.offlineQueue!.remove(key);
    }
    const draft = this.#draft();
    // Another device may have deleted what this one moved while it was offline.
    const queuedNodes = waiting.flatMap(([, { nodes }]) => nodes);
    undoDeletion(draft, trashedByRace(draft.tree, queuedNodes));
    await this.#commit(draft.items);
  }

  /** Writes a record, then reads the log again: the record counts only if its slot was not revoked first. */
  async #publish(kind: RecordKind, body: Commit | Snapshot): Promise<{ id: string; by: string }> {
    const { owner } = this;
    for (;;) {
      await owner.prepareToWrite();
      const by = owner.slot.id;
      owner.rules?.checkOwn(by, body);
      const { id, bytes } = await sealRecord(owner, kind, body);
      await this.indexStore.write({ kind, id }, bytes);
      await owner.refresh().catch((error: unknown) => {
        if (!hasCode(error, 'revoked', 'not-a-member') || !owner.accepts(by, id)) throw error;
      });
      // Otherwise this very session changed its password or its role meanwhile, and signs again as what it is now.
      if (owner.accepts(by, id)) return { id, by };
    }
  }

  #sync(): Promise<void> {
    return this.#mending(() => this.#syncOnce());
  }

  async #syncOnce(): Promise<void> {
    await this.loadCache();
    const waitedBefore = [...(this.offlineQueue?.waiting.keys() ?? [])];
    const queued = (await this.offlineQueue?.read()) ?? [];
    for (const delta of queued) this.state.apply(delta);
    if (queued.length > 0) this.notify();
    try {
      await this.pull();
      // What has left the queue of someone who may not write was not committed by another tab, but given up.
      if (!may(this.owner, 'write') && waitedBefore.some((key) => !this.offlineQueue!.waiting.has(key))) {
        await this.reset();
        await this.pull();
      }
      this.#unreachable = false;
    } catch (error) {
      this.#unreachable = isOutOfReach(error);
      throw error;
    }
  }

  /** Forgets the records read so far, after the cache has been replaced. The next sync reads them afresh. */
  reload(): Promise<void> {
    return this.#mutex.run(() => this.reset());
  }
}

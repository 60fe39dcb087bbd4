// Writing what this device knows over an index that is damaged or has gone back in time.

import type { Content } from '../content/content.ts';
import { CofferError, hasCode, ignoring, isDamage } from '../errors.ts';
import { namesBelow } from '../store/store.ts';
import { ensure } from '../util/collections.ts';
import type { SpaceContext } from './context.ts';
import { Draft } from './index/draft.ts';
import { givenUpRecords } from './index/given-up.ts';
import { SYNC_ROUNDS } from './index/index-reader.ts';
import type { RecordName } from './index/index-store.ts';
import type { Journal } from './index/journal.ts';
import { type Delta, deltaOf, isLive } from './index/model.ts';
import { Replica } from './index/replica.ts';
import { trialReplica } from './index/trial.ts';
import { lostVersionsTable } from './lost-versions.ts';
import { isAnythingOnlySetAside, noteDiscarded, readsBack, setAsideCopies } from './set-aside.ts';

type IsStored = (content: Content) => Promise<boolean>;

/** Tells whether all objects of some content are there. It lists each store once. */
function presenceCheck(space: SpaceContext): IsStored {
  const { stores } = space;
  const listings = new Map<string | undefined, Promise<Set<string>>>();
  return async ({ store: id, parts }) => {
    const { store, prefix } = stores.get(id);
    const objects = await ensure(listings, id, () => namesBelow(store, prefix));
    return parts.every(({ object }) => objects.has(object));
  };
}

/**
 * A restored backup has each version where it lay then. Where this device knows of a later move or repacking whose
 * objects are not there, and the earlier ones are, the version is pointed back. Returns those changes, and the number
 * of `undecided` versions, whose earlier place may yet turn up.
 */
async function planPointingBack(
  space: SpaceContext,
  isStored: IsStored,
): Promise<{ changes: Delta; undecided: number }> {
  const { journal } = space;
  const { owner, indexStore, state } = journal;
  const stored = trialReplica(owner, journal.replica.known);
  const faults = await stored.ingest(await indexStore.list('store'), ['store'], () => undefined);
  const isIndexWhole = faults.length === 0 && stored.gaps.length === 0 && stored.known.count() > 0;
  const copyOf = await setAsideCopies(journal);
  const draft = new Draft(state, owner.environment.now(), '');
  let undecided = 0;
  for (const node of state.tree.all()) {
    for (const version of node.versions?.filter(isLive) ?? []) {
      if (!version.body.moved) continue;
      const earlier = stored.state.tree.get(node.id)?.versions?.find(({ id }) => id === version.id)?.body;
      if (earlier?.moved === version.body.moved) continue;
      // A version that a whole index does not have was written after the backup.
      const isNewer = !earlier && isIndexWhole;
      const copy = copyOf(node.id, version);
      if ((isNewer && !copy) || (await isStored(version.body.content))) continue;
      const pointBackTo = (body: typeof version.body): void =>
        void draft.amend(node, { versions: [{ ...version, body: { ...body, moved: draft.stamp() } }] });
      if (earlier && (await isStored(earlier.content))) pointBackTo(earlier);
      else if (copy && (await readsBack(space, copy))) pointBackTo({ ...version.body, content: copy });
      else if (!isNewer) undecided++;
    }
  }
  return { changes: deltaOf(draft.items), undecided };
}

/** Notes, for the repair's snapshot, which versions in the owner's own store lack their content. Returns their number. */
async function noteLostVersions(journal: Journal, isStored: IsStored): Promise<number> {
  const { owner, state } = journal;
  const table = lostVersionsTable(journal);
  const draft = new Draft(state, owner.environment.now(), '', owner.rules?.stampTag());
  let count = 0;
  for (const node of state.tree.all()) {
    for (const { id, body } of node.versions?.filter(isLive) ?? []) {
      const isLost = body.content.store === undefined && !(await isStored(body.content));
      table.stage(draft, id, isLost ? true : undefined);
      if (isLost) count++;
    }
  }
  journal.replica.applyUnrecorded(deltaOf(draft.items));
  return count;
}

const unfinishedRestore = (versions: number): CofferError =>
  new CofferError(
    'needs-force',
    `The restore may not have finished: the store does not show where it keeps ${versions === 1 ? '1 version' : `${versions} versions`}, and writing the list of files now could lose that for good. Removed devices and links are shut again already. Let the restore finish and repair again, or force the repair if it has finished.`,
  );

const setAsideHoldsFiles = (): CofferError =>
  new CofferError(
    'needs-force',
    'The changes that are set aside hold the only way to some files, keys or signatures, so nothing was discarded. Accept them to keep those, or force the repair to lose them.',
  );

/** Puts back into the index those records that a repair set apart and that can be read again. Returns their number. */
export async function recoverGivenUp(journal: Journal): Promise<number> {
  const { owner, indexStore } = journal;
  const recovered: string[] = [];
  for (const { id, kind } of givenUpRecords(journal.state, journal.replica.known)) {
    if (kind === 'missing') continue;
    const trial = new Replica(owner, indexStore);
    const faults = await trial.ingest([{ kind, id }], ['set-apart', 'store'], () => undefined);
    if (faults.length > 0 || !trial.known.has(id)) continue;
    try {
      await indexStore.write(
        { kind, id },
        (await indexStore.read({ kind, id }, ['set-apart', 'store'])).bytes,
      );
      recovered.push(id);
    } catch (error) {
      // Another device has recovered it just now.
      if (!isDamage(error)) throw error;
    }
  }
  if (recovered.length === 0) return 0;
  await journal.sync().catch(ignoring('rolled-back'));
  await indexStore.deleteSetApart(recovered);
  return recovered.length;
}

/**
 * Gives the function that passes on to `to` all that `from` knows, although `to` cannot read records that were sealed on
 * the other side of a fork. A second call copies again only if a revocation has made the replica anew.
 */
export function carrier(from: Journal, to: Journal): () => Promise<void> {
  let filled: Replica | undefined;
  return async () => {
    await to.sync();
    if (to.replica === filled) return;
    filled = to.replica;
    filled.applyUnrecorded({ nodes: [...from.state.tree.all()], rows: from.state.rows() });
    for (const id of from.replica.known.list()) filled.known.add(id);
  };
}

/** Says whether `work` failed because the store has gone back in time. Any other failure is passed on. */
export const isRolledBack = (work: Promise<unknown>): Promise<boolean> =>
  work.then(
    () => false,
    (error: unknown) => hasCode(error, 'rolled-back') || Promise.reject(error),
  );

interface IndexRepairOptions {
  /** The records that are set aside and are to go. The user must have had the chance to accept them. */
  discard: readonly RecordName[];
  force: boolean;
  /** After a fork, what {@link carrier} gave. */
  carryOver?: (() => Promise<void>) | undefined;
}

/** What a repair of the index could not mend. */
export interface IndexRepair {
  /** Index records that could not be read. They are kept apart, in case they can be later. */
  givenUp: number;
  /** Versions in the profile's own store whose content is not there. */
  missingVersions: number;
}

/**
 * Replaces the stored index with one snapshot of all that this device knows or can read. Unless `force`, it fails with
 * `needs-force` where that could lose a file which an unfinished restore has yet to bring, or which only the
 * records that are set aside hold.
 */
export async function repairIndex(space: SpaceContext, options: IndexRepairOptions): Promise<IndexRepair> {
  for (let round = 0; round < SYNC_ROUNDS; round++) {
    const report = await tryRepair(space, options);
    if (report) return report;
  }
  throw new CofferError('busy', 'Another request is changing the same thing. Try again in a minute.');
}

/** Gives nothing if an author was shut out meanwhile. That makes the replica anew, without what no record holds yet. */
async function tryRepair(
  space: SpaceContext,
  { discard, force, carryOver }: IndexRepairOptions,
): Promise<IndexRepair | undefined> {
  const { journal } = space;
  await journal.sync().catch(ignoring('rolled-back'));
  await recoverGivenUp(journal);
  await carryOver?.();
  const { replica } = journal;
  await journal.takeInLostUncovered();
  const isStored = presenceCheck(space);
  const mustAsk = discard.length > 0 && !force;
  if (mustAsk && (await isAnythingOnlySetAside(journal, isStored))) throw setAsideHoldsFiles();
  const { changes, undecided } = await planPointingBack(space, isStored);
  // The snapshot replaces the backup's records, which alone hold the keys to the objects as the backup has them.
  if (undecided > 0 && !force) throw unfinishedRestore(undecided);
  journal.replica.applyUnrecorded(changes);
  const missingVersions = await noteLostVersions(journal, isStored);
  await noteDiscarded(journal, discard);
  const givenUp = journal.unreadable.length;
  const isWritten = await journal.compact({ repair: true, discard, of: replica });
  return isWritten ? { givenUp, missingVersions } : undefined;
}

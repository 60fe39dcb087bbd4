// One garbage collection, step by step. An automatic one deletes only known garbage: what a signed record has given
// up, and what this device began and abandoned. An explicit one also deals with the objects that the index does not
// name, as `unexplained.ts` describes.

import { storageName, type TransferOptions } from '../../content/content.ts';
import { type ErrorData, hasCode, ignoring, toCofferError } from '../../errors.ts';
import { GRACE } from '../../limits.ts';
import { checkSignal } from '../../util/async.ts';
import { sum } from '../../util/collections.ts';
import type { SpaceContext } from '../context.ts';
import { recoverGivenUp } from '../repair.ts';
import { eraseVersions } from './erase.ts';
import {
  dropStalePins,
  type Inventory,
  requireIntactIndex,
  scheduleAbandoned,
  takeInventory,
} from './inventory.ts';
import { sweepPendingDeletes } from './pending-deletes.ts';
import { repack } from './repack.ts';
import { expireTrash, expireVersions, type IsStored, type Retention, type Times } from './retention.ts';
import { sweepTextPacks, tidyTextPacks } from './text.ts';
import {
  findUnexplained,
  forgetExplained,
  hasNotes,
  noteAndDelete,
  tooMuchUnexplained,
  type Unexplained,
} from './unexplained.ts';

export interface CollectOptions extends TransferOptions {
  /** Go on even where more than a tenth of the stored bytes is unexplained. The 8 days of waiting still hold. */
  force?: boolean | undefined;
}

/** What a collection freed, and what it had to leave. */
export interface CollectReport {
  /** In bytes. */
  freed: number;
  /** Versions that the retention setting let go. */
  versions: number;
  /** Sparse packs that were written again. */
  packs: number;
  /** Expired links that were removed. */
  links: number;
  /** Objects that the index does not name, and that are still there. An automatic collection does not count them. */
  unexplained: number;
  /** What had to be left: a bucket that is down, a damaged pack, or (`needs-force`) too much that is unexplained. */
  skipped: ErrorData[];
}

/** What became of the links, and which parcels nothing holds. */
export interface CollectedShares {
  links: number;
  freed: number;
  unheld: Unexplained[];
  /** Of all the owner's parcels. */
  parcelBytes: number;
}

/** Clears up what the owner has shared. A space knows nothing of links and parcels, so its opener supplies this. */
export interface ShareCollector {
  removeExpired(expiredBefore: number, options: TransferOptions): Promise<CollectedShares>;
  discardParcel(parcel: string): Promise<void>;
}

/** The user's own buckets that can be reached. The others are added to `skipped`. */
async function bucketInventories(
  space: SpaceContext,
  options: TransferOptions,
  skipped: ErrorData[],
): Promise<Inventory[]> {
  const { stores } = space;
  const inventories: Inventory[] = [];
  for (const id of stores.bucketIds()) {
    try {
      inventories.push(await takeInventory(space, id, options));
    } catch (error) {
      if (hasCode(error, 'cancelled', 'locked')) throw error;
      const { code, message } = toCofferError(error);
      skipped.push({ code, message: `The storage "${storageName(id)}" was left as it is. ${message}` });
    }
  }
  return inventories;
}

/**
 * Erases what the retention setting lets go, and finishes permanent deletes that were cut off. Returns the number
 * of versions erased. The setting is read after each sync, because another device may just have lengthened it.
 */
async function applyRetention(
  space: SpaceContext,
  retention: () => Retention,
  times: Times,
  isStored: IsStored,
): Promise<number> {
  const { journal } = space;
  await journal.change((draft) => {
    requireIntactIndex(journal);
    const { trashDays } = retention();
    if (trashDays) expireTrash(journal, draft, trashDays, times);
  });
  return eraseVersions(space, (draft) => {
    requireIntactIndex(journal);
    const { versionDays } = retention();
    if (versionDays) expireVersions(journal, draft, versionDays, times, isStored);
  });
}

const bytesIn = (inventories: readonly Inventory[]): number =>
  sum(inventories, ({ objects }) => sum(objects.values(), ({ size }) => size));

/**
 * An `automatic` collection is the more cautious. It keeps a repacked pack until the next run, because a download may
 * still be reading it, and an expired link for 8 days, so that its owner can still see it. It does not look through the
 * user's own buckets, because this index may be a backup's, which does not know all that they hold.
 */
export async function collect(
  space: SpaceContext,
  shares: ShareCollector,
  retention: () => Retention,
  { automatic, force, ...options }: CollectOptions & { automatic: boolean },
): Promise<CollectReport> {
  const { journal } = space;
  await journal.sync();
  journal.owner.rules?.require('manage');
  requireIntactIndex(journal);
  // A record that has become readable again may name objects that would otherwise look unused.
  await recoverGivenUp(journal);
  const report: CollectReport = { freed: 0, versions: 0, packs: 0, links: 0, unexplained: 0, skipped: [] };
  const home = await takeInventory(space, undefined, options);
  const inventories = [home, ...(automatic ? [] : await bucketInventories(space, options, report.skipped))];
  const times = { store: home.now, device: journal.owner.environment.now() };
  // A restore does not set the user's own buckets back, and an automatic collection does not list them.
  const isStored: IsStored = ({ store, parts }) =>
    store !== undefined || parts.every(({ object }) => home.objects.has(object));

  // Known garbage goes first, which makes room for repacking in a profile that is at its quota.
  report.versions = await applyRetention(space, retention, times, isStored);
  checkSignal(options.signal);
  await scheduleAbandoned(journal, inventories);
  if (!automatic) await dropStalePins(journal, inventories);
  await sweepPendingDeletes(space, { deferred: true });

  const inventoriesLeft: Inventory[] = [];
  for (const inventory of inventories) {
    const { packs, written, faults } = await repack(space, inventory, {
      ...options,
      deferDeletes: automatic,
    });
    const left = await takeInventory(space, inventory.id, options);
    const gone = sum(inventory.objects, ([name, { size }]) => (left.objects.has(name) ? 0 : size));
    inventoriesLeft.push(left);
    report.freed += Math.max(0, gone - written);
    report.packs += packs;
    report.skipped.push(...faults.map((fault) => fault.toJSON()));
  }

  await tidyTextPacks(journal).catch(ignoring('quota-exceeded'));
  report.freed += await sweepTextPacks(journal, automatic ? undefined : home.now);

  const expiredBefore = Math.min(times.store, times.device) - (automatic ? GRACE : 0);
  const { links, freed, unheld, parcelBytes } = await shares.removeExpired(expiredBefore, options);
  report.links = links;
  report.freed += freed;

  // Even an automatic collection withdraws the notes on objects that the index explains again.
  if (!automatic || hasNotes(journal)) {
    const found = await findUnexplained(journal, inventoriesLeft, unheld);
    await forgetExplained(journal, found, inventoriesLeft);
    if (!automatic) {
      const refusal = force ? undefined : tooMuchUnexplained(found, bytesIn(inventoriesLeft) + parcelBytes);
      const deleted = refusal ? [] : await noteAndDelete(space, found, home.now);
      for (const { kind, name } of deleted) if (kind === 'parcel') await shares.discardParcel(name);
      if (refusal) report.skipped.push(refusal.toJSON());
      report.freed += sum(deleted, ({ size }) => size);
      report.unexplained = found.length - deleted.length;
    }
  }
  return report;
}

import { isPacked, type Machinery, ObjectName, type TransferOptions } from '../content/content.ts';
import { sealedLength } from '../crypto/part.ts';
import { type CofferError, hasCode, isDamage } from '../errors.ts';
import { DAY, GRACE, KiB } from '../limits.ts';
import type { Journal } from '../space/journal.ts';
import { contentsIn, noteObjects, pinTable, sweepLitter, usedObjects } from '../storage/litter.ts';
import { type Moving, relocate, versionsIn } from '../storage/move.ts';
import { Shelves } from '../storage/shelves.ts';
import { storeTime } from '../store/clock.ts';
import { layout } from '../store/layout.ts';
import { lastSegment, listAll, type ObjectInfo } from '../store/store.ts';
import type { Cancellable } from '../util/async.ts';
import { ensure, sum } from '../util/collections.ts';

/** A pack is written again when less than half of it is in use, and that saves at least this much. */
const WORTH_REPACKING = 16 * KiB;

/**
 * For what only a crash leaves, and what a device that merely sleeps could not do without when it wakes: the pinned
 * copies of a move, and the pages of a snapshot that is still to be published.
 */
const LONG_GRACE = 730 * DAY;

/** One store's content objects, by name, and its time just before they were listed. */
export interface Stock {
  id: string | undefined;
  now: number;
  objects: Map<string, ObjectInfo>;
}

export async function takeStock(
  journal: Journal,
  id: string | undefined,
  options: Cancellable,
): Promise<Stock> {
  const { store, prefix } = Shelves.of(journal).at(id);
  // Beside the pages, where even a profile that is over its quota may write.
  const now = await storeTime(store, layout.pages(journal.profile.id));
  const listed = await listAll(store, prefix, options);
  const own = listed.filter(({ key }) => ObjectName.safeParse(key.slice(prefix.length)).success);
  return { id, now, objects: new Map(own.map((object) => [lastSegment(object.key), object])) };
}

export function needWholeIndex({ problems }: Journal): void {
  if (problems[0]) throw problems[0];
}

/** Deletes the objects that no version names and that are past the grace period. */
export async function sweepUnused(journal: Journal, stocks: readonly Stock[]): Promise<void> {
  await journal.change((draft) => {
    needWholeIndex(journal);
    const [used, pins] = [usedObjects(journal), pinTable(journal)];
    for (const [key, { at }] of pins.entries())
      if (stocks[0]!.now - at > LONG_GRACE) pins.stage(draft, key, undefined);
    for (const { id, now, objects } of stocks) {
      const unused = [...objects].filter(([name, { modified }]) => !used.has(name) && now - modified > GRACE);
      noteObjects(
        journal,
        draft,
        id,
        unused.map(([name]) => name),
      );
    }
  });
  await sweepLitter(journal);
}

/** Deletes the pages of snapshots that were never finished, or never wholly removed. */
export async function sweepPages(journal: Journal, now: number): Promise<void> {
  const { objects, id } = journal.profile;
  const old = (await listAll(objects, layout.pages(id))).filter(
    ({ modified }) => now - modified > LONG_GRACE,
  );
  if (old.length === 0) return;
  await journal.sync();
  needWholeIndex(journal);
  const used = new Set([...journal.replica.loose.values()].flatMap(({ pages }) => pages));
  await objects.delete(old.map(({ key }) => key).filter((key) => !used.has(lastSegment(key))));
}

/** Gives the files of sparse packs new ones. Returns how many packs it emptied, the bytes it wrote, and what stopped it. */
export async function repack(
  journal: Journal,
  machinery: Machinery,
  { id, objects }: Stock,
  options: TransferOptions & { linger: boolean },
): Promise<{ packs: number; written: number; faults: CofferError[] }> {
  const inUse = new Map<string, number>();
  for (const content of contentsIn(journal.state.tree.all())) {
    if (content.store !== id || !isPacked(content)) continue;
    const { object } = content.parts[0]!;
    inUse.set(object, (inUse.get(object) ?? 0) + sealedLength(content.size));
  }
  const isSparse = (object = ''): boolean => {
    const [size, used] = [objects.get(object)?.size ?? 0, inUse.get(object) ?? Infinity];
    return used < size / 2 && size - used >= WORTH_REPACKING;
  };
  const sparse = (): Moving[] =>
    versionsIn(
      journal,
      journal.state.tree.all(),
      ({ store, parts }) => store === id && isSparse(parts[0]?.object),
    );
  const [before, faults] = [sparse(), [] as CofferError[]];
  const packsOf = (files: Moving[]): Moving[][] => {
    const packs = new Map<string, Moving[]>();
    for (const file of files) ensure(packs, file.content.parts[0]!.object, () => []).push(file);
    return [...packs.values()];
  };
  const attempt = (files: Moving[]): Promise<CofferError | undefined> =>
    relocate(journal, machinery, files, Shelves.of(journal).at(id), options).then(
      () => undefined,
      (error: unknown) =>
        isDamage(error) || hasCode(error, 'quota-exceeded', 'disk-full') ? error : Promise.reject(error),
    );
  // Together they make full packs. If that fails, one damaged pack or a lack of room must not hold up the rest.
  if (before.length > 0 && (await attempt(packsOf(before).flat()))) {
    for (const files of packsOf(sparse())) {
      const fault = await attempt(files);
      if (fault) faults.push(fault);
    }
  }
  const left = sparse();
  const bytesOf = (files: Moving[]): number => sum(files, ({ content }) => sealedLength(content.size));
  return {
    packs: packsOf(before).length - packsOf(left).length,
    written: bytesOf(before) - bytesOf(left),
    faults,
  };
}

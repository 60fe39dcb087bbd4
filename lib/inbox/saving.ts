import { type Content, type Machinery, Meter, type Shelf, type TransferOptions } from '../content/content.ts';
import { copyContents } from '../content/copy.ts';
import { readContents } from '../content/download.ts';
import { checkPath, freeName, joinPath, nameKey, segmentsOf } from '../content/paths.ts';
import type { Journal } from '../space/journal.ts';
import { foldIfDue } from '../space/reclaim.ts';
import { find } from '../space/view.ts';
import { Shelves } from '../storage/shelves.ts';
import { SweepWatch } from '../storage/sweep-watch.ts';
import { ensure } from '../util/collections.ts';
import type { Parcel } from './parcel.ts';

/**
 * Copies a parcel into `folder` and returns the new paths at its top. A taken name gets a suffix, so that nobody
 * else's file ever becomes the latest version of the user's own.
 */
export async function saveParcel(
  journal: Journal,
  machinery: Machinery,
  { listing }: Parcel,
  folder: string,
  options: TransferOptions,
): Promise<string[]> {
  const [shelves, { signal }] = [Shelves.of(journal), options];
  const [choose, watch] = [shelves.chooser(), new SweepWatch(journal)];
  const groups = new Map<Shelf, typeof listing.files>();
  for (const file of listing.files) ensure(groups, choose(joinPath(folder, file.path)), () => []).push(file);
  const copies: [(typeof listing.files)[number], Content][] = [];
  try {
    for (const [shelf, files] of groups)
      for (const copy of await copyContents(machinery, files, shelf, {
        signal,
        meter: new Meter(0, 0, undefined),
      }))
        copies.push(copy);
    // The store copied what it could not check, and the user may well delete the original next.
    const copied = copies.map(([{ path }, content]) => ({ path, content, shelf: shelves.at(content.store) }));
    for await (const { bytes } of readContents(machinery.cipher, copied, options))
      for await (const piece of bytes) void piece;
  } catch (error) {
    for (const { id, store, prefix } of groups.keys())
      await store
        .delete(
          copies.flatMap(([, content]) =>
            content.store === id ? content.parts.map(({ object }) => prefix + object) : [],
          ),
        )
        .catch(() => undefined);
    throw error;
  }

  const contents = copies.map(([, content]) => content);
  const tops = await watch.commit(contents, (draft) => {
    const renamed = new Map<string, string>();
    const used = new Set<string>();
    const place = (path: string): string => {
      const [top, ...rest] = segmentsOf(path) as [string, ...string[]];
      const name = ensure(renamed, nameKey(top), () =>
        freeName(
          top,
          'received',
          (free) => used.has(nameKey(free)) || find(draft.tree, joinPath(folder, free)) !== undefined,
        ),
      );
      used.add(nameKey(name));
      return joinPath(folder, name, ...rest);
    };
    for (const path of listing.folders) draft.folder(checkPath(place(path)));
    for (const [{ path, modified }, content] of copies)
      draft.addVersion(place(path), { content, modified, follows: [] });
    return [...renamed.values()].map((name) => joinPath(folder, name));
  });
  await foldIfDue(journal);
  return tops;
}

import { type Machinery, Meter, type TransferOptions } from '../content/content.ts';
import { copyContents } from '../content/copy.ts';
import { readContents } from '../content/download.ts';
import { checkPath, freeName, joinPath, nameKey, segmentsOf } from '../content/paths.ts';
import type { Journal } from '../space/journal.ts';
import { foldIfDue } from '../space/reclaim.ts';
import { spaceShelf } from '../space/selection.ts';
import { find } from '../space/view.ts';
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
  const shelf = spaceShelf(journal);
  const { signal } = options;
  const copies = [
    ...(await copyContents(machinery, listing.files, shelf, { signal, meter: new Meter(0, 0, undefined) })),
  ];
  try {
    // The store copied what it could not check, and the user may well delete the original next.
    const copied = copies.map(([{ path }, content]) => ({ path, content, shelf }));
    for await (const { bytes } of readContents(machinery.cipher, copied, options))
      for await (const piece of bytes) void piece;
  } catch (error) {
    await shelf.store
      .delete(copies.flatMap(([, { parts }]) => parts.map(({ object }) => shelf.prefix + object)))
      .catch(() => undefined);
    throw error;
  }

  const tops = await journal.change((draft) => {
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

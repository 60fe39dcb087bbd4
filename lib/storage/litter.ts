import * as z from 'zod/mini';
import { type Content, ObjectName } from '../content/content.ts';
import type { Draft } from '../space/draft.ts';
import type { Journal } from '../space/journal.ts';
import { isLive, type NodeRecord } from '../space/model.ts';
import { Table } from '../space/table.ts';
import { batches, ensure } from '../util/collections.ts';
import { Shelves } from './shelves.ts';

const Litter = z.object({ store: z.optional(z.string()), objects: z.array(ObjectName) });

const tableOf = (journal: Journal): Table<z.output<typeof Litter>> => new Table(journal, 'litter', Litter);

/**
 * Copies that a move is about to put in the place of stored content. They count as used, so that not even a move that
 * stalls for weeks can point a version at something that has been collected.
 */
export const pinTable = (journal: Journal): Table<{ at: number; objects: string[] }> =>
  new Table(journal, 'copies', z.object({ at: z.number(), objects: z.array(ObjectName) }));

export function usedObjects(journal: Journal): Set<string> {
  const used = objectsIn(contentsIn(journal.state.tree.all()));
  for (const [, { objects }] of pinTable(journal).entries()) for (const object of objects) used.add(object);
  return used;
}

export const contentsIn = (nodes: Iterable<NodeRecord>): Content[] =>
  [...nodes].flatMap((node) => node.versions?.filter(isLive).map(({ body }) => body.content) ?? []);

export const objectsIn = (contents: Content[]): Set<string> =>
  new Set(contents.flatMap(({ parts }) => parts.map(({ object }) => object)));

/** Notes objects that may be unused after this commit, so that they are freed even if their store is down or this device stops. */
export function noteLitter(journal: Journal, draft: Draft, contents: Content[]): void {
  const byStore = new Map<string | undefined, Content[]>();
  for (const content of contents) ensure(byStore, content.store, () => []).push(content);
  for (const [store, group] of byStore) noteObjects(journal, draft, store, objectsIn(group));
}

export function noteObjects(
  journal: Journal,
  draft: Draft,
  store: string | undefined,
  all: Iterable<string>,
): void {
  for (const objects of batches(all, 10_000))
    tableOf(journal).stage(draft, draft.stamp(), { store, objects });
}

export const notedObjects = (journal: Journal): Set<string> =>
  new Set(
    tableOf(journal)
      .entries()
      .flatMap(([, { objects }]) => objects),
  );

/** Differs once anything more has been noted or swept. */
export const lastLitterChange = (journal: Journal): string =>
  [...journal.state.table('litter').values()].map(({ stamp }) => stamp).join();

/** Deletes the noted objects that no version uses. Those in a store that cannot be reached stay noted. */
export async function sweepLitter(journal: Journal): Promise<void> {
  const rows = tableOf(journal).entries();
  if (rows.length === 0) return;
  // A writer that has not seen these notes made its commit before them.
  await journal.sync();
  if (journal.problems.length > 0) return;
  const [used, swept, down] = [usedObjects(journal), [] as string[], new Set<string | undefined>()];
  for (const [key, { store: id, objects }] of rows) {
    const { store, prefix } = Shelves.of(journal).at(id);
    if (!down.has(id))
      await store.delete(objects.filter((object) => !used.has(object)).map((object) => prefix + object)).then(
        () => swept.push(key),
        () => down.add(id),
      );
  }
  await journal.change((draft) => swept.forEach((key) => tableOf(journal).stage(draft, key, undefined)));
}

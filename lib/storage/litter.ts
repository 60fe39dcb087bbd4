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

export const contentsIn = (nodes: Iterable<NodeRecord>): Content[] =>
  [...nodes].flatMap((node) => node.versions?.filter(isLive).map(({ body }) => body.content) ?? []);

export const objectsIn = (contents: Content[]): Set<string> =>
  new Set(contents.flatMap(({ parts }) => parts.map(({ object }) => object)));

/** Notes objects that may be unused after this commit, so that they are freed even if their store is down or this device stops. */
export function noteLitter(journal: Journal, draft: Draft, contents: Content[]): void {
  const byStore = new Map<string | undefined, Content[]>();
  for (const content of contents) ensure(byStore, content.store, () => []).push(content);
  for (const [store, group] of byStore)
    for (const objects of batches([...objectsIn(group)], 10_000, () => 1))
      tableOf(journal).stage(draft, draft.stamp(), { store, objects });
}

/** Deletes the noted objects that no version uses. Those in a store that cannot be reached stay noted. */
export async function sweepLitter(journal: Journal): Promise<void> {
  const rows = tableOf(journal).entries();
  if (rows.length === 0 || journal.problems.length > 0) return;
  const [used, swept, down] = [
    objectsIn(contentsIn(journal.state.tree.all())),
    [] as string[],
    new Set<string | undefined>(),
  ];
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

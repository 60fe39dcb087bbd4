import { contentsIn, noteLitter, objectsIn, sweepLitter } from '../storage/litter.ts';
import { Shelves } from '../storage/shelves.ts';
import { sum } from '../util/collections.ts';
import type { Draft } from './draft.ts';
import type { Journal } from './journal.ts';
import { PROOFS } from './model.ts';

/** Up to this many nodes, folding is quick enough to do after every permanent delete. */
const FOLD_AT_ONCE = 20_000;

/** Every sync lists the loose records. */
const MOST_LOOSE = 100;

/**
 * A new device reads all that has come since the last whole snapshot before it shows anything. But a whole one costs as
 * much as the index does, so a large index waits until a twentieth of it has changed.
 */
export async function foldIfDue(journal: Journal): Promise<void> {
  const [{ loose }, { size }] = [journal.replica, journal.state.tree];
  const outdated = sum(loose.values(), ({ partial }) => partial?.touched.nodes.size ?? 0) >= 5000 + size / 20;
  if (!outdated && loose.size < MOST_LOOSE) return;
  // The change that came before is safe either way, and the next one tries again.
  await journal.fold({ whole: outdated || size < 5000 }).catch(() => undefined);
}

/**
 * Commits a permanent delete, then frees the objects that only the deleted versions used. That is safe at once
 * because no version is ever made from another's objects, and a pack's files all arrive in one commit.
 */
export async function purge(journal: Journal, edit: (draft: Draft) => void): Promise<void> {
  let changed = false;
  const candidates = await journal.change((draft) => {
    edit(draft);
    changed = draft.items.length > 0;
    const erased = new Set(
      draft.items.flatMap((item) => ('place' in item && item.versions?.map(({ id }) => id)) || []),
    );
    for (const [key, { value }] of journal.state.table(PROOFS))
      if (value && erased.has(key.split('/')[0]!)) draft.setRow(PROOFS, key, undefined);
    const contents = contentsIn(
      draft.items.flatMap((item) => ('place' in item && draft.tree.get(item.id)) || []),
    );
    noteLitter(
      journal,
      draft,
      contents.filter(({ store }) => store !== undefined),
    );
    return objectsIn(contents.filter(({ store }) => store === undefined));
  });
  if (journal.problems.length > 0 || !changed) return;
  const [used, home] = [objectsIn(contentsIn(journal.state.tree.all())), Shelves.of(journal).at(undefined)];
  await home.store.delete(
    [...candidates].filter((object) => !used.has(object)).map((object) => home.prefix + object),
  );
  await sweepLitter(journal);
  if (journal.state.tree.size <= FOLD_AT_ONCE) await journal.fold().catch(() => undefined);
  else await foldIfDue(journal);
}

// An entry that ends someone's right to write names their records that still count. If it is made after a restore, it
// cannot name those that the store has lost. Such an uncovered record is in no listing, so it never shows as set aside.
// Only a device that has it in its cache can tell that it is gone.

import { isShared, type SpaceOwner } from '../owner.ts';
import type { IndexStore, RecordName } from './index-store.ts';
import type { Replica } from './replica.ts';
import { readOnTrial } from './trial.ts';

/** The stored name of the table of records that a team's admin has discarded. Their absence is no loss. */
export const DISCARDED = 'discarded';

/** A reader of the index, just after it has taken in a listing. */
interface Reader {
  owner: SpaceOwner;
  indexStore: IndexStore;
  replica: Replica;
  setAside: readonly RecordName[];
}

/**
 * The cached records that counted when this device read them, count no more, and are gone from the store with nothing to
 * explain it. A private space has none: the first release discards without a note, so absence proves nothing there.
 */
export async function findLostUncovered(
  { owner, indexStore, replica, setAside }: Reader,
  listed: ReadonlySet<string>,
): Promise<RecordName[]> {
  if (!isShared(owner) || replica.refused.size === 0) return [];
  // What is set aside is an admin's to decide on. Deleting it from the store must not make it pass for a lost record.
  await indexStore.forget(setAside);
  const discarded = replica.state.table(DISCARDED);
  const isGone = (id: string): boolean => !listed.has(id) && !replica.known.has(id) && !discarded.get(id);
  const gone = new Set([...replica.refused.keys()].filter(isGone));
  const cached = gone.size > 0 ? (await indexStore.list('cache')).filter(({ id }) => gone.has(id)) : [];
  if (cached.length === 0) return [];
  const snapshots = setAside.filter(({ kind }) => kind === 'snapshot');
  const { known: replaced } = await readOnTrial(owner, snapshots);
  await indexStore.forget(cached.filter(({ id }) => replaced.has(id)));
  return cached.filter(({ id }) => !replaced.has(id));
}

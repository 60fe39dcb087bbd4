// Looks for files that only the records which are set aside lead to. A device or an admin that a restore let back in
// may have compacted or collected in good faith, and their records then hold more than their own changes.

import type { Content } from '../content/content.ts';
import { readContent } from '../content/download.ts';
import { isDamage } from '../errors.ts';
import type { SpaceContext } from './context.ts';
import { Draft } from './index/draft.ts';
import type { RecordName } from './index/index-store.ts';
import type { Journal } from './index/journal.ts';
import { deltaOf, isLive, type LiveVersion, PROOFS } from './index/model.ts';
import type { State } from './index/state.ts';
import { readOnTrial, trialReplica } from './index/trial.ts';
import { DISCARDED } from './index/uncovered.ts';
import { isShared } from './owner.ts';
import { fingerprintOf } from './view.ts';

/** The tables whose rows are as hard to replace as a file: signing keys, signatures, and the keys to buckets. */
const IRREPLACEABLE_TABLES = ['keystore', 'record-keys', PROOFS, 'buckets'];

/**
 * Gives the function that says where the records which are set aside claim to have a version's content, if the claim has
 * the digests that this device knows. Their author is not trusted, so check the place with {@link readsBack}.
 */
export async function setAsideCopies(
  journal: Journal,
): Promise<(node: string, version: LiveVersion) => Content | undefined> {
  const trial = await readOnTrial(journal.owner, journal.setAside);
  return (node, own) => {
    const copy = trial.state.tree
      .get(node)
      ?.versions?.filter(isLive)
      .find(({ id }) => id === own.id);
    if (!copy || copy.body.content.store !== undefined) return undefined;
    return fingerprintOf(copy) === fingerprintOf(own) ? copy.body.content : undefined;
  };
}

/** Whether every byte of `content` can be read, and matches its digests. */
export async function readsBack({ stores, transfers }: SpaceContext, content: Content): Promise<boolean> {
  const file = { path: '', content, contentStore: stores.get(content.store) };
  try {
    for await (const piece of readContent(transfers.cipher, file)) void piece;
    return true;
  } catch (error) {
    if (isDamage(error)) return false;
    throw error;
  }
}

/** Whether `other` has an irreplaceable row that `own` has never had. */
const hasIrreplaceableRow = (other: State, own: State): boolean =>
  IRREPLACEABLE_TABLES.some((table) =>
    [...other.table(table)].some(([key, { value }]) => value !== undefined && !own.table(table).get(key)),
  );

/**
 * Whether a version, a key or a signature can be had only through what is set aside. Either a snapshot there has replaced
 * the records that held it, or a record there has moved its content.
 */
export async function isAnythingOnlySetAside(
  journal: Journal,
  isStored: (content: Content) => Promise<boolean>,
): Promise<boolean> {
  const { owner, state, setAside } = journal;
  const trial = trialReplica(owner, new Set(setAside.map(({ id }) => id)));
  // Only those records may know the bucket, so its objects are taken to be there.
  const mayBeStored = async (content: Content): Promise<boolean> =>
    content.store !== undefined || isStored(content);
  for (const kind of ['snapshot', 'commit']) {
    const records = setAside.filter((record) => record.kind === kind);
    await trial.ingest(records, ['store'], () => undefined);
    // What only a commit has is its author's own late change, which is what a repair is to discard.
    const isSnapshot = kind === 'snapshot';
    if (isSnapshot && hasIrreplaceableRow(trial.state, state)) return true;
    for (const node of trial.state.tree.all()) {
      for (const { id, body } of node.versions?.filter(isLive) ?? []) {
        const own = state.tree.get(node.id)?.versions?.find((version) => version.id === id);
        const isLacking = own ? isLive(own) && !(await isStored(own.body.content)) : isSnapshot;
        if (isLacking && (await mayBeStored(body.content))) return true;
      }
    }
  }
  return false;
}

/**
 * Notes in a team, for the repair's snapshot, that `records` and all that they replaced are discarded. A device that read
 * one of them while it counted would otherwise report that the store has lost it.
 */
export async function noteDiscarded(journal: Journal, records: readonly RecordName[]): Promise<void> {
  const { owner, replica, state } = journal;
  if (!isShared(owner) || records.length === 0) return;
  const trial = await readOnTrial(owner, records);
  const draft = new Draft(state, owner.environment.now(), '', owner.rules?.stampTag());
  for (const id of new Set([...records.map(({ id }) => id), ...trial.known.list()]))
    if (!replica.known.has(id)) draft.setRow(DISCARDED, id, true);
  replica.applyUnrecorded(deltaOf(draft.items));
}

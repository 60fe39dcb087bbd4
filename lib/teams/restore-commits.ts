// What a member who is no admin can put back of a team's index. They cannot write a snapshot, but they can store lost
// commits again, since each is signed, and they can make their own changes once more.

import { hasCode, isDamage } from '../errors.ts';
import { Commit, openRecord } from '../space/index/index-record.ts';
import type { RecordName } from '../space/index/index-store.ts';
import type { Journal } from '../space/index/journal.ts';
import type { NodeRecord } from '../space/index/model.ts';
import type { Bytes } from '../util/bytes.ts';
import { leastRoleFor } from './record-rules.ts';
import { tagIn, tagOf } from './stamp-tags.ts';
import type { Team } from './team.ts';

/** The records that a device has and the store lacks, by what a writer can do about them. */
export interface LostRecords {
  /** Commits that can be stored again as they are. */
  commits: { name: RecordName; bytes: Bytes }[];
  /** This member's commits that the store's log does not accept or cannot open. Their changes can be made again. */
  own: number;
  /** Snapshots, erasures and others' commits that only an admin can put back. */
  others: number;
}

/**
 * A commit's bytes, if the given team can open it and it destroys nothing. One that repacks or erases is left to an admin's
 * repair, which first makes sure that the backup's objects are not given up for ones that the store has lost.
 */
async function harmlessCommit(
  ours: Journal,
  { owner }: Team,
  record: RecordName & { by: string },
): Promise<Bytes | undefined> {
  const { kind, id, by } = record;
  if (kind !== 'commit') return undefined;
  try {
    const { bytes } = await ours.indexStore.read(record, ['cache']);
    const commit = await openRecord(owner, kind, id, bytes, by, Commit);
    owner.rules.checkReceived(by, commit);
    const tag = tagOf(owner.log, owner.log.authors.get(by)!.profile);
    return leastRoleFor(commit, tag) === 'writer' ? bytes : undefined;
  } catch (error) {
    if (isDamage(error) || hasCode(error, 'wrong-key', 'forbidden')) return undefined;
    throw error;
  }
}

/** Whether `author` is a way into this member's own profile that has not been removed. */
export function isOwnLiveDevice({ owner }: Team, author: string): boolean {
  const signer = owner.log.authors.get(author);
  return signer?.profile === owner.profile.id && owner.profile.log.slots.get(signer.slot)?.revoked === false;
}

/**
 * Sorts the records of `ours` that `stored`, which has been synced, does not know. Those that `ours` has cached but has
 * `leftOut` of its state are an admin's to put back. It changes nothing.
 */
export async function findLostRecords(
  ours: Team,
  stored: Team,
  leftOut: readonly RecordName[],
): Promise<LostRecords> {
  const others = leftOut.filter(({ id }) => !stored.journal.replica.known.has(id)).length;
  const lost: LostRecords = { commits: [], own: 0, others };
  const mayWrite = stored.owner.rules.may('write');
  for (const record of ours.journal.replica.loose.values()) {
    if (stored.journal.replica.known.has(record.id)) continue;
    const mayStore = mayWrite && stored.owner.accepts(record.by, record.id);
    const bytes = mayStore ? await harmlessCommit(ours.journal, stored, record) : undefined;
    const isOwn = ours.owner.log.authors.get(record.by)?.profile === ours.owner.profile.id;
    if (bytes) lost.commits.push({ name: record, bytes });
    // A writer cannot repeat what they erased while they were an admin.
    else if (mayWrite && isOwn && (await harmlessCommit(ours.journal, ours, record))) lost.own++;
    else lost.others++;
  }
  return lost;
}

/** What the member with `tag` may repeat of `node`, unless `stored` has all of that already. */
function repeatable(node: NodeRecord, stored: NodeRecord | undefined, tag: string): NodeRecord | undefined {
  const present = new Set(stored?.versions?.map(({ id }) => id));
  const versions = (node.versions ?? []).filter(
    ({ id, body }) => body && !body.moved && tagIn(id) === tag && !present.has(id),
  );
  const { trash } = node;
  const isNewTrash = trash && tagIn(trash.stamp) === tag && trash.stamp > (stored?.trash?.stamp ?? '');
  const isNewPlace = stored ? node.place.stamp > stored.place.stamp : node.folder !== undefined;
  if (trash?.gone || !(versions.length > 0 || isNewPlace || (isNewTrash && stored))) return undefined;
  return {
    id: node.id,
    folder: node.folder,
    place: node.place,
    trash: isNewTrash ? trash : undefined,
    versions: versions.length > 0 ? versions : undefined,
  };
}

/**
 * Commits to `stored` the folders, moves, and this member's own versions, deletions and signatures that only `ours`
 * has. They keep their stamps, so nothing is doubled if an admin's repair brings them too.
 */
export async function repeatOwnChanges(ours: Journal, { owner, journal }: Team): Promise<void> {
  const tag = tagOf(owner.log, owner.profile.id);
  await journal.change((draft) => {
    for (const node of ours.state.tree.all()) {
      const record = repeatable(node, draft.tree.get(node.id), tag);
      if (record && leastRoleFor({ nodes: [record], rows: [], follows: [] }, tag) === 'writer')
        draft.items.push(record);
    }
    for (const row of ours.state.rows()) {
      const isNew = row.stamp > (journal.rows(row.table).get(row.key)?.stamp ?? '');
      if (isNew && leastRoleFor({ nodes: [], rows: [row], follows: [] }, tag) === 'writer')
        draft.items.push(row);
    }
  });
}

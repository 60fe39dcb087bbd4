import type { Content } from '../content/content.ts';
import { ignoring } from '../errors.ts';
import { Shelves } from '../storage/shelves.ts';
import { namesBelow } from '../store/store.ts';
import { ensure } from '../util/collections.ts';
import { Draft } from './draft.ts';
import type { Journal } from './journal.ts';
import { deltaOf, isLive } from './model.ts';
import { Replica } from './replica.ts';

/**
 * A restored backup has each version where it lay then. Where this device knows of a later move or repacking whose
 * objects are not there, the version is pointed back.
 */
async function takeBackMoves(journal: Journal): Promise<void> {
  const { profile, archive, state } = journal;
  const stored = new Replica(profile, archive);
  await stored.ingest(await archive.list('store'), ['store'], () => undefined);
  const listings = new Map<string | undefined, Promise<Set<string>>>();
  const isThere = async ({ store: id, parts }: Content): Promise<boolean> => {
    const { store, prefix } = Shelves.of(journal).at(id);
    const objects = await ensure(listings, id, () => namesBelow(store, prefix));
    return parts.every(({ object }) => objects.has(object));
  };
  const draft = new Draft(state, profile.environment.now(), '');
  for (const node of state.tree.all()) {
    for (const version of node.versions?.filter(isLive) ?? []) {
      const then =
        version.body.moved &&
        stored.state.tree.get(node.id)?.versions?.find(({ id }) => id === version.id)?.body;
      if (!then || then.moved === version.body.moved || (await isThere(version.body.content))) continue;
      draft.amend(node, { versions: [{ ...version, body: { ...then, moved: draft.stamp() } }] });
    }
  }
  state.apply(deltaOf(draft.items));
}

/** Writes what this device knows over a store that is damaged or has gone back in time. */
export async function repairIndex(journal: Journal): Promise<void> {
  await journal.sync().catch(ignoring('rolled-back'));
  await takeBackMoves(journal);
  await journal.fold({ repair: true });
}

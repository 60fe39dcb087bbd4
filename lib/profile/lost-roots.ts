// When a profile's log has forked, a repair goes on with the store's side and its root secrets. A team may have sealed
// its keys to the other side's, and may be repaired only much later, so the device keeps those too.

import { randomId } from '../crypto/random.ts';
import { hasCode, isDamage } from '../errors.ts';
import { layout } from '../store/layout.ts';
import { listAll } from '../store/store.ts';
import { type Bytes, concat } from '../util/bytes.ts';
import { openNote, sealNote } from './device-note.ts';
import type { Profile } from './profile.ts';

const ROOT_BYTES = 32;

const prefixOf = ({ id }: Profile): string => `${layout.local(id, 'repair')}lost-roots/`;

/** Keeps the root secrets of `lost` in its device's cache, under the newest secret of the side that goes on. */
export async function keepLostRoots(lost: Profile, rejoined: Profile): Promise<void> {
  const key = prefixOf(lost) + randomId();
  const roots = Array.from({ length: lost.epoch + 1 }, (_, epoch) => lost.root(epoch));
  await lost.environment.cache.put(key, await sealNote(rejoined, key, concat(roots)));
}

/** For each side of a fork that this device has left, its root secrets by epoch. */
export async function lostRoots(profile: Profile): Promise<Bytes[][]> {
  const { cache } = profile.environment;
  const sides: Bytes[][] = [];
  for (const { key } of await listAll(cache, prefixOf(profile))) {
    try {
      const joined = await openNote(profile, key, await cache.get(key));
      const rootOf = (epoch: number): Bytes => joined.slice(epoch * ROOT_BYTES, (epoch + 1) * ROOT_BYTES);
      sides.push(Array.from({ length: joined.length / ROOT_BYTES }, (_, epoch) => rootOf(epoch)));
    } catch (error) {
      if (!isDamage(error) && !hasCode(error, 'incomplete')) throw error;
    }
  }
  return sides;
}

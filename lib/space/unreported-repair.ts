// A repair that finds nothing lost discards what is set aside. But if an earlier one was cut off after it had put the
// log back, the user has never been told what that set aside. So the device keeps a mark until a repair has reported.

import { exists } from '../store/store.ts';
import type { SpaceOwner } from './owner.ts';

const markKey = ({ spaceLayout }: SpaceOwner): string => `${spaceLayout.local('repair')}unreported`;

/** Call it before putting back anything that could set changes aside. */
export const markUnreported = (owner: SpaceOwner): Promise<void> =>
  owner.environment.cache.put(markKey(owner), new Uint8Array(0));

/**
 * Whether a repair on this device has found something lost, and has not given its report yet. A cache that is full keeps
 * no mark, so a repair must not rely on this for what it has found itself.
 */
export const isUnreported = (owner: SpaceOwner): Promise<boolean> =>
  exists(owner.environment.cache, markKey(owner));

/** Call it just before the report goes to the user. */
export const markReported = (owner: SpaceOwner): Promise<void> =>
  owner.environment.cache.delete([markKey(owner)]);

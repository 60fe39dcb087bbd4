// The retention setting, and which versions and trash entries it lets go.

import * as z from 'zod/mini';
import type { Content } from '../../content/content.ts';
import { DAY } from '../../limits.ts';
import { type Arrival, arrivalLookup, ARRIVALS, lateArrivalLookup, mergedByDay } from '../index/arrivals.ts';
import { tickOf } from '../index/clock.ts';
import type { Draft } from '../index/draft.ts';
import type { Journal } from '../index/journal.ts';
import type { LiveVersion, VersionRecord } from '../index/model.ts';
import { isShared } from '../owner.ts';
import { Proofs } from '../proofs.ts';
import { trashOf } from '../trash.ts';
import { filesBelow, type Item, TOP, versionsOf } from '../view.ts';
import { markForErasure } from './erase.ts';

const Days = z.optional(z.int().check(z.gte(1), z.lte(100_000)));

/** How long a replaced version is kept, and how long the trash keeps things. Without a number, for ever. */
export const Retention = z.object({ versionDays: Days, trashDays: Days });
export type Retention = z.output<typeof Retention>;

/** The present by the two clocks. A period is over only once both say so. */
export interface Times {
  store: number;
  device: number;
}

/** Tells whether the objects of some content are in their store. */
export type IsStored = (content: Content) => boolean;

/**
 * Tells whether a change is older than some days. Wherever the time of a change is in doubt, it takes the later
 * one, because keeping a version too long costs only space.
 */
class Ages {
  readonly #times: Times;
  readonly #arrivalOf: (stamp: string) => number | undefined;
  readonly #lateArrivalOf: ((stamp: string) => number) | undefined;
  readonly #undatedTime: number;
  readonly #undated: Arrival[] = [];

  constructor(journal: Journal, times: Times) {
    this.#times = times;
    this.#arrivalOf = arrivalLookup(journal.state, journal.unrecordedArrivals);
    const { rules } = journal.owner;
    this.#lateArrivalOf =
      rules && lateArrivalLookup(journal.state, journal.unrecordedArrivals, rules.stampTag().length);
    // A change with no date of its own is in a snapshot, so it arrived no later than the newest of those.
    this.#undatedTime = journal.newestSnapshotTime ?? times.store;
  }

  /** `claimed` is the time that the writer gave. It can only lengthen the period, and not if it is in the future. */
  isOver(days: number, stamp: string, claimed = 0): boolean {
    const known = this.#arrivalOf(stamp);
    if (known === undefined) this.#undated.push({ stamp, time: this.#undatedTime });
    const now = Math.min(this.#times.store, this.#times.device);
    // A folder store dates files by the writer's clock. A stamp is later than all that its writer had seen, even so.
    const plausible = [claimed, tickOf(stamp)].filter((time) => time <= now + DAY);
    const since = Math.max(known ?? this.#undatedTime, this.#lateArrivalOf?.(stamp) ?? 0, ...plausible);
    return now - since > days * DAY;
  }

  /** Records the dates that had to be inferred, or else each new snapshot would start their periods again. */
  record(draft: Draft): void {
    for (const { stamp, time } of mergedByDay(this.#undated)) draft.setRow(ARRIVALS, stamp, time);
  }
}

/**
 * The versions of a file that were replaced more than `days` ago. A version is replaced once a later one follows it,
 * which for one in conflict is when the conflict was resolved, and once it has stopped being the latest.
 */
function expiredVersions(
  item: Pick<Item, 'nodes'>,
  days: number,
  ages: Ages,
  isStored: IsStored,
): LiveVersion[] {
  const versions = versionsOf(item);
  if (versions.length < 2) return [];
  // After a restore, the store may lack the later versions. This one is then all that is left of the file.
  // An empty version has no objects to lose, so it counts only as the latest.
  const latestStored = versions.find(
    ({ body: { content } }, index) => (index === 0 || content.size > 0) && isStored(content),
  );
  const firstFollower = new Map<string, VersionRecord>();
  for (const version of item.nodes.flatMap((node) => node.versions ?? [])) {
    for (const id of version.follows) {
      const earlier = firstFollower.get(id);
      if (!earlier || version.id < earlier.id) firstFollower.set(id, version);
    }
  }
  return versions.filter((version, index) => {
    const next = versions[index - 1];
    const follower = firstFollower.get(version.id);
    if (!next || !follower || version === latestStored) return false;
    const last = follower.id > next.id ? follower : next;
    return ages.isOver(days, last.id, last.body?.created) && ages.isOver(days, follower.id);
  });
}

/** Adds to `draft` the first step of erasing what has been in the trash for more than `days`. */
export function expireTrash(journal: Journal, draft: Draft, days: number, times: Times): void {
  const ages = new Ages(journal, times);
  const expired = trashOf(draft.tree).filter(({ nodes, deleted }) =>
    ages.isOver(days, nodes[0]!.trash!.stamp, deleted),
  );
  markForErasure(
    journal,
    draft,
    expired.map(({ members }) => members),
  );
  ages.record(draft);
}

/**
 * Erases in `draft` the versions that were replaced more than `days` ago. It spares those with a signature or timestamp,
 * and the latest of each file whose content is stored.
 */
export function expireVersions(
  journal: Journal,
  draft: Draft,
  days: number,
  times: Times,
  isStored: IsStored,
): void {
  const ages = new Ages(journal, times);
  const signed = new Proofs(journal).kinds();
  for (const item of filesBelow(draft.tree, TOP)) {
    // In a team, files that share a path are judged apart. Otherwise a writer could let a replacement grow old out of
    // sight, and then move it onto the file that it claims to follow.
    const histories = isShared(journal.owner) ? item.nodes.map((node) => ({ nodes: [node] })) : [item];
    const expired = new Set(
      histories.flatMap((each) => expiredVersions(each, days, ages, isStored)).map(({ id }) => id),
    );
    for (const node of expired.size > 0 ? item.nodes : []) {
      const ids = (node.versions ?? [])
        .map(({ id }) => id)
        .filter((id) => expired.has(id) && !signed.has(id));
      if (ids.length > 0) draft.erase(node, ids);
    }
  }
  ages.record(draft);
}

import * as z from 'zod/mini';
import { DAY } from '../limits.ts';
import type { Draft } from '../space/draft.ts';
import { trashOf } from '../space/trash.ts';
import { conflictingVersions, descendantsOf, TOP, versionsOf } from '../space/view.ts';

const Days = z.optional(z.int().check(z.gte(1), z.lte(100_000)));

/** How long a replaced version is kept, and how long the trash keeps things. Without a number, for ever. */
export const Retention = z.object({ versionDays: Days, trashDays: Days });
export type Retention = z.output<typeof Retention>;

/**
 * Erases what has been kept for long enough at `now`, and returns the number of versions. It spares a file's latest
 * version, those in conflict, and those in `signed`.
 */
export function expire(
  draft: Draft,
  { versionDays, trashDays }: Retention,
  now: number,
  signed: ReadonlyMap<string, unknown>,
): number {
  // A writer's clock may have been slow, but its stamp is no earlier than anything that it had seen.
  const isOver = (days: number, time: number, stamp: string): boolean => {
    const stamped = parseInt(stamp.slice(0, 9), 36);
    return now - Math.max(time, stamped <= now + DAY ? stamped : 0) > days * DAY;
  };
  let erased = 0;
  for (const { deleted, nodes, members } of trashDays ? trashOf(draft.tree) : []) {
    if (!isOver(trashDays!, deleted, nodes[0]!.trash!.stamp)) continue;
    erased += versionsOf({ nodes: members }).length;
    for (const node of members.toReversed()) draft.purge(node);
  }
  for (const item of versionDays ? descendantsOf(draft.tree, TOP) : []) {
    if (item.folder) continue;
    const [versions, rivals] = [versionsOf(item), conflictingVersions(item)];
    for (const [index, version] of versions.entries()) {
      const next = versions[index - 1];
      if (!next || rivals.includes(version.id) || signed.has(version.id)) continue;
      if (!isOver(versionDays!, next.body.created, next.id)) continue;
      draft.purgeVersion(
        item.nodes.find((node) => node.versions?.includes(version))!,
        version,
      );
      erased++;
    }
  }
  return erased;
}

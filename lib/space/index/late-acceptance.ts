// A removal takes two log entries, and the second accepts the records that were on their way during the first. If one of
// those is a snapshot, the records that it replaced seem lost in between. A reader waits a moment before it says so.

import { SECOND } from '../../limits.ts';
import { sleep } from '../../util/async.ts';
import type { SpaceOwner } from '../owner.ts';
import type { RecordName } from './index-store.ts';
import { readOnTrial } from './trial.ts';

/** The pauses between looks at the log, which add up to about three seconds. */
const PAUSES = [0.05, 0.1, 0.15, 0.2, 0.25, 0.25, 0.5, 0.5, 0.5, 0.5].map((seconds) => seconds * SECOND);

/** Waits for the second step of a removal. That may never come, so it waits only once for each snapshot. */
export class LateAcceptance {
  readonly #owner: SpaceOwner;
  readonly #waitedFor = new Set<string>();

  constructor(owner: SpaceOwner) {
    this.#owner = owner;
  }

  /** Whether the log comes to accept a snapshot that is set aside. It waits only if those have replaced all that is `lost`. */
  async arrives(
    setAside: readonly RecordName[],
    authors: ReadonlyMap<string, string>,
    lost: readonly RecordName[],
  ): Promise<boolean> {
    const owner = this.#owner;
    const snapshots = setAside.filter(({ kind, id }) => kind === 'snapshot' && !this.#waitedFor.has(id));
    if (snapshots.length === 0) return false;
    for (const { id } of snapshots) this.#waitedFor.add(id);
    const isAccepted = async (): Promise<boolean> => {
      await owner.refresh();
      return snapshots.some(({ id }) => owner.accepts(authors.get(id)!, id));
    };
    const { known: replaced } = await readOnTrial(owner, snapshots);
    if (await isAccepted()) return true;
    if (!lost.every(({ id }) => replaced.has(id))) return false;
    for (const pause of PAUSES) {
      await sleep(pause);
      if (await isAccepted()) return true;
    }
    return false;
  }
}

// Reading records on trial, to see what they would add, without touching the journal's own replica or the device's cache.

import type { SpaceOwner } from '../owner.ts';
import { IndexStore, type RecordName } from './index-store.ts';
import { Replica } from './replica.ts';

/** A record in the cache is one that has counted on this device, so a trial must put none there. */
class TrialStore extends IndexStore {
  override async remember(): Promise<void> {}
}

/** An empty replica in which the `vouched` records count, whoever signed them. */
export const trialReplica = (owner: SpaceOwner, vouched: Pick<ReadonlySet<string>, 'has'>): Replica =>
  new Replica(owner, new TrialStore(owner), vouched);

/** A replica of just these records of the store, whoever signed them. It leaves out any that cannot be read. */
export async function readOnTrial(owner: SpaceOwner, records: readonly RecordName[]): Promise<Replica> {
  const trial = trialReplica(owner, new Set(records.map(({ id }) => id)));
  await trial.ingest(records, ['store'], () => undefined);
  return trial;
}

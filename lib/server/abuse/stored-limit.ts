// Limits how often something may happen to one profile, link or address. The count is in the store, so all instances share it.

import { randomId } from '../../crypto/random.ts';
import { CofferError } from '../../errors.ts';
import { MINUTE, SECOND } from '../../limits.ts';
import { listAll, type Store } from '../../store/store.ts';
import type { Rate } from './rates.ts';

/** Says what there has been too much of. It is a whole sentence, because the app can translate nothing less. */
type Refusal = `Too many ${string}.`;

/** The error of a limit that lets the caller in again after `wait` milliseconds. */
export function tooManyAttempts(refusal: Refusal, wait: number): CofferError {
  const minutes = Math.ceil(wait / MINUTE);
  const advice = minutes > 1 ? `Try again in ${minutes} minutes.` : 'Try again in a minute.';
  return new CofferError('too-many-attempts', `${refusal} ${advice}`, {
    retryAfter: Math.ceil(wait / SECOND),
  });
}

/**
 * Counts one event below `prefix` and returns the key of its marker, or fails with `too-many-attempts`. It writes
 * the marker before it counts, so the limit holds however many instances are asked at once.
 */
export async function enforceRateLimit(
  store: Store,
  prefix: string,
  { most, window }: Rate,
  refusal: Refusal,
): Promise<string> {
  const key = prefix + randomId();
  await store.put(key, new Uint8Array(0));
  const marks = await listAll(store, prefix);
  // The new marker's time is the store's own, so instances whose clocks differ still agree.
  const now = marks.find((mark) => mark.key === key)?.modified ?? Date.now();
  const recent = marks.filter((mark) => now - mark.modified < window);
  const refused = recent.length > most;
  // A refused attempt does not count, or someone who keeps trying would keep the limit in force for ever.
  await store.delete([
    ...marks.filter((mark) => !recent.includes(mark)).map((mark) => mark.key),
    ...(refused ? [key] : []),
  ]);
  if (refused)
    throw tooManyAttempts(refusal, Math.min(...recent.map((mark) => mark.modified)) + window - now);
  return key;
}

import { hasCode } from '../errors.ts';
import { type Cancellable, checkSignal, sleep } from '../util/async.ts';

/** The waits, in milliseconds, between attempts at a request that failed for a passing reason. */
export type Patience = readonly number[];

const USUAL: Patience = [100, 400, 1000, 2500, 5000];

export async function retry<T>(
  { signal, patience = USUAL }: Cancellable & { patience?: Patience | undefined },
  attempt: () => Promise<T>,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    checkSignal(signal);
    try {
      return await attempt();
    } catch (error) {
      const wait = patience[failures];
      if (wait === undefined || !hasCode(error, 'network', 'unavailable', 'expired', 'clock-skew', 'busy'))
        throw error;
      await sleep(wait * (0.5 + Math.random() / 2), signal);
    }
  }
}

import { CofferError } from '../errors.ts';
import { MiB, MINUTE, SECOND } from '../limits.ts';
import { layout } from '../store/layout.ts';
import type { Store } from '../store/store.ts';
import { Limiter } from '../util/async.ts';
import { RecentMap, sum } from '../util/collections.ts';
import { formatBytes } from '../util/format.ts';

interface Promised {
  size: number;
  until: number;
  /** Already part of `stored`. */
  arrived: boolean;
  /** Deleted, though its URL could still write it again. */
  released: boolean;
}

interface Account {
  stored: number;
  measured: number;
  /** The URLs signed for writing that have not expired. */
  promised: Map<string, Promised>;
  turn: Limiter;
}

const MEASURE_EVERY = MINUTE;
/** Even a small object costs the operator something. */
const LEAST_CHARGE = 256;

/**
 * Counts what each profile has stored, plus what it may still store with the URLs it holds. The store is the only
 * record, so each instance measures for itself and learns of the others' writes within a minute.
 */
export class Quotas {
  readonly #store: Store;
  readonly #quota: number | undefined;
  readonly #now: () => number;
  readonly #accounts = new RecentMap<string, Account>(10_000);

  constructor(store: Store, quota: number | undefined, now: () => number) {
    this.#store = store;
    this.#quota = quota;
    this.#now = now;
  }

  async usage(profile: string): Promise<{ used: number; quota: number | undefined }> {
    const account = this.#account(profile);
    await account.turn.run(() => this.#measure(profile, account));
    return { used: account.stored, quota: this.#quota };
  }

  /** Sets `size` bytes aside for `key` for `seconds`, or throws `quota-exceeded`. */
  async reserve(profile: string, key: string, size: number, seconds: number): Promise<void> {
    const quota = this.#quota;
    if (quota === undefined) return;
    // The index gets extra room, because deleting files writes to it.
    const isIndex = key.startsWith(layout.index(profile)) || key.startsWith(layout.pages(profile));
    const limit = isIndex ? quota * 1.1 + 4 * MiB : quota;
    const account = this.#account(profile);
    await account.turn.run(async () => {
      const earlier = account.promised.get(key);
      const charge = Math.max(size, earlier?.size ?? 0, LEAST_CHARGE);
      const fits = (): boolean => {
        const others = [...account.promised].filter(([other]) => other !== key).map(([, promise]) => promise);
        const used =
          account.stored +
          charge +
          sum(others, (promise) => (promise.arrived || promise.released ? 0 : promise.size));
        return (
          used <= limit && used + sum(others, (promise) => (promise.released ? promise.size : 0)) <= 3 * limit
        );
      };
      if (this.#now() - account.measured > MEASURE_EVERY || !fits()) await this.#measure(profile, account);
      if (!fits()) {
        throw new CofferError(
          'quota-exceeded',
          `There is not enough room in your ${formatBytes(quota, 'en')} of storage. Delete some files and empty the trash.`,
        );
      }
      account.promised.set(key, {
        size: charge,
        until: this.#now() + seconds * SECOND,
        arrived: false,
        released: false,
      });
    });
  }

  release(profile: string, keys: readonly string[]): void {
    const { promised } = this.#account(profile);
    for (const key of keys) {
      const promise = promised.get(key);
      if (promise) promise.released = true;
    }
  }

  #account(profile: string): Account {
    return this.#accounts.ensure(profile, () => ({
      stored: 0,
      measured: -Infinity,
      promised: new Map(),
      turn: new Limiter(1),
    }));
  }

  async #measure(profile: string, account: Account): Promise<void> {
    const started = this.#now();
    const arrived = new Set<Promised>();
    let stored = 0;
    for await (const { key, size } of this.#store.list(layout.profile(profile))) {
      // Other people put envelopes there, and must not be able to fill the quota with them.
      if (key.startsWith(layout.inbox(profile))) continue;
      stored += Math.max(size, LEAST_CHARGE);
      const promise = account.promised.get(key);
      if (promise && Math.max(size, LEAST_CHARGE) >= promise.size) arrived.add(promise);
    }
    for (const [key, promise] of account.promised) {
      promise.arrived = arrived.has(promise);
      if (promise.until < started) account.promised.delete(key);
    }
    Object.assign(account, { stored, measured: started });
  }
}

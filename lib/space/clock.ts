import { shortId } from '../crypto/random.ts';
import type { Delta } from './model.ts';

/** Leaves the nine digits room to count on, however wrong a device's clock is. */
const LATEST = 36 ** 9 / 2;

/** Makes stamps: later than the wall clock and than every stamp seen. */
export class StampClock {
  readonly #now: () => number;
  readonly #writer = shortId().slice(0, 7);
  #newest = '0'.repeat(16);

  constructor(now: () => number) {
    this.#now = now;
  }

  next(): string {
    const tick = Math.max(
      parseInt(this.#newest.slice(0, 9), 36) + 1,
      Math.min(Math.floor(this.#now()), LATEST),
    );
    return (this.#newest = tick.toString(36).padStart(9, '0') + this.#writer);
  }

  observe({ nodes, rows }: Delta): void {
    for (const node of nodes) {
      this.#see(node.place.stamp);
      this.#see(node.trash?.stamp);
      for (const version of node.versions ?? []) this.#see(version.body?.moved ?? version.id);
    }
    for (const row of rows) this.#see(row.stamp);
  }

  #see(stamp: string | undefined): void {
    if (stamp && stamp > this.#newest) this.#newest = stamp;
  }
}

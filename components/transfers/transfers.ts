import type { SkippedData } from '../../lib/browser/uploads.ts';
import type { Progress } from '../../lib/content/content.ts';
import { toCofferError } from '../../lib/errors.ts';
import { RateMeter } from '../../lib/util/rate.ts';
import { onSafeEvent, safe } from '../safe/client.ts';
import { observable } from '../ui/store.ts';

export interface TransferPlan {
  kind: 'upload' | 'download' | 'copy';
  title: string;
  /** Runs again, with the same job id, when the user retries. */
  run(job: string): Promise<SkippedData[] | void>;
}

export interface Transfer extends TransferPlan {
  id: string;
  state: 'running' | 'done' | 'failed' | 'cancelled';
  progress?: Progress | undefined;
  bytesPerSecond?: number | undefined;
  error?: string | undefined;
  skipped: SkippedData[];
}

export const transfers = observable<Transfer[]>([]);

function update(id: string, change: Partial<Transfer>): void {
  transfers.set((all) => all.map((transfer) => (transfer.id === id ? { ...transfer, ...change } : transfer)));
}

/** Resolves, with whether it fully succeeded, when the transfer ends. */
export async function runTransfer({ id, run }: Transfer): Promise<boolean> {
  update(id, {
    state: 'running',
    progress: undefined,
    bytesPerSecond: undefined,
    error: undefined,
    skipped: [],
  });
  const rate = new RateMeter();
  const stopWatching = onSafeEvent((event) => {
    if (event.event === 'progress' && event.id === id)
      update(id, { progress: event.progress, bytesPerSecond: rate.measure(event.progress.bytes) });
  });
  try {
    const skipped = (await run(id)) ?? [];
    update(id, { state: skipped.length > 0 ? 'failed' : 'done', skipped });
    return skipped.length === 0;
  } catch (failure) {
    const { code, message } = toCofferError(failure);
    update(id, code === 'cancelled' ? { state: 'cancelled' } : { state: 'failed', error: message });
    return false;
  } finally {
    stopWatching();
  }
}

export function startTransfer(plan: TransferPlan): void {
  const transfer: Transfer = { ...plan, id: crypto.randomUUID(), state: 'running', skipped: [] };
  transfers.set((all) => [transfer, ...all]);
  void runTransfer(transfer);
}

export const cancelTransfer = (id: string): void => void safe.jobs.cancel(id);
export const isBusy = (): boolean => transfers.get().some(({ state }) => state === 'running');
export const clearTransfers = (): void => transfers.set(() => []);

import type { SkippedData } from '../../lib/browser/uploads.ts';
import { toCofferError } from '../../lib/errors.ts';
import { saveDownload } from '../safe/save.ts';
import { observable } from '../ui/store.ts';
import { type Pace, watchJob } from './pace.ts';

export interface TransferPlan {
  kind: 'upload' | 'download' | 'copy' | 'send';
  title: string;
  /** Runs again, with the same job id, when the user retries. */
  run(job: string): Promise<SkippedData[] | void>;
}

export interface Transfer extends TransferPlan, Pace {
  id: string;
  state: 'running' | 'done' | 'failed' | 'cancelled';
  error?: string | undefined;
  skipped: SkippedData[];
}

export const transfers = observable<Transfer[]>([]);

function update(id: string, change: Partial<Transfer>): void {
  transfers.set((all) => all.map((transfer) => (transfer.id === id ? { ...transfer, ...change } : transfer)));
}

export async function runTransfer({ id, run }: Transfer): Promise<void> {
  update(id, {
    state: 'running',
    progress: undefined,
    bytesPerSecond: undefined,
    error: undefined,
    skipped: [],
  });
  try {
    const skipped = (await watchJob(id, run, (pace) => update(id, pace))) ?? [];
    update(id, { state: skipped.length > 0 ? 'failed' : 'done', skipped });
  } catch (failure) {
    const { code, message } = toCofferError(failure);
    update(id, code === 'cancelled' ? { state: 'cancelled' } : { state: 'failed', error: message });
  }
}

export function startTransfer(plan: TransferPlan): void {
  const transfer: Transfer = { ...plan, id: crypto.randomUUID(), state: 'running', skipped: [] };
  transfers.set((all) => [transfer, ...all]);
  void runTransfer(transfer);
}

export function startDownload(
  title: string,
  prepare: (job: string) => Promise<{ name: string; size: number }>,
): void {
  startTransfer({ kind: 'download', title, run: async (job) => saveDownload(job, await prepare(job)) });
}

export const clearTransfers = (): void => transfers.set(() => []);

import type { Progress } from '../../lib/content/content.ts';
import { formatBytes, formatDuration } from '../../lib/util/format.ts';
import { RateMeter } from '../../lib/util/rate.ts';
import { jobs, onSafeEvent } from '../safe/client.ts';

export interface Pace {
  progress?: Progress | undefined;
  bytesPerSecond?: number | undefined;
}

const running = new Set<string>();

export const isBusy = (): boolean => running.size > 0;

export const cancelTransfer = (id: string): void =>
  void (running.has(id) && jobs.cancel(id).catch(() => undefined));

/** Runs `work` as the worker's job `id`, and reports how it is getting on. */
export async function watchJob<T>(
  id: string,
  work: (job: string) => Promise<T>,
  onPace: (pace: Pace) => void,
): Promise<T> {
  const rate = new RateMeter();
  const stopWatching = onSafeEvent((event) => {
    if (event.event === 'progress' && event.id === id)
      onPace({ progress: event.progress, bytesPerSecond: rate.measure(event.progress.bytes) });
  });
  running.add(id);
  try {
    return await work(id);
  } finally {
    running.delete(id);
    stopWatching();
  }
}

export function paceText({ progress, bytesPerSecond }: Pace): string {
  if (!progress) return 'Starting…';
  const { bytes, totalBytes } = progress;
  if (bytes === totalBytes) return 'Finishing…';
  const amount = `${formatBytes(bytes)} of ${formatBytes(totalBytes)}`;
  return bytesPerSecond
    ? `${amount} · ${formatBytes(bytesPerSecond)}/s · ${formatDuration((totalBytes - bytes) / bytesPerSecond)} left`
    : amount;
}

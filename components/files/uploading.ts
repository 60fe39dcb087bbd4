import { FileUp, FolderUp } from 'lucide-react';
import { titleOf } from '../../lib/content/paths.ts';
import { safe } from '../safe/client.ts';
import { runTransfer, startTransfer, type TransferPlan, transfers } from '../transfers/transfers.ts';
import { openMenu } from '../ui/menu.tsx';
import { toast } from '../ui/toast.tsx';
import { choose, type Picking } from './picking.ts';

/** Asks whether it is files or a folder, then opens the browser's picker. */
export function pickUpload(at: Element, take: (picking: Picking) => void): void {
  openMenu(at, [
    { label: 'Upload files', icon: FileUp, run: () => void choose('files').then(take) },
    { label: 'Upload a folder', icon: FolderUp, run: () => void choose('folder').then(take) },
  ]);
}

const PAUSABLE: Pick<TransferPlan, 'kind' | 'discard' | 'repick'> = {
  kind: 'upload',
  discard: (job) => safe.uploads.discard(job),
  repick: (transfer, at) =>
    pickUpload(
      at,
      ({ picked }) => void runTransfer({ ...transfer, run: (job) => safe.uploads.resume(job, picked) }),
    ),
};

export function upload(folder: string, { picked, unreadable }: Picking): void {
  const paths = [...picked.map(({ path }) => path), ...unreadable];
  if (paths.length === 0) return toast('There was nothing to upload.');
  const title = titleOf(paths);
  const refused = unreadable.map((path) => ({
    path,
    code: 'unreadable' as const,
    message: 'The browser could not read it.',
  }));
  let finished = false;
  startTransfer({
    ...PAUSABLE,
    title,
    async run(job) {
      const outcome = finished ? [] : await safe.uploads.start(job, { title, folder, picked });
      if ('waitsFor' in outcome) return outcome;
      finished = outcome.length === 0;
      return [...refused, ...outcome];
    },
  });
}

/** After each sync: takes up what closed pages left unfinished and, if the server answered, what waits for it. */
export async function resumeUploads(reachable: boolean): Promise<void> {
  for (const transfer of reachable ? transfers.get() : [])
    if (transfer.pause?.waitsFor === 'network') void runTransfer(transfer);
  for (const { id, title } of await safe.uploads.adopt().catch(() => []))
    startTransfer({ ...PAUSABLE, title, run: (job) => safe.uploads.resume(job, []) }, id);
}

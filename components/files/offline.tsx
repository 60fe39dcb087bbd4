import { useQuery } from '@tanstack/react-query';
import { CloudDownload, CloudOff } from 'lucide-react';
import type { ReactNode } from 'react';
import { titleOf } from '../../lib/content/paths.ts';
import type { Entry } from '../../lib/space/entries.ts';
import { safe } from '../safe/client.ts';
import { queryClient, refresh } from '../shell/queries.ts';
import { startTransfer } from '../transfers/transfers.ts';
import type { Action } from '../ui/menu.tsx';
import { attempt, toast } from '../ui/toast.tsx';
import { appIsKept } from '../pwa/service.ts';

const KEPT = { queryKey: ['kept'], queryFn: () => safe.kept.states(), staleTime: Infinity };

/** Keeps these in this browser or, if they all are, stops that. */
export function keepAction(entries: readonly Entry[]): Action {
  const ids = entries.map(({ id }) => id);
  const states = queryClient.getQueryData<Map<string, boolean>>(KEPT.queryKey);
  if (ids.every((id) => states?.has(id)))
    return {
      label: 'Stop keeping offline',
      icon: CloudOff,
      run: () => attempt(safe.kept.drop(ids).then(() => refresh('kept'))),
    };
  const keep = async (job: string): Promise<void> => {
    await safe.kept.keep(job, ids).finally(() => refresh('kept'));
    if (!appIsKept.get()) toast('To start Coffer with no network, sign in with “Remember this browser”.');
  };
  return {
    label: 'Keep offline',
    icon: CloudDownload,
    run: () =>
      startTransfer({
        kind: 'copy',
        title: `Keeping ${titleOf(entries.map(({ name }) => name))} offline`,
        run: keep,
      }),
  };
}

export function OfflineBadge({ id }: { id: string }): ReactNode {
  const whole = useQuery(KEPT).data?.get(id);
  if (whole === undefined) return null;
  return (
    <span className={`badge ${whole ? 'good' : ''}`} title="Kept in this browser, encrypted">
      {whole ? 'Offline' : 'Not offline yet'}
    </span>
  );
}

import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import type { InboxItem } from '../../lib/inbox/inbox.ts';
import { SECOND } from '../../lib/limits.ts';
import { safe } from '../safe/client.ts';
import { pollEvery } from '../shell/idle.ts';
import { useSession } from '../shell/session.ts';

/** Waits for the index, which says what has been read and who is blocked. */
export function useInbox(): UseQueryResult<InboxItem[]> {
  return useQuery({
    queryKey: ['index', 'inbox'],
    queryFn: () => safe.inbox.list(),
    refetchInterval: pollEvery(8 * SECOND),
    enabled: useSession().synced,
  });
}

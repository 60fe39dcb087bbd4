import { keepPreviousData, QueryClient, useQuery, type UseQueryResult } from '@tanstack/react-query';

/** The answers come from the worker, which has its own retries and works without the network. */
export const queryClient = new QueryClient({
  defaultOptions: { queries: { retry: false, networkMode: 'always', structuralSharing: false } },
});

/** Asks the worker, and again whenever the index changes. */
export function useIndex<T>(
  key: readonly unknown[],
  read: () => Promise<T>,
  { keepLast = false } = {},
): UseQueryResult<T> {
  const placeholderData = (keepLast ? keepPreviousData : undefined) as undefined;
  return useQuery({
    queryKey: ['index', ...key],
    queryFn: read,
    refetchOnWindowFocus: false,
    gcTime: 0,
    placeholderData,
  });
}

export const refresh = (name: string): Promise<void> => queryClient.invalidateQueries({ queryKey: [name] });

/** An answer that is on its way was worked out before the change, so it is dropped. */
export async function indexChanged(): Promise<void> {
  await queryClient.cancelQueries({ queryKey: ['index'] });
  await refresh('index');
}

import { useSyncExternalStore } from 'react';

/** Places in the app live in the fragment, and folders go by id, so neither the server nor the history learns a name. */
export const hrefOf = (screen: string, id = ''): string => `#/${screen}${id && `/${id}`}`;

export function navigate(screen: string, id?: string): void {
  location.hash = hrefOf(screen, id);
}

function subscribe(listener: () => void): () => void {
  addEventListener('hashchange', listener);
  return () => removeEventListener('hashchange', listener);
}

export function useHash(): string {
  return useSyncExternalStore(
    subscribe,
    () => location.hash.slice(1),
    () => '',
  );
}

export function useRoute(): { screen: string; id: string } {
  const [, screen = 'files', id = ''] = useHash().split('/');
  return { screen, id };
}

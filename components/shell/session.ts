import { createContext, use } from 'react';
import type { Identity } from '../../lib/browser/account.ts';

export interface SessionControls {
  identity: Identity;
  /** Whether the index has been read once, so that an empty folder really is empty. */
  synced: boolean;
  lock(): void;
  /** Leaves in every tab, once the worker has forgotten the profile. */
  leave(message?: string): void;
}

export const SessionContext = createContext<SessionControls | undefined>(undefined);

export const useSession = (): SessionControls => use(SessionContext)!;

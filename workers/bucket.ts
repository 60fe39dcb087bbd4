import { expose, transfer } from 'comlink';
import { MINUTE } from '../lib/limits.ts';
import { spoolingFetch } from '../lib/browser/spooling-fetch.ts';

const send = spoolingFetch();
const running = new Map<string, AbortController>();

/** It may connect to one bucket's origin and nowhere else. It holds no key: what it sends is signed and encrypted already. */
const relay = {
  async fetch(
    id: string,
    url: string,
    init: RequestInit,
  ): Promise<{ status: number; headers: [string, string][]; body: ArrayBuffer } | undefined> {
    const { signal } = running.set(id, new AbortController()).get(id)!;
    try {
      const response = await send(url, {
        ...init,
        cache: 'no-store',
        credentials: 'omit',
        signal: AbortSignal.any([signal, AbortSignal.timeout(20 * MINUTE)]),
      });
      const body = await response.arrayBuffer();
      return transfer({ status: response.status || 204, headers: [...response.headers], body }, [body]);
    } catch {
      // A browser tells nothing of why a request failed.
      return undefined;
    } finally {
      running.delete(id);
    }
  },
  abort: (id: string): void => running.get(id)?.abort(),
};

export type Relay = typeof relay;

expose(relay);

import { Account } from '../lib/browser/account.ts';
import { deviceNameOf } from '../lib/browser/device-name.ts';
import { Jobs } from '../lib/browser/jobs.ts';
import { spoolingFetch } from '../lib/browser/spooling-fetch.ts';
import { createCoffer } from '../lib/coffer.ts';
import type { Progress } from '../lib/content/content.ts';
import { IndexedDbStore } from '../lib/store/indexed-db.ts';
import { cipherPool } from './cipher-pool.ts';

/** What the worker tells the page without being asked. */
export type SafeEvent = { event: 'changed' } | { event: 'progress'; id: string; progress: Progress };

const emit = (event: SafeEvent): void => postMessage(event);

export const deviceName = deviceNameOf(navigator.userAgent);

export const coffer = createCoffer({
  server: location.origin,
  cache: new IndexedDbStore('coffer-cache'),
  cipher: cipherPool(),
  fetch: spoolingFetch(),
  deviceName,
});

export const account = new Account(coffer, deviceName, (session) =>
  session.files.subscribe(() => emit({ event: 'changed' })),
);

export const jobs = new Jobs((id, progress) => emit({ event: 'progress', id, progress }));

/** The named methods of whatever `target` gives at the time of each call. */
export function forward<T, Name extends keyof T>(target: () => T, ...names: Name[]): Pick<T, Name> {
  const call =
    (name: Name) =>
    (...args: unknown[]): unknown =>
      (target()[name] as (...args: unknown[]) => unknown)(...args);
  return Object.fromEntries(names.map((name) => [name, call(name)])) as Pick<T, Name>;
}

import { type IDBPDatabase, openDB } from 'idb';
import type { BrowserLocked } from '../crypto/browser-lock.ts';
import type { OpenedLocker } from '../profile/entrance.ts';
import type { Bytes } from '../util/bytes.ts';

/** The profile that this browser is remembered for, and its device key in one of two states. */
export interface Remembered {
  format: 1;
  profile: string;
  name: string;
  /** Opens by itself. */
  ready?: BrowserLocked;
  /** Locked: sealed under a root secret, so it takes another way into the profile to open it. */
  parked?: { epoch: number; box: Bytes };
  /** The lockers that have been opened here, so that a locked browser can be unlocked with no network. */
  lockers?: OpenedLocker[];
}

let opened: Promise<IDBPDatabase> | undefined;
const database = (): Promise<IDBPDatabase> =>
  (opened ??= openDB('coffer-device', 1, { upgrade: (fresh) => void fresh.createObjectStore('device') }));

export const remembered = {
  /** A browser that refuses storage simply remembers nothing. */
  get: (): Promise<Remembered | undefined> =>
    database().then(
      (db) => db.get('device', 'current') as Promise<Remembered | undefined>,
      () => undefined,
    ),
  set: async (record: Remembered): Promise<void> =>
    void (await (await database()).put('device', record, 'current')),
  clear: async (): Promise<void> => (await database()).delete('device', 'current'),
};

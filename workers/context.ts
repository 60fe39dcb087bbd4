import { Account } from '../lib/browser/account.ts';
import { deviceNameOf } from '../lib/browser/device-name.ts';
import { createCoffer } from '../lib/coffer.ts';
import { Shelves } from '../lib/storage/shelves.ts';
import { IndexedDbStore } from '../lib/store/indexed-db.ts';
import { emit, platform } from './platform.ts';

export const deviceName = deviceNameOf(navigator.userAgent);

export const coffer = createCoffer({ ...platform, cache: new IndexedDbStore('coffer-cache'), deviceName });

export const account = new Account(coffer, deviceName, (session) => {
  Shelves.of(session.journal).open = async (...args) =>
    (await import('./open-bucket.ts')).openBucket(...args);
  return session.files.subscribe(() => emit({ event: 'changed' }));
});

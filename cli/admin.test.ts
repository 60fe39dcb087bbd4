import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createCoffer } from '../lib/index.ts';
import { openStore } from '../lib/node.ts';
import { SplitStore } from '../lib/store/split.ts';
import { startApi } from '../test/support/api.ts';
import { keepBusy } from '../test/support/busy.ts';
import { cephEnv, cephMissing, newBucket } from '../test/support/ceph.ts';
import { terminal } from '../test/support/cli.ts';
import { keysIn, newProfile, scratch } from '../test/support/helpers.ts';

async function backUpUnderLoad(destination, env) {
  const data = scratch();
  const server = await startApi({ store: await openStore(data) });
  const ada = await newProfile({ server: server.url, name: 'ada' });
  const bob = await newProfile({ server: server.url, name: 'bob' });
  await ada.files.write('first', 'kept');
  const coffer = terminal(scratch(), { ...env, COFFER_DATA: data });

  const busy = keepBusy(ada.session, bob.session, 'bob');
  const made = [];
  for (let round = 0; round < 3; round++) made.unshift(await coffer.json(['admin', 'backup', destination]));
  await busy.stop();
  expect(made[2]).toEqual({ run: expect.any(String), copied: expect.any(Number) });
  const runs = await coffer.json(['admin', 'backups', destination]);
  expect(runs).toEqual(made.map(({ run }) => ({ run, time: expect.stringMatching(/^\d{4}-.*Z$/) })));
  expect(await coffer.fails(['admin', 'restore', destination])).toBe('already-exists');

  for (const { run } of runs) {
    const target = join(scratch(), 'new');
    await coffer.json(['admin', 'restore', destination, '--run', run], { env: { COFFER_DATA: target } });
    const opener = createCoffer({ store: await openStore(target) });
    for (const { session, phrase } of [ada, bob]) {
      const opened = await opener.recover(session.id, phrase);
      const { damaged } = await opened.upkeep.check({ readData: true });
      expect(damaged).toEqual([]);
      if (session === ada.session) expect(await opened.files.readText('first')).toBe('kept');
    }
  }
}

test('every run to a folder is whole while people work', async () => {
  await backUpUnderLoad(join(scratch(), 'backup'), {});
}, 240_000);

test.skipIf(cephMissing())(
  `every run to a bucket is whole while people work${cephMissing()}`,
  async () => backUpUnderLoad(`s3://${await newBucket()}/nightly`, cephEnv()),
  240_000,
);

test.skipIf(cephMissing())(
  `a split store is backed up, and restored into a bucket${cephMissing()}`,
  async () => {
    const settings = {
      COFFER_DATA: scratch(),
      COFFER_STORE_2: scratch(),
      COFFER_STORE_2_PREFIX: 'profiles/*/space/data/',
    };
    const content = {
      prefix: settings.COFFER_STORE_2_PREFIX,
      store: await openStore(settings.COFFER_STORE_2),
    };
    const server = await startApi({
      store: new SplitStore(await openStore(settings.COFFER_DATA), [content]),
    });
    const { files, session, phrase } = await newProfile({ server: server.url, name: 'ada' });
    await files.write('a', 'split');
    const coffer = terminal(scratch(), cephEnv());
    const backup = scratch();
    const unmounted = { ...settings, COFFER_STORE_2: scratch() };
    expect(await coffer.fails(['admin', 'backup', backup], { env: unmounted })).toBe('not-found');
    await coffer.json(['admin', 'backup', backup], { env: settings });

    const bucket = `s3://${await newBucket()}/store`;
    await coffer.json(['admin', 'restore', backup], { env: { COFFER_STORE: bucket } });
    const store = await openStore(bucket, cephEnv());
    expect(await keysIn(store, '/space/data/')).toHaveLength(1);
    const again = await coffer.json(['admin', 'backup', backup], { env: { COFFER_STORE: bucket } });
    expect(again.copied).toBe(0);
    expect(await (await createCoffer({ store }).recover(session.id, phrase)).files.readText('a')).toBe(
      'split',
    );
  },
);

test('a missing store or destination, and one inside the other, are refused', async () => {
  const home = scratch();
  const data = join(home, 'data');
  const coffer = terminal(scratch(), { COFFER_DATA: data });
  const backUpTo = (path) => coffer.fails(['admin', 'backup', join(home, path)]);
  expect(await backUpTo('backup')).toBe('not-found');
  mkdirSync(data);
  expect(await backUpTo('backup')).toBe('not-found');
  await newProfile({ store: await openStore(data) });
  symlinkSync(data, join(home, 'link'));
  expect(await backUpTo('link/backup')).toBe('invalid-input');
  expect(await backUpTo('unmounted/backup')).toBe('not-found');
  expect(await coffer.fails(['admin', 'backups', join(home, 'backup')])).toBe('not-found');
  expect(await coffer.fails(['admin', 'restore', join(home, 'backup')])).toBe('not-found');
  expect(['backup', 'unmounted', 'data/backup'].filter((path) => existsSync(join(home, path)))).toEqual([]);
});

test('a destination that cannot be written is named, and the store is not blamed', async () => {
  const data = scratch();
  await createCoffer({ store: await openStore(data) }).register({});
  const backup = scratch();
  // Unlike a lack of permission, a file in a folder's place also stops root.
  writeFileSync(join(backup, 'objects'), '');
  const coffer = terminal(scratch(), { COFFER_DATA: data });
  const { error } = await coffer.json(['admin', 'backup', backup], { code: 1 });
  expect(error).toEqual({ code: 'misconfigured', message: expect.stringContaining(backup) });
});

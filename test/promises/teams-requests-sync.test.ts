import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { unlockDeviceKey } from '../../lib/browser/device-key-lock.ts';
import { createCoffer, MemoryStore } from '../../lib/index.ts';
import { SignaturePictures } from '../../lib/keystore/signature-pictures.ts';
import { keptLockers } from '../../lib/profile/kept-lockers.ts';
import { listOwners } from '../../lib/server/admin/owners.ts';
import { lastBackupTime } from '../../lib/server/backup/mark.ts';
import { restore } from '../../lib/server/backup/restore.ts';
import { listRuns } from '../../lib/server/backup/runs.ts';
import { readSettings } from '../../lib/server/settings.ts';
import { serverServices, verify } from '../../lib/signing.ts';
import { SignedPdfs } from '../../lib/space/signed-pdfs.ts';
import { layout } from '../../lib/store/layout.ts';
import { lastSegment } from '../../lib/store/store.ts';
import { fromBase64, fromUtf8 } from '../../lib/util/bytes.ts';
import { readAll } from '../../lib/util/streams.ts';
import { FolderRecord } from '../../lib/workspace/node/folder-record.ts';
import { FolderSync } from '../../lib/workspace/node/sync/folder-sync.ts';
import { rootIdentityOf } from '../../lib/workspace/node/sync/local-entry.ts';
import { SyncState } from '../../lib/workspace/node/sync/state.ts';
import { readSyncedPlace } from '../../lib/workspace/node/sync/synced-place.ts';
import { Workspace } from '../../lib/workspace/node/workspace.ts';
import { codeOf, keysIn, noise, pathsOf, scratch } from '../support/helpers.ts';
import { makeFixture } from './make-teams-requests-sync.ts';
import { expectTeamWhole, FIXTURE, found, loadFixture, PAGING, TEAM_PATHS } from './teams-requests-sync.ts';

if (process.env.COFFER_MAKE_FIXTURE)
  test('the fixture is made', () => makeFixture(process.env.COFFER_MAKE_FIXTURE), 600_000);

const PRIVATE_PATHS = [
  '.cofferignore',
  'Letters/',
  'Letters/draft.txt',
  'Letters/offer.txt',
  'lease.pdf',
  'run.sh',
];

const itemText = async (inbox, { id, files: [{ path }] }) =>
  fromUtf8(await readAll((await inbox.open(id)).read(path)));

test('the team opens whole for its members, and goes on', async () => {
  const { coffer, secrets, store } = await loadFixture();
  const ann = await coffer().open(secrets.keys.ann);
  const team = await ann.teams.open('Legal affairs');
  await expectTeamWhole(team);
  expect((await team.members()).map(({ name, role, accepted }) => [name, role, accepted])).toEqual([
    ['ann', 'admin', true],
    ['bea', 'reader', true],
    ['eve', 'writer', false],
  ]);
  expect([team.owner.epoch, team.upkeep.retention()]).toEqual([3, { trashDays: 36_500 }]);
  expect(await team.activity()).toContainEqual(
    expect.objectContaining({ by: 'dan', path: 'Cases/by Dan.txt' }),
  );
  expect(await found(team, 'withdrawn')).toEqual(['Cases/brief.txt']);

  const direct = createCoffer({ store });
  await expectTeamWhole(await (await direct.openToRead(secrets.readingKey)).teams.open(team.id));
  expect(await codeOf(async () => (await direct.open(secrets.keys.cy)).teams.open(team.id))).toBe(
    'not-a-member',
  );

  // Eve's invitation and one of her items are sealed to her phrase alone. The other item has been sealed again.
  const eve = await coffer().recover('eve', secrets.phrases.eve);
  const items = await Promise.all((await eve.inbox.list()).map((item) => itemText(eve.inbox, item)));
  expect(items.sort()).toEqual(['held.txt', 'resealed.txt']);
  const { files } = await eve.teams.accept(team.id);
  await files.sync();
  const [restored] = await files.restore(files.trash()[0].id);
  await team.upkeep.collect();
  expect(await team.files.readText(restored)).toBe('in the trash');
});

test("a commit that the team's log accepted and then rejected does not count, and is not missed", async () => {
  const { coffer, secrets, store } = await loadFixture({ served: false });
  const { key } = secrets.rejected;
  const bytes = fromBase64(secrets.rejected.bytes);
  const cache = new MemoryStore();
  const open = async () => (await coffer({ cache }).open(secrets.keys.ann)).teams.open(secrets.team);
  const { entries } = (await open()).owner.log;
  const naming = (field) =>
    entries.filter(({ body }) =>
      Object.values(body[field] ?? {}).some((ids) => ids.includes(lastSegment(key))),
    );
  expect([naming('accept').length, naming('reject').length]).toEqual([1, 1]);

  // This is a device that read the commit while it counted.
  await cache.put(key, bytes);
  const team = await open();
  await expectTeamWhole(team);
  await store.put(key, bytes);
  await team.files.sync();
  expect([pathsOf(team.files), team.files.problems]).toMatchObject([TEAM_PATHS, [{ code: 'set-aside' }]]);
});

test('ended requests stay as they ended, and the half-signed one can be finished', async () => {
  const { coffer, place, secrets } = await loadFixture();
  const { cancelled, declined, completed, open } = secrets.requests;
  const ann = await coffer().open(secrets.keys.ann);
  const requests = await ann.requests();
  expect(await requests.list()).toMatchObject([
    { id: open.id, state: 'open', file: { team: secrets.team } },
    { id: completed, state: 'completed', message: 'Please sign.', saved: { path: 'lease.pdf' } },
    { id: declined, state: 'declined', signers: [{ reason: 'The rent is too high.' }] },
    { id: cancelled, state: 'cancelled' },
  ]);
  expect(requests.templates.list()).toEqual([
    { name: 'Lease', fields: [{ signer: 0, name: 'tenant' }], ordered: true },
  ]);

  // Signers have none of the sender's rows, so they read each outcome from the events.
  const openFirstLink = async (id) => coffer().openRequest((await requests.links(id))[0].url);
  expect((await openFirstLink(cancelled)).status.state).toBe('cancelled');
  expect((await openFirstLink(declined)).status.signers[0].reason).toBe('The rent is too high.');
  const [{ signatureRequest }] = await (await coffer().open(secrets.keys.bea)).inbox.list();
  const link = await coffer().openRequest(signatureRequest.url);
  const trust = { ...(await serverServices(place.server).trust()), ...(await ann.trust({ offline: true })) };
  const document = await link.document();
  expect(Buffer.compare(await ann.files.readBytes('lease.pdf'), document)).toBe(0);
  for (const [bytes, source] of [
    [document, { kind: 'person', name: 'bea' }],
    [await link.record(), { kind: 'own' }],
  ]) {
    expect((await verify(bytes, trust)).signatures).toMatchObject([
      { verdict: 'valid', trustSource: source },
    ]);
  }

  expect(await codeOf(coffer().openRequest(open.replacedUrl))).toBe('link-revoked');
  const bob = await coffer().openRequest(open.url);
  expect(bob.status.signers.map(({ state }) => state)).toEqual(['signed', 'opened']);
  await bob.sign({ code: open.code });
  expect(await requests.status(open.id)).toMatchObject({
    state: 'completed',
    signers: [{ identifiedBy: 'address' }, { identifiedBy: 'address' }],
    saved: { team: secrets.team, path: 'deed.pdf', recordPath: 'deed (signing record).pdf' },
  });
});

test("a new device reads the search index and the profile's other new tables", async () => {
  const { coffer, secrets } = await loadFixture();
  const ann = await coffer().recover('ann', secrets.phrases.ann);
  const { files, journal } = ann;
  expect(pathsOf(files)).toEqual(PRIVATE_PATHS);
  expect([await found(ann, '"notice period"'), (await ann.search()).status().waiting]).toEqual([
    ['Letters/offer.txt'],
    0,
  ]);
  expect(await found(ann, '"rent is 900"')).toEqual(['lease.pdf']);
  expect(files.modes.get('run.sh', files.stat('run.sh').version)).toEqual({
    ownerOnly: true,
    executable: true,
  });
  expect(files.versions('lease.pdf').map(({ id }) => new SignedPdfs(journal).has(id))).toEqual([true, false]);
  expect(new SignaturePictures(journal).list()).toMatchObject([{ bytes: noise(40, 'picture') }]);
  const { trustedSigners } = await ann.trust({ offline: true });
  expect(trustedSigners.map(({ source }) => source.kind)).toEqual(['own', 'chosen', 'person']);
  expect((await ann.upkeep.check({ readData: true })).damaged).toEqual([]);

  const lockedKey = { ...secrets.lockedKey, box: fromBase64(secrets.lockedKey.box) };
  expect(await unlockDeviceKey(ann.profile, lockedKey)).toEqual(fromBase64(secrets.keys.ann.secret));
});

test('a collection finishes what the index says was left undone', async () => {
  const { coffer, secrets, store, wait } = await loadFixture();
  const { garbage, link, halfErased } = secrets.undone;
  const { files, journal, upkeep } = await coffer().open(secrets.keys.bea);
  const left = async () => ({
    paths: pathsOf(files),
    garbage: (await keysIn(store)).filter((key) => garbage.includes(key)).length,
    hasKey: journal.state.tree.get(halfErased).versions[0].body !== undefined,
    link: await codeOf(coffer().openLink(link)),
  });
  expect(await left()).toEqual({
    paths: ['lost.txt', 'repacked.txt'],
    garbage: 2,
    hasKey: true,
    link: 'no error',
  });
  wait(9);
  await upkeep.collect();
  expect(await left()).toEqual({
    paths: ['lost.txt', 'repacked.txt', 'set apart.txt'],
    garbage: 0,
    hasKey: false,
    link: 'link-revoked',
  });
  const { version } = files.stat('lost.txt');
  expect((await upkeep.check({ readData: true })).damaged).toMatchObject([{ version }]);
  expect(journal.rows('lost-versions').get(version).value).toBe(true);
});

// A cache may be given up for a new layout, at the price of a slower first start. This test makes that a decision.
test("the device's saved indexes, team log and text are read, with no records to rebuild them from", async () => {
  const { cache, secrets } = await loadFixture({ served: false });
  const teamLog = await keysIn(cache, `${layout.localTeam(secrets.keys.ann.profile, secrets.team)}log/`);
  await cache.delete([...(await keysIn(cache, '/space/')), ...teamLog.slice(0, -1)]);
  const coffer = createCoffer({ store: new MemoryStore(), cache, paging: PAGING });
  const ann = await coffer.open(secrets.keys.ann, { sync: false });
  await ann.journal.load();
  const team = await ann.teams.open('Legal affairs');
  expect([pathsOf(ann.files), pathsOf(team.files), team.role]).toEqual([PRIVATE_PATHS, TEAM_PATHS, 'admin']);
  expect(await found(ann, 'notice')).toContain('Letters/offer.txt');
  expect(await keptLockers(ann.profile)).toHaveLength(2);
});

test('sync goes on from its state, so it tells a deletion and an edit from something new', async () => {
  const { cache, coffer, secrets } = await loadFixture();
  const ann = await coffer({ cache, paging: PAGING }).open(secrets.keys.ann);
  const workspaceAt = (root) => new Workspace(root, root, {}, ann, join(scratch(), 'coffer/cache'));
  const original = workspaceAt(secrets.root);
  expect(await readSyncedPlace(original)).toEqual({ id: ann.id });
  expect((await FolderRecord.open(original)).hasHad(ann.files.stat('run.sh'))).toBe(true);

  // The state is bound to its folder's path and inode, so its lines are handed over to the copy.
  const root = scratch();
  cpSync(join(FIXTURE, 'folder'), root, { recursive: true });
  chmodSync(join(root, 'run.sh'), 0o700);
  const state = await SyncState.open(workspaceAt(root));
  state.restart(rootIdentityOf(root));
  for (const agreement of (await SyncState.open(original)).agreed.values()) state.agree(agreement);
  await state.save(async () => {});

  rmSync(join(root, 'Letters/draft.txt'));
  writeFileSync(join(root, 'run.sh'), 'false');
  await ann.files.write('Letters/offer.txt', 'changed elsewhere');
  const sync = await FolderSync.open(workspaceAt(root));
  onTestFinished(() => sync.close());
  expect(await sync.run()).toMatchObject({
    removedThere: ['Letters/draft.txt'],
    uploaded: ['run.sh'],
    downloaded: ['Letters/offer.txt'],
    conflicts: [],
    skipped: [],
  });
});

test("the operator's decisions hold, and a deletion that was cut off is finished", async () => {
  const { coffer, secrets, store } = await loadFixture();
  const owners = await listOwners(store, readSettings({}));
  expect(owners).toMatchObject([
    { name: 'ann', disabled: false },
    { name: 'bea', disabled: false },
    { name: 'cy', disabled: true, reason: 'The bill is unpaid.' },
    { name: 'eve', disabled: false },
    { id: secrets.team, quota: 5_000_000 },
  ]);
  expect(await codeOf(coffer().open(secrets.keys.cy))).toBe('disabled');
  expect(await keysIn(store, secrets.deletedTeam)).not.toContainEqual(expect.stringMatching(/^teams/));
  expect(await lastBackupTime(store)).toBeGreaterThan(0);
  const signUp = () => codeOf(coffer().register({ invite: secrets.invite }));
  expect([await signUp(), await signUp()]).toEqual(['no error', 'invite-required']);
});

test('each run of the backup restores', async () => {
  const { backup, secrets } = await loadFixture({ served: false });
  expect((await listRuns(backup)).map(({ run }) => run)).toEqual(secrets.runs.toReversed());
  const states = [];
  for (const run of secrets.runs) {
    const store = new MemoryStore();
    expect(await restore(backup, store, { run })).toMatchObject({ damaged: [], failed: [] });
    const { inbox, teams } = await createCoffer({ store }).open(secrets.keys.ann);
    const { files } = await teams.open('Legal');
    await files.sync();
    const brief = files.stat('Cases/brief.txt') && (await files.readText('Cases/brief.txt'));
    states.push([await itemText(inbox, (await inbox.list())[0]), brief]);
  }
  expect(states).toEqual([
    ['Dear Ann', undefined],
    ['Dear Ann', 'we appeal'],
  ]);
});

// Makes test/fixtures/teams-requests-sync: a server's store with the records that came after the first release, a
// backup of it, and one device's cache and synced folder. Once those formats are released, it is never made again.

import { chmodSync, cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { lockDeviceKey, sealUnderServerShare } from '../../lib/browser/device-key-lock.ts';
import { CofferError, createCoffer, MemoryStore } from '../../lib/index.ts';
import { SignaturePictures } from '../../lib/keystore/signature-pictures.ts';
import { DAY } from '../../lib/limits.ts';
import { readingKeyOf } from '../../lib/profile/reading-key.ts';
import { makeInvite } from '../../lib/server/admin/invites.ts';
import { disable, enable, setQuota } from '../../lib/server/admin/rules.ts';
import { backUp } from '../../lib/server/backup/backup.ts';
import { markBackup } from '../../lib/server/backup/mark.ts';
import { generateKey, Keystore } from '../../lib/signing.ts';
import { markForErasure } from '../../lib/space/gc/erase.ts';
import { need } from '../../lib/space/view.ts';
import { layout } from '../../lib/store/layout.ts';
import { lastSegment } from '../../lib/store/store.ts';
import { saveVerifiedLog } from '../../lib/teams/saved-log.ts';
import { encodeJson } from '../../lib/util/json.ts';
import { FolderRecord } from '../../lib/workspace/node/folder-record.ts';
import { FolderSync } from '../../lib/workspace/node/sync/folder-sync.ts';
import { saveSyncedPlace } from '../../lib/workspace/node/sync/synced-place.ts';
import { Workspace } from '../../lib/workspace/node/workspace.ts';
import { plant } from '../support/data.ts';
import { codeOf, digest, flipByte, intercept, keysIn, noise, PASSWORD, scratch } from '../support/helpers.ts';
import { PagedCache } from '../support/paged-cache.ts';
import { samplePdf } from '../support/pdf.ts';
import { startMailingApi } from '../support/requests.ts';
import { PAGING } from './teams-requests-sync.ts';

const ADA = 'ada@example.org';
const BOB = 'bob@example.org';
const LASTING_KEY = { type: 'P-256', days: 36_500 };

/** Has Ann reject a commit that its author's removal accepted, and then discard it. Returns its key and its bytes. */
async function rejectAndDiscard(team, record) {
  const { owner, journal } = team;
  const { bytes } = await journal.indexStore.read(record, ['store']);
  await owner.change(async () => ({ action: { kind: 'keys' }, reject: { [record.by]: [record.id] } }));
  await team.upkeep.repair();
  return { key: journal.indexStore.key(record), bytes };
}

/**
 * Ends with Ann as admin, Bea as reader and Cy removed. Dan has written a file, and then deleted his profile. Returns
 * Cy's last commit, which was rejected.
 */
async function fillTeam({ ann, bea, cy, dan }, team, phrases) {
  for (const [person, path] of [
    [cy, 'Cases/by Cy.txt'],
    [dan, 'Cases/by Dan.txt'],
  ]) {
    await team.add(person.name);
    await (await person.teams.accept('Legal')).files.write(path, `written by ${person.name}`);
  }
  const { files } = await bea.teams.open('Legal');
  await files.write('Cases/brief.txt', 'the appeal is withdrawn');
  await files.writeMany([{ path: 'trashed.txt', data: 'in the trash' }]);
  await files.remove('trashed.txt');
  const cys = await cy.teams.open('Legal');
  await cys.files.makeFolder('rejected');
  const { heads, loose } = cys.journal.replica;
  await team.remove('cy');
  const rejected = await rejectAndDiscard(team, loose.get(heads[0]));
  await dan.deleteProfile();

  await team.files.writeMany([
    { path: 'erased.txt', data: 'gone' },
    { path: 'deed.pdf', data: new Uint8Array(samplePdf()) },
  ]);
  await team.files.remove('erased.txt', { permanent: true });
  await team.upkeep.setRetention({ trashDays: 36_500 });
  await files.write('after the snapshot.txt', 'a loose commit');
  await team.add('bea', { role: 'reader' });
  await team.rename('Legal affairs');
  // A new epoch of Ann's own starts one in the team too.
  phrases.ann = await ann.access.newRecoveryPhrase();
  await ann.access.setPassword(PASSWORD);
  await team.files.sync();
  await (await team.search()).update();
  return rejected;
}

async function makeRequests({ ann, bea }, team, { coffer, smtp }) {
  const requests = await ann.requests();
  const expires = new Date(Date.now() + 365 * DAY);
  const create = (request) => requests.create({ path: 'lease.pdf', expires, ...request });
  const fields = [{ signer: 0, name: 'tenant' }];
  await requests.templates.save({ name: 'Lease', fields, ordered: true });
  await ann.files.write('lease.pdf', new Uint8Array(samplePdf()));

  const cancelled = await create({ signers: [ADA] });
  await requests.cancel(cancelled.id);
  const declined = await create({ signers: [ADA] });
  await (await coffer().openRequest(declined.signers[0].url)).decline('The rent is too high.');
  await requests.status(declined.id);

  const completed = await create({ signers: ['bea'], message: 'Please sign.' });
  const signer = await (await bea.keystore()).signer('bea');
  await (await coffer().openRequest(completed.signers[0].url)).sign({ signer });
  const { saved } = await requests.status(completed.id);
  // The request keeps the record too, and a second copy would only make the fixture larger.
  await ann.files.remove(saved.recordPath, { permanent: true });

  const open = await create({ path: 'deed.pdf', team: team.id, signers: [ADA, BOB], fields, ordered: true });
  const ada = await coffer().openRequest(open.signers[0].url);
  await ada.sendCode();
  await ada.sign({ code: smtp.lastCode(ADA), values: { tenant: 'Ada' } });
  const { url } = await requests.replaceLink(open.id, 1);
  await (await coffer().openRequest(url)).sendCode();
  return {
    cancelled: cancelled.id,
    declined: declined.id,
    completed: completed.id,
    open: { id: open.id, url, code: smtp.lastCode(BOB), replacedUrl: open.signers[1].url },
  };
}

/** Eve twice removes the device that she is using, so what reaches her next is sealed to her recovery phrase. */
async function holdItemsForEve({ ann, eve }, phrase, team, coffer) {
  const send = (path) => ann.outbox.send({ to: ['eve'], files: [{ path, data: path }] });
  await eve.access.revoke(eve.profile.slot.id);
  await send('resealed.txt');
  const again = await coffer().recover('eve', phrase);
  await again.access.remember('Tablet');
  await again.inbox.list();
  await again.access.revoke(again.profile.slot.id);
  await send('held.txt');
  await team.add('eve');
}

/** Leaves in Bea's index a row of each kind that says what is still to be done. Returns the objects that are to go. */
async function leaveWorkUndone(key, store, coffer) {
  const first = await coffer().open(key);
  const objectOf = (path) =>
    layout.data(first.id) +
    need(first.journal.state.tree, path).nodes[0].versions[0].body.content.parts[0].object;
  const beginErasing = ({ journal }, path) =>
    journal.change((draft) => markForErasure(journal, draft, [need(draft.tree, path).nodes]));

  const unexplained = layout.data(first.id) + 'a'.repeat(32);
  await store.put(unexplained, noise(10));
  await first.upkeep.collect({ force: true });
  await first.files.writeMany([
    { path: 'repacked.txt', data: 'in a new pack' },
    { path: 'large.bin', data: noise(17_000) },
  ]);
  const sparse = objectOf('repacked.txt');
  await beginErasing(first, 'large.bin');
  await first.upkeep.collectIfDue();

  await first.files.write('lost.txt', 'not in the store');
  await store.delete([objectOf('lost.txt')]);
  await first.files.write('set apart.txt', 'readable again');
  const [head] = first.journal.replica.heads;
  const [commit] = await keysIn(store, `commits/${head}`);
  const intact = await store.get(commit);
  await flipByte(store, commit);
  await (await coffer().open(key)).upkeep.repair();
  await store.put(layout.setApart(first.id) + lastSegment(commit), intact);

  const failRevoking = (url, init) =>
    String(url).endsWith('link/revoke') ? Promise.reject(new TypeError('cut off')) : fetch(url, init);
  const last = await coffer({ fetch: failRevoking, patience: [] }).open(key);
  const link = await last.links.createReceive();
  await codeOf(last.links.revoke(link.id));
  await last.files.write('half erased.txt', 'hidden');
  const halfErased = last.files.stat('half erased.txt').id;
  await beginErasing(last, 'half erased.txt');
  return { garbage: [unexplained, sparse], link: link.url, halfErased };
}

async function syncFolder(session) {
  const root = plant(scratch(), {
    '.cofferignore': '*.pdf\n',
    'Letters/offer.txt': 'the notice period is three months',
    'Letters/draft.txt': 'a draft',
    'run.sh': 'true',
  });
  chmodSync(join(root, 'run.sh'), 0o700);
  const workspace = new Workspace(root, root, {}, session, join(scratch(), 'coffer/cache'));
  const sync = await FolderSync.open(workspace);
  await sync.run();
  // A second run, so that the state has a piece with changes after the whole one.
  plant(root, { 'Letters/draft.txt': 'a better draft' });
  await sync.run();
  await sync.close();
  await saveSyncedPlace(workspace);
  const record = await FolderRecord.open(workspace);
  record.agree('run.sh', session.files.stat('run.sh').version, undefined);
  await record.save();
  return root;
}

async function writeOut(store, folder) {
  for (const key of await keysIn(store)) plant(folder, { [key]: await store.get(key) });
}

/** Takes out of `cache` what is the same in `store`, and says for each of those keys where the store has it. */
async function takeOutCopies(cache, store) {
  const stored = new Map();
  for (const key of await keysIn(store)) stored.set(digest(await store.get(key)), key);
  const copies = {};
  for (const key of await keysIn(cache)) {
    const bytes = await cache.get(key);
    if (bytes.length > 0 && stored.has(digest(bytes))) copies[key] = stored.get(digest(bytes));
  }
  await cache.delete(Object.keys(copies));
  return copies;
}

/** Writes the fixture to `folder`, which must not exist. Call it inside a test. */
export async function makeFixture(folder) {
  if (existsSync(folder)) throw new Error(`${folder} is released, and must stay as it is.`);
  const store = new MemoryStore();
  const backup = new MemoryStore();
  const cache = new PagedCache();
  const undeletable = new Set();
  const faulty = intercept(store, (method, [keys], proceed) =>
    method === 'delete' && keys.some((key) => undeletable.has(key.split('/')[1]))
      ? Promise.reject(new CofferError('unreadable', 'The disk has failed.'))
      : proceed(),
  );
  const { url, smtp } = await startMailingApi({ store: faulty, env: { COFFER_SIGNUP: 'invite' } });
  const coffer = (options) => createCoffer({ server: url, ...options });

  // One use is left over.
  const invite = await makeInvite(store, { uses: 6 });
  const people = {};
  const phrases = {};
  const keys = {};
  async function signUp(name, { recovery = false, ...options } = {}) {
    const { session, phrase } = await coffer(options).register({ name, recovery, invite });
    keys[name] = await session.access.remember('Desk');
    people[name] = session;
    phrases[name] = phrase;
    return session;
  }
  const ann = await signUp('ann', { recovery: true, cache, paging: PAGING });
  const bea = await signUp('bea');
  const team = await ann.teams.create('Legal');
  await team.add('bea');
  await generateKey(await bea.keystore(), 'bea', LASTING_KEY);
  await bea.outbox.send({ to: ['ann'], files: [{ path: 'letter.txt', data: 'Dear Ann' }] });
  await setQuota(store, team.id, 5_000_000);
  const runs = [(await backUp(store, backup)).run];
  await (await bea.teams.accept('Legal')).files.write('Cases/brief.txt', 'we appeal');
  runs.push((await backUp(store, backup)).run);
  await markBackup({ store, where: 's3://coffer' });

  const cy = await signUp('cy');
  await signUp('dan');
  await signUp('eve', { recovery: true });
  const rejected = await fillTeam(people, team, phrases);
  const requests = await makeRequests(people, team, { coffer, smtp });
  await holdItemsForEve(people, phrases.eve, team, coffer);
  const undone = await leaveWorkUndone(keys.bea, store, coffer);

  const stranger = new Keystore();
  await generateKey(stranger, 'Notary', LASTING_KEY);
  await (await ann.keystore()).trustSigner(stranger.chain('Notary')[0]);
  await ann.people.verify(bea.id);
  await ann.trust();
  await new SignaturePictures(ann.journal).add(noise(40, 'picture'));
  await ann.contacts.add('email', 'ann@example.org');
  await codeOf(ann.access.checkPassword('a wrong password'));
  const lockedKey = await lockDeviceKey(ann.profile, { withheld: await sealUnderServerShare(ann.profile) });
  await ann.journal.compact();
  const root = await syncFolder(ann);
  await (await ann.search()).update();

  const doomed = await cy.teams.create('Deleted');
  undeletable.add(doomed.id);
  await codeOf((await (await coffer({ patience: [] }).open(keys.cy)).teams.open(doomed.id)).delete());
  await disable(store, bea.id);
  await enable(store, bea.id);
  await disable(store, cy.id, 'The bill is unpaid.');

  // A start that saves whatever is new, so that the saved indexes stand for every record.
  await team.files.sync();
  const desk = await coffer({ cache, paging: { ...PAGING, unsavedItems: 1 } }).open(keys.ann);
  await (await desk.teams.open(team.id)).files.sync();
  await saveVerifiedLog(ann.profile, team.owner.log);

  await writeOut(store, join(folder, 'store'));
  await writeOut(backup, join(folder, 'backup'));
  plant(folder, { 'cached-copies.json': encodeJson(await takeOutCopies(cache, store)) });
  await writeOut(cache, join(folder, 'cache'));
  cpSync(root, join(folder, 'folder'), { recursive: true });
  const secrets = {
    made: Date.now(),
    keys,
    phrases,
    readingKey: readingKeyOf(ann.profile),
    lockedKey,
    invite,
    runs,
    root,
    team: team.id,
    deletedTeam: doomed.id,
    requests,
    undone,
    rejected,
  };
  plant(folder, { 'secrets.json': encodeJson(secrets) });
}

// Sending between profiles, verifying and blocking people, and refusing a store that lies about them.

import { createCoffer } from '../lib/index.ts';
import { nameHash } from '../lib/profile/names.ts';
import { generateKey } from '../lib/signing.ts';
import { layout } from '../lib/store/layout.ts';
import { FolderStore } from '../lib/store/node/folder.ts';
import { plainRecord } from '../lib/store/plain-record.ts';
import { listAll } from '../lib/store/store.ts';
import { forgeries } from '../test/support/lies.ts';
import { missing } from '../test/support/programs.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { savePictures } from './support/pictures.ts';
import { person, readQr } from './support/people.ts';
import {
  act,
  alert,
  answer,
  button,
  dialog,
  downloadText,
  fill,
  go,
  pick,
  saved,
  transfersDone,
  upload,
} from './support/steps.ts';
import { leaksIn } from './support/tap.ts';

const items = (page) => page.getByRole('list', { name: 'Inbox' }).getByRole('listitem');
const parcelObjects = async (store) =>
  (await listAll(store, '')).filter(({ key }) => /parcels.*data/.test(key));

test('one send reaches two recipients with one stored copy, and nobody else', async ({ serve, visit }) => {
  const server = await serve();
  const store = new FolderStore(server.data);
  const [ada, bob, cat, dan] = await Promise.all(
    ['ada', 'bob', 'cat', 'dan'].map((name) => person(server, visit, name)),
  );
  const sender = await ada.open('inbox');
  const first = await bob.open();
  await expect(sender.getByText('Your inbox is empty')).toBeVisible();
  await savePictures(sender, 'inbox-empty');
  await button(sender, 'Send files').click();
  await pick(sender, () => button(sender, 'Choose files').click(), {
    'planted-brief.txt': 'planted-content',
  });
  await fill(dialog(sender), { To: 'bob, nobody', 'Note (optional)': 'planted-note <b>' });
  await button(sender, 'Send').click();
  await expect(alert(sender)).toHaveText('There is no profile named "nobody". Nothing was sent.');
  await look(sender, 'send');
  await answer(sender, 'Send', { To: 'bob, Cat' });
  await transfersDone(sender);
  const objects = await parcelObjects(store);
  expect(objects).toHaveLength(2); // The content and the list of files.
  const stored = await Promise.all(
    (await listAll(store, '')).map(async ({ key }) => Buffer.from(await store.get(key))),
  );
  expect(leaksIn(stored, ['planted-brief', 'planted-content', 'planted-note'])).toEqual([]);

  await expect(first.getByRole('link', { name: 'Inbox 1 unread' })).toBeVisible();
  await go(first, 'Inbox');
  await expect(items(first)).toHaveText([/planted-brief.txt.*ada First contact/]);
  await look(first, 'inbox');
  await button(first, 'planted-brief.txt').click();
  await expect(dialog(first)).toContainText('planted-note <b>');
  await look(first, 'item');
  await button(first, 'Save to files').click();
  await button(first, 'Save here').click();
  await transfersDone(first);
  await expect(first.getByRole('link', { name: 'Inbox', exact: true })).toBeVisible();
  await button(first, 'Delete planted-brief.txt').click();
  await answer(first, 'Delete');
  await go(first, 'Files');
  expect(await downloadText(first, 'planted-brief.txt')).toBe('planted-content');

  await expect((await dan.open('inbox')).getByText('Your inbox is empty')).toBeVisible();
  await expect(dan.profile.objects.get(objects[0].key)).rejects.toMatchObject({ code: 'forbidden' });
  const [{ key }] = await listAll(store, layout.inbox(cat.id));
  await store.put(key.replace(cat.id, dan.id), await store.get(key));
  expect((await dan.inbox.list())[0].error.code).toBe('tampered');

  await sender.getByRole('link', { name: 'Sent' }).click();
  await expect(sender.getByRole('list', { name: 'Sent' })).toContainText(
    'To bob (cleared from their inbox), cat',
  );
  const second = await cat.open('inbox');
  await button(second, 'planted-brief.txt').click();
  expect((await saved(second, () => button(second, 'Download').click())).text()).toBe('planted-content');
  await button(second, 'Delete planted-brief.txt').click();
  await answer(second, 'Delete');
  expect(await parcelObjects(store)).toEqual([]);
});

test(`people verify each other by words or QR code, and can block${missing('zbarimg')}`, async ({
  site,
  visit,
  scratch,
}) => {
  test.skip(Boolean(missing('zbarimg')));
  const ada = await person(site, visit);
  const bob = await person(site, visit);
  await generateKey(await ada.keystore(), 'Ada Lovelace', { type: 'P-256' });
  await ada.outbox.send({ to: [bob.name], files: [{ path: 'a.txt', data: 'x' }] });
  const hers = await ada.open('inbox/people');
  const his = await bob.open();
  const words = await hers.getByRole('list', { name: 'Your check words' }).textContent();
  await look(hers, 'people');
  await his.goto(await readQr(hers.getByRole('img', { name: 'Your profile as a QR code' }), scratch()));
  await expect(his.getByRole('list', { name: 'Their check words' })).toHaveText(words);
  await look(his, 'person');
  await answer(his, 'The words match');
  await expect(his.getByRole('list', { name: 'People' })).toContainText('Signs as “Ada Lovelace”');
  await look(his, 'people-certificates');
  await button(his, 'Details').click();
  const [{ fingerprint }] = (await ada.keystore()).chain('Ada Lovelace');
  await expect(dialog(his)).toContainText(fingerprint.match(/.{4}/g).join(' '));
  await look(his, 'person-certificates');
  await his.keyboard.press('Escape');
  await his.getByRole('link', { name: 'Received' }).click();
  await expect(items(his)).toContainText(['Verified']);
  await button(his, 'a.txt').click();
  await button(his, 'Verify or block').click();
  await answer(his, 'Block');
  await expect(his.getByText('Your inbox is empty')).toBeAttached();
});

test('a store that lies is refused: swapped keys, forged senders, moved envelopes, replaced content', async ({
  serve,
  visit,
}) => {
  const server = await serve();
  const store = new FolderStore(server.data);
  const bob = await person(server, visit, 'bob');
  const coffer = createCoffer({ store });
  const { session: ada, phrase } = await coffer.register({ name: 'ada', recovery: true });
  const { session: cat } = await coffer.register({ name: 'cat' });
  ada.device = () =>
    coffer.recover('ada', phrase).then(async (other) => (await other.access.remember(''), other));
  for (const { plant } of Object.values(forgeries)) await plant({ store, ada, bob, cat });
  await ada.outbox.send({ to: ['bob'], files: [{ path: 'good.txt', data: 'good' }] });

  const page = await bob.open('inbox');
  for (const message of [
    'not signed by the key it names',
    'device that its sender had removed',
    'is malformed',
    'sealed to someone else',
    'addressed to someone else',
  ]) {
    await expect(items(page).filter({ hasText: message })).toHaveCount(1);
  }
  await button(page, 'note.txt').click();
  await button(page, 'Download').click();
  await expect(alert(page)).toContainText('replaced with other content');
  await savePictures(page, 'inbox-damaged');
  await button(page, 'Clear transfers').click();
  await button(page, 'good.txt').click();
  expect((await saved(page, () => button(page, 'Download').click())).text()).toBe('good');
  await transfersDone(page);

  await go(page, 'Files');
  await upload(page, { 'secret.txt': 'x' });
  await act(page, 'secret.txt', 'Send');
  const refused = async (message) => {
    await fill(dialog(page), { To: 'ada' });
    await button(dialog(page), 'Send').click();
    await expect(alert(page)).toContainText(message);
  };
  const [{ key: nameKey }] = await listAll(store, layout.name(await nameHash('ada')));
  await store.put(nameKey, plainRecord({ profile: cat.id }));
  await refused('with a profile of another name');
  await store.delete([nameKey]);
  const { session: impostor } = await coffer.register({ name: 'ada' });
  await refused('"ada" is now a different profile');
  expect(await impostor.inbox.list()).toEqual([]);

  const { session: dan } = await coffer.register({ name: 'dan' });
  // Dan's own log, with the key that others seal to swapped for the impostor's.
  const [{ key: entryKey }] = await listAll(store, layout.log(dan.id));
  const [own, other] = [dan, impostor].map(({ profile }) =>
    Buffer.from(profile.log.epochs[0].inboxKey).toString('base64url'),
  );
  const entry = Buffer.from(
    Buffer.from(await store.get(entryKey))
      .toString('latin1')
      .replace(own, other),
    'latin1',
  );
  await page
    .context()
    .route('**/api/profile/log', (route) =>
      route.request().postDataJSON().profile === dan.id
        ? route.fulfill({ json: { length: 1, head: dan.id, entries: [entry.toString('base64url')] } })
        : route.continue(),
    );
  await fill(dialog(page), { To: 'dan' });
  await button(dialog(page), 'Send').click();
  await expect(alert(page)).toContainText('it is the log of another profile');
});

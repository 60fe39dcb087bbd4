// Shows the screens and dialogs that no test takes pictures of. It runs only with COFFER_SCREENSHOTS set.

import { createCoffer } from '../lib/index.ts';
import { FolderStore } from '../lib/node.ts';
import { generateIdentity, importFile, signPdf } from '../lib/signing.ts';
import { PASSWORD } from '../test/support/data.ts';
import { keysIn } from '../test/support/helpers.ts';
import { startAuthority } from '../test/support/openssl.ts';
import { samplePdf } from '../test/support/pdf.ts';
import { startSmtp } from '../test/support/smtp.ts';
import { expect, test } from './support/fixtures.ts';
import { person } from './support/people.ts';
import { saveDialogPictures, savePictures, SIZES } from './support/pictures.ts';
import { fillFields, openDocument, seeState } from './support/signer-steps.ts';
import { act, answer, button, dialog, field, fill, go, startUpload } from './support/steps.ts';

/** Saves the pictures of the dialog that `open` opens, and closes it again. */
async function showDialog(page, open) {
  const dialogs = page.locator('.dialog');
  const before = await dialogs.count();
  await open();
  await expect(dialogs).toHaveCount(before + 1);
  // The dialog with the QR code waits for a device for as long as it is open.
  await expect(dialogs.last().locator('.spinner', { hasNotText: 'Waiting for' })).toHaveCount(0);
  await saveDialogPictures(page);
  await button(dialog(page), 'Close').click();
  await expect(dialogs).toHaveCount(before);
}

async function showButtons(page, names) {
  for (const name of names) await showDialog(page, () => button(page, name).first().click());
}

async function showActions(page, item, actions) {
  for (const action of actions) await showDialog(page, () => act(page, item, action));
}

async function showScreen(page, text, name) {
  await expect(page.getByText(text).first()).toBeVisible();
  await savePictures(page, name);
}

/** A toast hides itself after 5 or 12 seconds, which is sooner than its pictures are taken on a slow machine. */
function keepToasts(page) {
  return page.evaluate(() => {
    const realSetTimeout = window.setTimeout;
    window.setTimeout = (work, delay, ...rest) =>
      realSetTimeout(work, [5000, 12_000].includes(delay) ? 600_000 : delay, ...rest);
  });
}

test('requests', async ({ serve, visit, later }) => {
  const smtp = await startSmtp();
  later(smtp.stop);
  const owner = await person(await serve(smtp.env), visit);
  await owner.files.write('Lease.pdf', samplePdf());
  const requests = await owner.requests();
  const { signers } = await requests.create({ path: 'Lease.pdf', signers: ['Ada <ada@example.org>'] });
  const guest = await visit(signers[0].url);
  await seeState(guest, 'asks you to sign');
  await showButtons(guest, ['Decline to sign']);
  await openDocument(guest);
  await showScreen(guest, 'The rent is 900.', 'sign-opening');
  await fillFields(guest);
  await savePictures(guest, 'sign-consent');

  const page = await owner.open('requests');
  await button(page, 'Lease.pdf').click();
  await showActions(page, 'Ada', ['Show link']);
  await act(page, 'Ada', 'Replace link');
  await button(dialog(page), 'Replace link').click();
  await showScreen(page, 'The link is replaced', 'request-link-replaced');
});

test('files, keys and settings', async ({ site, visit }) => {
  const owner = await person(site, visit);
  const keystore = await owner.keystore();
  await generateIdentity(keystore, 'Ada', { subject: 'Ada Example', type: 'P-256' });
  await owner.files.write('Lease.pdf', (await signPdf(samplePdf(), await keystore.signer('Ada'))).bytes);
  await owner.files.write('Notes.txt', 'Call the bank.');
  const page = await owner.open('', { remember: true });
  await showButtons(page, ['New folder']);
  await showActions(page, 'Lease.pdf', ['Rename', 'Copy', 'Send', 'Seal for the long term']);
  await act(page, 'Notes.txt', 'Versions');
  await showButtons(page, ['Delete this version']);
  await button(dialog(page), 'Close').click();
  await button(page, 'Notes.txt').click();
  await button(page, 'Edit').click();
  await savePictures(page, 'text-editor');
  await dialog(page).getByRole('textbox').fill('Call the notary.');
  await showDialog(page, () => button(dialog(page), 'Close').click());
  await page.reload();

  await go(page, 'Trash');
  await showScreen(page, 'The trash is empty', 'trash-empty');
  await go(page, 'Files');
  await act(page, 'Notes.txt', 'Delete');
  await go(page, 'Trash');
  await showButtons(page, ['Empty trash']);
  await go(page, 'Links');
  await showScreen(page, 'No links yet', 'links-empty');

  await go(page, 'Keys');
  await showActions(page, 'Ada', ['Details', 'Request a certificate', 'Export with its key', 'Delete']);
  await go(page, 'Settings');
  await showButtons(page, ['Change password', 'Make a new phrase', 'Show a QR code', 'Check for damage']);
  await showButtons(page, ['Free up space', 'Sign out']);
  await button(page, 'Lock').click();
  await showScreen(page, 'Coffer is locked', 'locked');
  await page.goto(`${site.url}/nowhere`);
  await showScreen(page, 'There is no such page', 'not-found');
});

test('sent items, and the public pages', async ({ site, visit }) => {
  const owner = await person(site, visit);
  const other = await person(site, visit);
  await owner.outbox.send({ to: [other.name], files: [{ path: 'Offer.pdf', data: samplePdf() }] });
  const page = await owner.open('inbox');
  await page.getByRole('link', { name: 'Sent' }).click();
  await showScreen(page, 'Offer.pdf', 'sent');
  await showButtons(page, ['Remove Offer.pdf']);
  await page.getByRole('link', { name: 'People' }).click();
  await showButtons(page, ['Verify someone']);

  const link = await owner.links.createReceive({ title: 'Tax papers', password: 'open sesame' });
  await showScreen(await visit(link.url), 'This link has a password', 'link-password');
  await page.goto(`${site.url}/verify`);
  await showScreen(page, 'Choose files', 'verify-empty');
  await page.goto(site.url.replace(/localhost|127\.0\.0\.1/, 'plain.test'));
  await showScreen(page, 'This page needs HTTPS', 'needs-https');
});

test('toasts, and the viewer after signing', async ({ site, visit }) => {
  const owner = await person(site, visit);
  await generateIdentity(await owner.keystore(), 'Ada', { subject: 'Ada Example', type: 'P-256' });
  await owner.files.write('Lease.pdf', samplePdf());
  await owner.files.write('Notes.txt', 'Call the bank.');
  const page = await owner.open();
  await keepToasts(page);
  await act(page, 'Notes.txt', 'Timestamp');
  await answer(page, 'Timestamp');
  await button(page, 'Timestamped').click();
  await showButtons(page, ['Delete this timestamp']);
  await button(dialog(page), 'Close').click();
  await act(page, 'Notes.txt', 'Delete');
  await showScreen(page, 'Undo', 'files-toast');

  await act(page, 'Lease.pdf', 'Sign');
  await field(page, 'Where it shows').selectOption('none');
  await dialog(page).getByText('More', { exact: true }).click();
  await savePictures(page, 'viewer-sign-options');
  await button(dialog(page), 'Sign').click();
  await expect(page.locator('.viewer-verdict')).toBeVisible();
  await showScreen(page, 'Signed, and saved as a new version.', 'viewer-toast');
});

test('empty screens and rare dialogs', async ({ site, visit }) => {
  const owner = await person(site, visit);
  const page = await owner.open('keys', { serviceWorkers: 'block' });
  await showScreen(page, 'None of your own yet.', 'keys-empty');
  await button(page, 'Make a key').click();
  await field(page, 'Type').selectOption('P-256');
  await answer(page, 'Make key', { 'Your name, as it will appear': 'Ada' });
  await showActions(page, 'Ada/encryption', ['Replace']);

  await go(page, 'Inbox');
  await page.getByRole('link', { name: 'Sent' }).click();
  await showScreen(page, 'Nothing sent yet', 'sent-empty');
  await page.goto(`${site.url}/#/files/${'a'.repeat(32)}`);
  await showScreen(page, 'This folder is not here', 'folder-gone');

  await go(page, 'Settings');
  await button(page, 'Make a new phrase').click();
  await fill(dialog(page), { 'Current password': PASSWORD });
  await button(dialog(page), 'Make a new phrase').click();
  await showScreen(page, 'Save your recovery phrase', 'dialog-new-phrase');
  await page.getByLabel('I have put them somewhere safe').check();
  await button(page, 'Continue').click();

  await go(page, 'Files');
  await page.context().route('**/space/data/**', () => {});
  await startUpload(page, { 'Scan of the lease.txt': 'x' });
  await page.setViewportSize(SIZES.phone);
  await expect(button(page, 'Cancel')).toBeInViewport({ ratio: 0.99 });
  await savePictures(page, 'files-uploading');
  await showButtons(page, ['Lock']);
});

test('warnings about signatures', async ({ site, visit, later }) => {
  const authority = await startAuthority();
  later(authority.stop);
  const owner = await person(site, visit);
  const keystore = await owner.keystore();
  await importFile(keystore, authority.read(`${authority.issue('ada')}.p12`), { password: 'secret' });
  await owner.files.write('Lease.pdf', samplePdf());
  const page = await owner.open('', { serviceWorkers: 'block' });
  await act(page, 'Lease.pdf', 'Sign');
  await field(page, 'Where it shows').selectOption('none');
  await dialog(page).getByText('More', { exact: true }).click();
  await page.getByLabel('Keep it verifiable for years').check();
  await button(dialog(page), 'Sign').click();
  await showScreen(page, 'It may not verify in years to come', 'dialog-may-not-verify');

  const other = await owner.open('', { serviceWorkers: 'block' });
  await other.context().route('**/workers/verify-*', (route) => route.abort());
  await button(other, 'Lease.pdf').click();
  await showScreen(other, 'The signatures could not be checked', 'viewer-unchecked');
});

test('changes that are set aside, and a drag over the files', async ({ serve, visit }) => {
  const server = await serve();
  const store = new FolderStore(server.data);
  const owner = await person(server, visit);
  const laptop = await createCoffer({ server: server.url }).signIn(owner.name, PASSWORD);
  await laptop.access.remember('Laptop');
  // The laptop's commit is kept out of the store while it is removed, and so arrives late.
  const before = await keysIn(store, '/commits/');
  await laptop.files.makeFolder('Late');
  const late = (await keysIn(store, '/commits/')).find((key) => !before.includes(key));
  const commit = await store.get(late);
  await store.delete([late]);
  await owner.access.revoke(laptop.profile.slot.id);
  await store.put(late, commit);

  const page = await owner.open();
  await expect(button(page, 'Accept')).toBeVisible();
  await savePictures(page, 'files-set-aside');
  await showButtons(page, ['Accept']);
  const devtools = await page.context().newCDPSession(page);
  const data = { items: [], files: [import.meta.filename], dragOperationsMask: 1 };
  for (const type of ['dragEnter', 'dragOver'])
    await devtools.send('Input.dispatchDragEvent', { type, x: 300, y: 500, data });
  await showScreen(page, 'Drop to upload', 'files-drop');
});

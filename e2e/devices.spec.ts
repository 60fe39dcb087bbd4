// Adding and removing devices and passkeys, between browsers and the command.

import { terminal } from '../test/support/cli.ts';
import { plant } from '../test/support/data.ts';
import { lastCode } from '../test/support/outbox.ts';
import { virtualAuthenticator } from './support/authenticator.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { alert, answer, button, dialog, field, fill, go, inside, names } from './support/steps.ts';

const words = async (page) => {
  const items = page.getByRole('list', { name: 'Check words' }).getByRole('listitem');
  await expect(items).toHaveCount(12);
  return (await items.allTextContents()).join(' ');
};
const FINISH = 'I saw these words there: open my files';

test('browser to browser by code, browser to command by invitation, and revoking', async ({
  site,
  visit,
  scratch,
}) => {
  const owner = await person(site, visit);
  await owner.files.write('a.txt', 'x');
  const old = await owner.open('settings');
  await button(old, 'Add a contact').click();
  await answer(old, 'Send a code', { 'E-mail address or phone number': 'ada@example.org' });
  await answer(old, 'Confirm', { 'Six-digit code': lastCode(site.data) });
  await expect(old.getByRole('list', { name: 'Your contacts' })).toHaveText('ada@example.org Confirmed');

  const fresh = await visit(site.url);
  await button(fresh, 'Use another device').click();
  await fill(fresh, { Name: owner.name });
  await savePictures(fresh, 'join-name');
  await button(fresh, 'Continue').click();
  await fresh.getByLabel('E-mail a•••@e•••.org').check();
  await savePictures(fresh, 'join-contact');
  await button(fresh, 'Send the code').click();
  const shown = await words(fresh);
  await look(fresh, 'join');
  await button(old, 'Enter a code').click();
  await fill(old, { 'Six-digit code': lastCode(site.data) === '000000' ? '111111' : '000000' });
  await button(old, 'Continue').click();
  await expect(alert(old)).toHaveText('That code is not right.');
  await savePictures(old, 'device-code');
  await answer(old, 'Continue', { 'Six-digit code': lastCode(site.data) });
  expect(await words(old)).toBe(shown);
  await look(old, 'approve');
  await answer(old, 'They match: approve');
  await expect(button(fresh, FINISH)).toBeVisible();
  await savePictures(fresh, 'join-approved');
  await button(fresh, FINISH).click();
  await expect(names(fresh)).toHaveText(['a.txt']);

  const coffer = terminal(scratch(), { COFFER_DEVICE_NAME: 'Backup box' });
  await button(old, 'Show a QR code').click();
  const request = await coffer.json(['device', 'add', await field(old, 'Link').inputValue()]);
  expect(await words(old)).toBe(request.words);
  await answer(old, 'They match: approve');
  await coffer.json(['device', 'complete']);
  expect(await coffer.paths()).toEqual(['a.txt']);

  const devices = old.getByRole('list', { name: 'Your devices' }).getByRole('listitem');
  await expect(devices).toHaveText([/Chrome \(.*last used/, /Backup box/]);
  await look(old, 'devices');
  await button(devices.first(), 'Remove').click();
  await answer(old, 'Remove');
  await expect(fresh.getByText('the device was removed')).toBeVisible();
  await savePictures(fresh, 'device-removed');
  await fresh.reload();
  await expect(button(fresh, 'Sign in')).toBeVisible();
});

test('command to browser, into a profile that has no password', async ({ site, visit, scratch }) => {
  const coffer = terminal(scratch(), { COFFER_SERVER: site.url });
  await coffer.json(['put', plant(coffer.root, { 'a.txt': 'x' })]);
  const { url } = await coffer.json(['device', 'invite']);
  const page = await visit(url);
  await button(page, 'Continue').click();
  await coffer.json(['device', 'validate', url, '--words', await words(page)]);
  await button(page, FINISH).click();
  await expect(names(page)).toHaveText(['a.txt']);
  expect(page.url()).not.toContain('join');
  await button(page, 'Lock').click();
  await expect(page.getByText('has no password or passkey')).toBeVisible();
  await savePictures(page, 'locked-without-password');
  await button(page, 'Unlock').click();
  await inside(page);
});

test('a passkey signs in and unlocks with no password, until it is removed; one without PRF is refused', async ({
  site,
  visit,
}) => {
  const owner = await person(site, visit);
  await owner.files.write('a.txt', 'x');
  const page = await owner.open('settings', { remember: true });
  const weak = await virtualAuthenticator(page, { hasPrf: false });
  await button(page, 'Add a passkey').click();
  await fill(dialog(page), { Name: 'Old key' });
  await button(page, 'Add').click();
  await expect(alert(page)).toContainText('cannot protect encryption keys');
  await savePictures(page, 'passkey-refused');
  await expect(page.getByText('No passkey yet.')).toBeAttached();
  await weak.remove();
  await virtualAuthenticator(page);
  await answer(page, 'Add', { Name: 'Blue key' });
  await expect(page.getByRole('list', { name: 'Your passkeys' })).toContainText('Blue key');

  await button(page, 'Lock').click();
  await button(page, 'Use a passkey').click();
  await inside(page);

  // A PRF secret cannot be moved to another virtual authenticator, so this browser is wiped instead.
  // An open app reloads by itself when that happens, which would cut off the navigation below.
  await page.goto('about:blank');
  await (
    await page.context().newCDPSession(page)
  ).send('Storage.clearDataForOrigin', { origin: site.url, storageTypes: 'all' });
  await page.goto(site.url);
  await expect(page.getByRole('heading', { name: 'Sign in' })).toBeVisible();
  await button(page, 'Use a passkey').click();
  await expect(names(page)).toHaveText(['a.txt']);

  await go(page, 'Settings');
  await button(page.getByRole('list', { name: 'Your passkeys' }), 'Remove').click();
  await button(dialog(page), 'Remove').click();
  await button(page, 'Use a passkey').click();
  await expect(alert(page)).toContainText('This passkey does not open the profile');
});

// Signing up, remembering and locking a browser, changing the password, recovering and deleting a profile.

import { readdirSync } from 'node:fs';
import { PASSWORD } from '../test/support/data.ts';
import { expect, test } from './support/fixtures.ts';
import { savePictures } from './support/pictures.ts';
import {
  alert,
  answer,
  button,
  dialog,
  downloadText,
  fill,
  go,
  inside,
  names,
  register,
  signIn,
  trySignIn,
  upload,
} from './support/steps.ts';

const locked = (page) => expect(page.getByRole('heading', { name: 'Coffer is locked' })).toBeVisible();

test('a remembered browser opens by itself until it is locked, in every tab', async ({
  site,
  visit,
  scratch,
}) => {
  const profile = scratch();
  const first = await visit(site.url, { profile });
  await register(first, { remember: true });
  await upload(first, { 'a.txt': 'mine' });
  await first.context().close();

  const page = await visit(site.url, { profile });
  const tab = await page.context().newPage();
  await tab.goto(site.url);
  for (const each of [page, tab]) await expect(names(each)).toHaveText(['a.txt']);
  await button(page, 'Lock').click();
  await locked(tab);
  await page.reload();
  await locked(page);
  await fill(page, { Password: 'not the password' });
  await button(page, 'Unlock').click();
  await expect(alert(page)).toHaveText('That password is not right.');
  await fill(page, { Password: PASSWORD });
  await button(page, 'Unlock').click();
  await inside(page);
  await page.reload();
  expect(await downloadText(page, 'a.txt')).toBe('mine');

  await go(page, 'Settings');
  await button(page, 'Sign out').click();
  await answer(page, 'Sign out');
  await page.reload();
  await expect(page.getByRole('heading', { name: 'Sign in' })).toBeVisible();
});

test('it locks when idle, and a browser that is not remembered forgets on reload', async ({
  site,
  visit,
}) => {
  const page = await visit(site.url, { prepare: (fresh) => fresh.clock.install() });
  await register(page);
  await page.clock.fastForward('14:00');
  await page.mouse.move(5, 5);
  await page.clock.fastForward('14:00');
  await inside(page);
  await page.clock.fastForward('02:00');
  await locked(page);
  await page.reload();
  await expect(page.getByRole('heading', { name: 'Sign in' })).toBeVisible();
});

test('changing the password, recovering with the phrase, and deleting the profile', async ({
  serve,
  visit,
}) => {
  const server = await serve();
  const page = await visit(server.url);
  const other = await visit(server.url);
  const { name, phrase } = await register(page);
  await upload(page, { 'a.txt': 'mine' });
  await signIn(other, name);

  await go(page, 'Settings');
  await button(page, 'Change password').click();
  await answer(page, 'Change password', {
    'Current password': PASSWORD,
    'New password': 'the second password',
    'Type it again': 'the second password',
  });
  await expect(other.getByText('the password was changed')).toBeVisible();
  await trySignIn(other, name);
  await expect(alert(other)).toHaveText('That password is not right.');
  await savePictures(other, 'signed-out');

  await button(other, 'Forgot your password?').click();
  await fill(other, {
    Name: name,
    'Recovery phrase': phrase.toUpperCase(),
    'New password': 'the third password',
    'Type it again': 'the third password',
  });
  await button(other, 'Recover').click();
  expect(await downloadText(other, 'a.txt')).toBe('mine');

  await go(other, 'Settings');
  await button(other, 'Delete profile').click();
  await fill(dialog(other), {
    'Current password': 'the third password',
    'Type “delete” to confirm': 'delete',
  });
  await button(other, 'Delete everything').click();
  await expect(other.getByText('were deleted')).toBeVisible();
  expect(readdirSync(server.data).sort()).toEqual(['.staging', 'server']);
});

test('sign-up says why it refuses', async ({ serve, visit }) => {
  const page = await visit((await serve({ COFFER_INVITES: 'welcome' })).url);
  await button(page, 'Create a profile').click();
  for (const [values, message] of [
    [
      { Name: 'ada', Password: 'short', 'Type it again': 'other', 'Invitation code': 'x' },
      'The two passwords are not the same.',
    ],
    [{ 'Type it again': 'short' }, 'Use a password of at least 10 characters.'],
    [{ Password: PASSWORD, 'Type it again': PASSWORD }, 'That invitation code is not valid.'],
  ]) {
    await fill(page, values);
    await button(page, 'Create profile').click();
    await expect(alert(page)).toHaveText(message);
  }
  await fill(page, { 'Invitation code': 'welcome' });
  await button(page, 'Create profile').click();
  await expect(page.getByRole('heading', { name: 'Save your recovery phrase' })).toBeVisible();
});

// The screens for files inside a team: that each change lands in the right place, and that they follow the role.

import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import {
  act,
  answer,
  button,
  dialog,
  downloadText,
  field,
  go,
  names,
  row,
  startUpload,
  transfersDone,
  upload,
} from './support/steps.ts';

const section = (page, name) =>
  page.getByRole('navigation', { name: 'Sections' }).getByRole('link', { name }).click();

async function namesIn(place) {
  await place.files.sync();
  return place.files.list('').map(({ name }) => name);
}

/** Ada is the admin of the team Legal, and Bea writes in it. */
async function office(site, visit) {
  const ada = await person(site, visit);
  const bea = await person(site, visit);
  const legal = await ada.teams.create('Legal');
  await legal.add(bea.name);
  await bea.teams.accept(legal.id);
  return { ada, bea, legal };
}

test('a writer works in a team, and the screen follows the others’ changes and their own role', async ({
  site,
  visit,
}) => {
  const { ada, bea, legal } = await office(site, visit);
  await legal.files.write('Lease.txt', 'first draft');
  await bea.files.write('Notes.txt', 'my own');
  await bea.teams.create('Works council of the northern branch offices');
  const page = await bea.open();
  await expect(names(page)).toHaveText(['Notes.txt']);

  await act(page, 'Notes.txt', 'Move');
  await field(dialog(page), 'Where').selectOption({ label: 'Legal' });
  await look(page, 'team-move');
  await answer(page, 'Move here');
  await go(page, 'Legal');
  await transfersDone(page);
  await expect(names(page)).toHaveText(['Lease.txt', 'Notes.txt']);
  expect(await namesIn(bea)).toEqual([]);

  await upload(page, { 'Lease.txt': 'second draft on the penthouse' });
  await act(page, 'Lease.txt', 'Timestamp');
  await answer(page, 'Timestamp');
  await expect(button(row(page, 'Lease.txt'), 'Timestamped')).toBeVisible();
  await act(page, 'Lease.txt', 'Versions');
  await expect(dialog(page).getByRole('listitem')).toContainText([bea.name, ada.name]);
  await expect(button(page, 'Delete this version')).toHaveCount(0);
  await button(dialog(page), 'Close').click();

  await legal.files.write('Minutes.txt', 'live');
  await expect(row(page, 'Minutes.txt')).toBeVisible();
  await look(page, 'team-files');
  await act(page, 'Minutes.txt', 'Delete');
  await section(page, 'Trash');
  await expect(button(page, 'Restore Minutes.txt')).toBeVisible();
  await expect(button(page, 'Empty trash')).toBeHidden();
  await section(page, 'Search');
  await field(page, 'Words in a name or a document').fill('penthouse');
  await expect(names(page)).toHaveText(['Lease.txt']);

  await legal.add(bea.name, { role: 'admin' });
  await section(page, 'Settings');
  await button(page, 'Choose how long').click();
  await field(page, 'Keep the trash').selectOption('30');
  await answer(page, 'Save');
  await Promise.all([legal.files.sync(), bea.files.sync()]);
  expect([legal.upkeep.retention(), bea.upkeep.retention()]).toEqual([{ trashDays: 30 }, {}]);
  await look(page, 'team-settings');

  await section(page, 'Files');
  await legal.add(bea.name, { role: 'reader' });
  await expect(page.getByText('Read only')).toBeVisible();
  await savePictures(page, 'team-read-only');
  await expect(button(page, 'Upload')).toBeHidden();
  await button(page, 'Actions for Lease.txt').click();
  await expect(page.getByRole('menuitem')).toHaveText([
    'Download',
    'Keep offline',
    'Versions',
    'Send',
    'Share by link',
    'Copy',
  ]);
  await page.getByRole('menuitem', { name: 'Copy' }).click();
  await answer(page, 'Copy here');
  await transfersDone(page);
  expect(await namesIn(bea)).toEqual(['Lease.txt']);

  await legal.remove(bea.name);
  await expect(page.getByText('You are not in this team')).toBeVisible();
  await expect(page.getByRole('link', { name: 'Legal' })).toBeHidden();
  await look(page, 'team-removed');
});

test('what is done in a team with no network reaches it after a reload elsewhere', async ({
  site,
  visit,
}) => {
  const { bea, legal } = await office(site, visit);
  await legal.files.write('Lease.txt', 'kept');
  const page = await bea.open('settings', { remember: true });
  await expect(page.getByText('It also opens with no network.')).toBeVisible();
  await go(page, 'Legal');
  await act(page, 'Lease.txt', 'Keep offline');
  await transfersDone(page);

  await page.context().setOffline(true);
  await page.reload();
  expect(await downloadText(page, 'Lease.txt')).toBe('kept');
  await button(page, 'New folder').click();
  await answer(page, 'Create', { Name: 'Drafts' });
  await startUpload(page, { 'Offer.txt': 'written on the train' });
  await expect(page.getByText('It goes on by itself.')).toBeVisible();

  await go(page, 'Files');
  await page.reload();
  await page.context().setOffline(false);
  await transfersDone(page);
  await expect.poll(async () => (await namesIn(legal)).sort()).toEqual(['Drafts', 'Lease.txt', 'Offer.txt']);
  expect(await namesIn(bea)).toEqual([]);

  // What is still waiting when its author is removed stays with them.
  await go(page, 'Legal');
  await expect(row(page, 'Offer.txt')).toBeVisible();
  await page.context().setOffline(true);
  await act(page, 'Lease.txt', 'Rename');
  await answer(page, 'Rename', { Name: 'Old lease.txt' });
  await startUpload(page, { 'Late.txt': 'too late' });
  await expect(page.getByText('It goes on by itself.')).toBeVisible();
  await legal.remove(bea.name);
  await page.context().setOffline(false);
  await expect(page.getByText('in your private files, in “Recovered from Legal”')).toBeVisible();
  await transfersDone(page);
  await go(page, 'Files');
  await button(page, 'Recovered from Legal').click();
  await expect(names(page)).toHaveText(['Changes that were not accepted.txt', 'Late.txt', 'Old lease.txt']);
  await bea.files.sync();
  expect(await bea.files.readText('Recovered from Legal/Late.txt')).toBe('too late');
});

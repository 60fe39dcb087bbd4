// Managing teams in the app: three people's way through one team, and what happens when someone goes.

import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import {
  act,
  alert,
  answer,
  button,
  dialog,
  downloadText,
  field,
  fill,
  go,
  row,
  upload,
} from './support/steps.ts';
import { PASSWORD } from '../test/support/data.ts';

const section = (page, name) =>
  page.getByRole('navigation', { name: 'Sections' }).getByRole('link', { name }).click();
const lines = (page, name) => page.getByRole('list', { name, exact: true }).getByRole('listitem');
const sidebar = (page) => page.getByRole('navigation', { name: 'Main' });
const role = (page, name) => dialog(page).getByRole('radio', { name: new RegExp(`^${name}`) });

async function lookUp(page, name) {
  await fill(dialog(page), { 'Their profile name': name });
  await button(dialog(page), 'Find').click();
}

async function join(page) {
  await button(page, 'Join team').click();
  await answer(page, 'Join team');
  await expect(page).toHaveURL(/#\/teams\/.+\/files/);
}

test('three people make a team, work in it as their roles allow, and one is removed', async ({
  serve,
  visit,
}) => {
  const server = await serve();
  const profiles = await Promise.all(['ada', 'bea', 'cal'].map((name) => person(server, visit, name)));
  const [ada, bea, cal] = await Promise.all(profiles.map((profile) => profile.open('teams')));

  await expect(ada.getByText('You are not in a team yet')).toBeVisible();
  await look(ada, 'teams-empty');
  await button(ada, 'Create a team').click();
  await answer(ada, 'Create', { Name: 'Legal' });
  await expect(ada.getByText('You are the only admin. If you lose')).toBeVisible();
  await expect(button(ada, 'Leave team')).toBeHidden();

  await button(ada, 'Invite').click();
  await lookUp(ada, 'nobody');
  await expect(alert(ada)).toContainText('nobody');
  await lookUp(ada, 'ada');
  await expect(alert(ada)).toHaveText('That person is in this team already.');
  await lookUp(ada, 'Bea');
  await expect(dialog(ada)).toContainText('bea First contact');
  await expect(lines(ada, 'Their check words')).toHaveText((await profiles[1].people.ownWords()).split(' '));
  await look(ada, 'teams-invite');
  await answer(ada, 'Invite');
  await button(ada, 'Invite').click();
  await lookUp(ada, 'cal');
  await role(ada, 'Reader').check();
  await answer(ada, 'Invite');

  // The invitation comes by itself, as a number and not as an entry.
  await expect(sidebar(bea).getByRole('link', { name: 'Teams 1 invitation' })).toBeVisible();
  await expect(sidebar(bea)).not.toContainText('Legal');
  await expect(lines(bea, 'Invitations')).toHaveText([/Legal.*ada First contact · Writer/]);
  await join(bea);
  await expect(sidebar(bea)).toContainText('Legal');
  await expect(lines(ada, 'Members')).toHaveText([/ada.*Admin$/, /bea.*Writer$/, /cal.*Reader · Invited/]);
  await look(ada, 'teams-members');
  await join(cal);

  await upload(bea, { 'Lease.txt': 'first draft' });
  expect(await downloadText(cal, 'Lease.txt')).toBe('first draft');
  await expect(button(cal, 'Upload')).toBeHidden();
  await act(cal, 'Lease.txt', 'Versions');
  await expect(dialog(cal).getByRole('listitem')).toContainText(['bea']);
  await button(dialog(cal), 'Close').click();
  await section(cal, 'Members');
  await expect(button(cal, 'Leave team')).toBeVisible();
  for (const name of ['Invite', 'Rename team', 'Delete team']) await expect(button(cal, name)).toBeHidden();
  await button(cal, 'Actions for bea').click();
  await expect(cal.getByRole('menuitem')).toHaveText(['Verify or block']);
  await cal.keyboard.press('Escape');
  await section(cal, 'Activity');
  await expect(lines(cal, 'Activity').first()).toContainText('bea added Lease.txt');

  await act(ada, 'cal', 'Change role');
  await role(ada, 'Admin').check();
  await answer(ada, 'Change role');
  await expect(ada.getByText('You are the only admin')).toHaveCount(0);
  await act(ada, 'bea', 'Remove');
  await expect(dialog(ada)).toContainText('does not take back what they have already downloaded');
  await answer(ada, 'Remove');
  await expect(bea.getByText('You are not in this team')).toBeVisible();
  await expect(sidebar(bea)).not.toContainText('Legal');
  await expect(lines(cal, 'Activity')).toContainText([
    'ada removed bea',
    'ada changed the role of cal to Admin',
    'bea added Lease.txt',
    'cal joined the team',
    'bea joined the team',
    'ada invited cal as Reader',
    'ada invited bea as Writer',
    'ada created the team',
  ]);
  await look(cal, 'teams-activity');
  await section(cal, 'Files');
  await expect(button(cal, 'Upload')).toBeVisible();
  await expect(row(cal, 'Lease.txt')).toBeVisible();

  await go(cal, 'Settings');
  await field(cal, 'Language').selectOption({ label: 'Deutsch' });
  await cal.getByRole('link', { name: 'Legal' }).click();
  await cal.getByRole('link', { name: 'Aktivität' }).click();
  await expect(lines(cal, 'Aktivität').first()).toHaveText(/^ada hat bea entfernt\d\d\.\d\d\.\d{4}/);
});

test('someone declines, hands over, leaves and deletes, and is told first what becomes of each team', async ({
  serve,
  visit,
}) => {
  const server = await serve();
  const [ada, bea, eve] = await Promise.all(['ada', 'bea', 'eve'].map((name) => person(server, visit, name)));
  const legal = await ada.teams.create('Legal');
  await legal.add('bea');
  await legal.add('eve');
  await bea.teams.accept(legal.id);
  await legal.files.writeMany(
    Array.from({ length: 100 }, (_, count) => ({ path: `Case ${count}.txt`, data: 'open' })),
  );
  await ada.teams.create('Drafts');
  for (const name of ['Payroll <b>', 'Prizes']) await (await eve.teams.create(name)).add('ada');

  const page = await ada.open('teams');
  await expect(lines(page, 'Invitations')).toContainText(['Payroll <b>', 'Prizes']);
  await look(page, 'teams-overview');
  await button(page, 'Decline').first().click();
  await page.getByLabel('Also block eve').check();
  await answer(page, 'Decline');
  await expect(lines(page, 'Invitations')).toHaveCount(0);

  await go(page, 'Settings');
  await button(page, 'Delete profile').click();
  await expect(alert(page)).toHaveText(/only admin of this team.*Legal/);
  await expect(dialog(page).getByRole('status')).toHaveText(/erased with all its files:Drafts/);
  await look(page, 'teams-delete-profile');
  await fill(dialog(page), { 'Current password': PASSWORD, 'Type “delete” to confirm': 'delete' });
  await button(page, 'Delete everything').click();
  await expect(alert(page).last()).toContainText('You are the only admin of "Legal"');
  await dialog(page).getByRole('link', { name: 'Legal' }).click();

  await section(page, 'Activity');
  await expect(lines(page, 'Activity')).toHaveCount(100);
  await button(page, 'Show more').click();
  await expect(lines(page, 'Activity').last()).toContainText('ada created the team');
  await expect(button(page, 'Show more')).toBeHidden();

  await section(page, 'Members');
  await act(page, 'eve', 'Withdraw invitation');
  await answer(page, 'Withdraw invitation');
  await act(page, 'bea', 'Hand over');
  await answer(page, 'Hand over');
  await expect(lines(page, 'Members')).toHaveText([/ada.*Writer$/, /bea.*Admin$/]);
  await button(page, 'Leave team').click();
  await answer(page, 'Leave team');
  await expect(lines(page, 'Your teams')).toHaveText([/Drafts/]);

  await page.getByRole('link', { name: 'Members of Drafts' }).click();
  await button(page, 'Rename team').click();
  await answer(page, 'Rename', { Name: 'Old drafts' });
  await button(page, 'Delete team').click();
  await field(page, 'Type “Old drafts” to confirm').fill('Drafts');
  await button(dialog(page), 'Delete team').click();
  await expect(alert(page)).toHaveText('Type the team’s name to confirm.');
  await answer(page, 'Delete team', { 'Type “Old drafts” to confirm': 'old drafts' });
  await expect(page.getByText('You are not in a team yet')).toBeVisible();
  expect(await bea.teams.list()).toMatchObject([{ name: 'Legal', role: 'admin' }]);
});

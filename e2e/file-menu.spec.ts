// The menu of a file: that all of it is in view, that the keyboard reaches its submenu, and copying.

import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { act, answer, button, dialog, names, row, transfersDone } from './support/steps.ts';

const item = (page, name) => page.getByRole('menuitem', { name, exact: true });

test('the whole menu is in view from any row, and the keyboard reaches its submenu', async ({
  site,
  visit,
}) => {
  const owner = await person(site, visit);
  await owner.files.writeMany([...'abcdefgh'].map((letter) => ({ path: `${letter}.pdf`, data: letter })));
  const page = await owner.open();
  for (const size of [
    { width: 360, height: 640 },
    { width: 1200, height: 650 },
  ]) {
    await page.setViewportSize(size);
    for (const name of ['a.pdf', 'd.pdf', 'h.pdf']) {
      await button(page, `Actions for ${name}`).click();
      await expect(item(page, 'Download')).toBeInViewport({ ratio: 0.99 });
      await expect(item(page, 'Delete')).toBeInViewport({ ratio: 0.99 });
      await item(page, 'Signatures and encryption').click();
      await expect(item(page, 'Encrypt to a certificate')).toBeInViewport({ ratio: 0.99 });
      await item(page, 'Timestamp').click();
      await button(dialog(page), 'Close').click();
      await expect(page.getByRole('menu')).toHaveCount(0);
    }
  }

  // A pointer that rests on the menu would take the focus to the entry below it.
  await page.mouse.move(0, 0);
  await page.getByRole('grid').press('Home');
  await page.keyboard.press('Shift+F10');
  await expect(item(page, 'Download')).toBeFocused();
  await page.keyboard.type('signa');
  await page.keyboard.press('ArrowRight');
  await expect(item(page, 'Add a separate signature')).toBeFocused();
  await page.setViewportSize({ width: 360, height: 640 });
  await expect(item(page, 'Encrypt to a certificate')).toBeInViewport({ ratio: 0.99 });
  await look(page, 'submenu');
  await page.keyboard.press('ArrowLeft');
  await expect(item(page, 'Signatures and encryption')).toBeFocused();
  await page.keyboard.press('Escape');
  await expect(page.getByRole('menu')).toHaveCount(0);
});

test('a file is copied beside itself, and a selection into another folder', async ({ site, visit }) => {
  const owner = await person(site, visit);
  await owner.files.writeMany([
    { path: 'Work/Lease.txt', data: 'lease' },
    { path: 'Work/Notes/a.txt', data: 'note' },
  ]);
  const page = await owner.open();
  await button(page, 'Work').click();
  await act(page, 'Lease.txt', 'Copy');
  await answer(page, 'Copy here');
  await transfersDone(page);
  await expect(row(page, 'Lease (copy).txt')).toBeVisible();
  await expect(names(page)).toHaveCount(3);

  await page.getByLabel('Select all').check();
  await button(page, 'More actions').click();
  await item(page, 'Copy').click();
  await button(page, 'Up one folder').click();
  await expect(button(dialog(page), 'Work')).toBeVisible();
  await answer(page, 'Copy here');
  await transfersDone(page);
  await owner.files.sync();
  expect(await owner.files.readText('Lease (copy).txt')).toBe('lease');
  expect(await owner.files.readText('Notes/a.txt')).toBe('note');
  expect(await owner.files.readText('Work/Notes/a.txt')).toBe('note');
});

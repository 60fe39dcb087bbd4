// Previews, the text editor, search and video streaming, and that no stored file can run script.

import { readFileSync } from 'node:fs';
import { find } from '../lib/space/view.ts';
import { samplePdf } from '../test/support/pdf.ts';
import { missing } from '../test/support/programs.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { act, answer, button, dialog, field, go, names, saved } from './support/steps.ts';
import { noisyVideo, secondShownAt } from './support/video.ts';

const picture = readFileSync('public/icons/512.png');

/** Ten seconds of silence. */
function wave() {
  const header = Buffer.from(
    '52494646a438010057415645666d74201000000001000100401f0000401f0000010008006461746180380100',
    'hex',
  );
  return Buffer.concat([header, Buffer.alloc(80_000, 128)]);
}

test('files are previewed, edited, compared and found, and none runs script', async ({ site, visit }) => {
  const owner = await person(site, visit);
  const script = '<script>document.title = "ran"</script>';
  const HOSTILE = "\"><img src=x onerror=document.title='ran'>\u202etxt.html";
  const files = {
    'logo.svg': `<svg xmlns="http://www.w3.org/2000/svg" width="80" height="40" onload="top.document.title='ran'">${script}<rect width="80" height="40"/></svg>`,
    'page.html': script,
    'notes.md': `# Plan\n\n- one\n\n${script}\n\n[go](javascript:alert(1))`,
    'lease.pdf': samplePdf(),
    'call.wav': wave(),
    'chest.png': picture,
    'torn.jpg': 'not a picture',
    [HOSTILE]: script,
    'terms.txt': '\ufeffrent 900\r\nterm 2 years\r\n',
    'Clients/Zoë Straße.txt': 'x',
  };
  await owner.files.writeMany(Object.entries(files).map(([path, data]) => ({ path, data })));
  const page = await owner.open();
  async function preview(name, check) {
    await button(page, name).click();
    await check(dialog(page));
    expect(await page.title()).not.toBe('ran');
    await button(dialog(page), 'Close').click();
  }

  await preview('logo.svg', async (shown) => {
    await expect(shown.getByRole('img', { name: 'logo.svg' })).toHaveJSProperty('naturalWidth', 80);
    await savePictures(page, 'image');
  });
  await preview('page.html', (shown) => expect(shown.locator('pre')).toHaveText(script));
  await preview('lease.pdf', (shown) =>
    expect(shown.getByRole('group', { name: 'Page 1' }).locator('canvas')).toBeVisible(),
  );
  await preview('notes.md', async (shown) => {
    await expect(shown.getByRole('heading', { name: 'Plan' })).toBeVisible();
    await expect(shown.getByRole('link')).toHaveCount(0);
    await look(page, 'preview');
  });
  await preview('call.wav', async (shown) => {
    await expect(shown.locator('audio')).toHaveJSProperty('duration', 10);
    await shown.locator('audio').evaluate((player) => (player.currentTime = 7));
    await expect(shown.locator('audio')).toHaveJSProperty('currentTime', 7);
    await savePictures(page, 'audio');
  });

  const hostile = names(page).filter({ hasText: '<img src=x' });
  await expect(hostile).not.toContainText('\u202e');
  await hostile.click();
  await expect(dialog(page).getByRole('heading')).toContainText('"><img src=x');
  await page.keyboard.press('ArrowRight');
  await expect(dialog(page).getByRole('heading')).toHaveText('call.wav');
  await button(dialog(page), 'Close').click();

  await button(page, 'Show as a grid').click();
  await expect(page.locator('.file-tile img')).toHaveJSProperty('naturalWidth', 256);
  await look(page, 'grid');
  await page.getByRole('grid').press('Home');
  await page.getByRole('grid').press('ArrowRight');
  await expect(page.getByRole('gridcell', { selected: true })).toContainText('<img src=x');
  await page.getByRole('grid').press('Escape');
  await button(page, 'Show as a list').click();
  expect(await page.title()).not.toBe('ran');

  await button(page, 'terms.txt').click();
  await button(page, 'Edit').click();
  await answer(page, 'Save', { Text: 'rent 950\nterm 2 years\n' });
  await owner.files.sync();
  expect(Buffer.from(await owner.files.readBytes('terms.txt')).toString()).toBe(
    '\ufeffrent 950\r\nterm 2 years\r\n',
  );
  await act(page, 'terms.txt', 'Versions');
  await button(page, 'Compare with the latest').click();
  await expect(page.locator('del, ins')).toHaveText(['rent 900', 'rent 950']);
  await look(page, 'compare');
  for (let open = 2; open > 0; open--) await button(dialog(page), 'Close').click();

  await go(page, 'Search');
  await expect(names(page).first()).toHaveText('terms.txt');
  await look(page, 'search');
  await field(page, 'Words in a name or a document').fill('STRASSE zoe');
  await expect(names(page)).toHaveText(['Zoë Straße.txt']);
  await go(page, 'Settings');
  await expect(page.getByRole('list', { name: 'What takes the space' })).toContainText('Earlier versions');
  await button(page, 'Choose how long').click();
  await field(page, 'Keep the trash').selectOption('30');
  await look(page, 'retention');
  await answer(page, 'Save');
  await expect(page.getByText('kept for ever, and the trash for 30 days')).toBeVisible();
});

test(`a video seeks without being fetched whole, and previews work in the inbox and on a link${missing('vpxenc')}`, async ({
  site,
  visit,
  scratch,
}) => {
  test.skip(Boolean(missing('vpxenc')));
  const owner = await person(site, visit);
  const video = noisyVideo(scratch());
  await owner.files.writeMany([
    { path: 'Case/hearing.webm', data: video },
    { path: 'Case/chest.png', data: picture },
  ]);
  await owner.outbox.send({ to: [owner.name], stored: ['Case'] });
  const { url } = await owner.links.createDownload({ stored: ['Case'] });
  async function seeks(page) {
    await expect(page.locator('video')).toHaveJSProperty('readyState', 4);
    for (const second of [93, 4])
      expect(await page.locator('video').evaluate(secondShownAt, second + 0.2)).toBe(second);
  }

  const page = await owner.open();
  await button(page, 'Case').click();
  // The middle of the file never arrives.
  const { parts } = find(owner.journal.state.tree, 'Case/hearing.webm').nodes[0].versions[0].body.content;
  expect(parts.length).toBeGreaterThan(8);
  await page.context().route(
    ({ pathname }) => parts.slice(3, -3).some(({ object }) => pathname.endsWith(object)),
    () => {},
  );
  await button(page, 'hearing.webm').click();
  await seeks(page);
  await look(page, 'video');
  const address = await page.locator('video').evaluate(({ src }) => src);
  expect(await page.evaluate(async (src) => (await fetch(src)).status, address)).toBe(404);
  await button(dialog(page), 'Close').click();

  await go(page, 'Inbox');
  await page.getByRole('list', { name: 'Inbox' }).getByRole('button').first().click();
  await button(page, 'Preview Case/chest.png').click();
  await expect(page.getByRole('img', { name: 'chest.png' })).toHaveJSProperty('naturalWidth', 512);

  const visitor = await visit(url);
  await button(visitor, 'Preview Case/hearing.webm').click();
  await seeks(visitor);
  await button(visitor, 'Next file').click();
  await look(visitor, 'link-preview');
  expect((await saved(visitor, () => button(dialog(visitor), 'Download').click())).name).toBe('chest.png');
});

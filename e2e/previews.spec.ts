import { samplePdf } from '../test/support/pdf.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { act, answer, button, dialog, field, go, names } from './support/steps.ts';

/** Ten seconds of silence. */
function wave() {
  const header = Buffer.from(
    '52494646a438010057415645666d74201000000001000100401f0000401f0000010008006461746180380100',
    'hex',
  );
  return Buffer.concat([header, Buffer.alloc(80_000, 128)]);
}

test('files are previewed, edited, compared and found, and none runs script', async ({ serve, visit }) => {
  const owner = await person(await serve(), visit);
  const script = '<script>document.title = "ran"</script>';
  const files = {
    'logo.svg': `<svg xmlns="http://www.w3.org/2000/svg" width="80" height="40" onload="top.document.title='ran'">${script}<rect width="80" height="40"/></svg>`,
    'page.html': script,
    'notes.md': `# Plan\n\n- one\n\n${script}\n\n[go](javascript:alert(1))`,
    'lease.pdf': samplePdf(),
    'call.wav': wave(),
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

  await preview('logo.svg', (shown) =>
    expect(shown.getByRole('img', { name: 'logo.svg' })).toHaveJSProperty('naturalWidth', 80),
  );
  await preview('page.html', (shown) => expect(shown.locator('pre')).toHaveText(script));
  await preview('lease.pdf', (shown) => expect(shown.getByRole('img', { name: 'Page 1' })).toBeVisible());
  await preview('notes.md', async (shown) => {
    await expect(shown.getByRole('heading', { name: 'Plan' })).toBeVisible();
    await expect(shown.getByRole('link')).toHaveCount(0);
    await look(page, 'preview');
  });
  await preview('call.wav', async (shown) => {
    await expect(shown.locator('audio')).toHaveJSProperty('duration', 10);
    await shown.locator('audio').evaluate((player) => (player.currentTime = 7));
    await expect(shown.locator('audio')).toHaveJSProperty('currentTime', 7);
  });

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
  await field(page, 'Name').fill('STRASSE zoe');
  await expect(names(page)).toHaveText(['Zoë Straße.txt']);
  await go(page, 'Settings');
  await expect(page.getByRole('list', { name: 'What takes the space' })).toContainText('Earlier versions');
});

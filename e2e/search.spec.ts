// Finding words inside documents: pausing, excerpts, scans, and opening a file at the match.

import { mailWith, MAKERS, pdfWith, presentationWith } from '../test/support/searchable.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { button, dialog, field, go, names } from './support/steps.ts';

test('words inside documents are found, and each kind opens at the match', async ({ site, visit }) => {
  const session = await person(site, visit);
  const files = {
    'lease.pdf': pdfWith([
      ['Cover'],
      [],
      [],
      [],
      [],
      ['The tenant, Zoë Müller, gives notice <b>in writing</b>.'],
    ]),
    'japan.pdf': pdfWith([['賃貸契約書']], { japanese: true }),
    'scan.pdf': pdfWith([[]]),
    'letter.docx': MAKERS.docx(['Dear', 'Ms', 'Müller']),
    'offer.eml': mailWith('Offer', `For MULLER <img src=x>${'\nand so on'.repeat(60)}`, {
      'terms.pdf': pdfWith([['The deposit is due.']]),
    }),
    'talk.pptx': presentationWith(
      [...Array(20).fill('Figures'), 'Outlook'].map((word) => ({ slide: `<a:p><a:t>${word}</a:t></a:p>` })),
    ),
    'minutes.odt': MAKERS.odt(['The', 'quorum', 'was', 'met.']),
  };
  await session.files.writeMany(Object.entries(files).map(([path, data]) => ({ path, data })));
  const page = await session.open();
  await expect(names(page)).toHaveCount(7);

  // Holding the lock keeps the reading from finishing before it can be paused.
  await page.evaluate((id) => {
    void navigator.locks.request(
      `coffer/indexing/${id}`,
      () => new Promise((letGo) => (window.letGo = letGo)),
    );
  }, session.id);
  await go(page, 'Search');
  const words = field(page, 'Words in a name or a document');
  await words.fill('muller');
  await button(page, 'Pause').click();
  await expect(page.getByText('Paused. The words of 0 of 7 documents')).toBeVisible();
  await look(page, 'search-paused');
  await page.evaluate(() => window.letGo());
  await expect(page.getByText('Nothing was found')).toBeVisible();
  await savePictures(page, 'search-nothing');
  await button(page, 'Resume').click();

  await expect(page.locator('mark')).toHaveCount(3, { timeout: 30_000 });
  await page.getByText('1 file cannot be searched in full').click();
  await expect(page.getByText('it has no text, and may be a scan')).toBeVisible();
  await look(page, 'search-found');
  await words.fill('契約');
  await expect(page.locator('mark')).toHaveText(['契約']);
  await words.fill('zoe writing');
  await expect(page.getByRole('list', { name: 'Results' })).toContainText('<b>in writing</b>');
  await button(page, 'lease.pdf').click();
  await expect(dialog(page).locator('.highlight').first()).toBeInViewport();

  for (const [word, name, shown] of [
    ['deposit', 'offer.eml', 'For MULLER <img src=x>'],
    ['outlook', 'talk.pptx', 'Slide 21'],
    ['quorum', 'minutes.odt', 'without layout'],
  ]) {
    await button(dialog(page), 'Close').click();
    await words.fill(word);
    await expect(page.locator('mark')).toHaveText([new RegExp(word, 'i')]);
    await button(page, name).click();
    await expect(dialog(page)).toContainText(shown);
    await expect(dialog(page).getByText(word)).toBeInViewport();
    await expect
      .poll(() => page.evaluate(() => [...(CSS.highlights.get('sought') ?? [])].join().toLowerCase()))
      .toBe(word);
    if (name === 'minutes.odt') continue;
    await dialog(page)
      .getByRole('article')
      .evaluate((article) => article.scrollTo(0, 0));
    await look(page, `preview-${name}`);
  }
});

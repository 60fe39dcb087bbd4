// Reading PDFs: long documents, finding, printing, links and scripts, passwords, and the verdict on signatures.

import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { generateIdentity, Keystore, signPdf } from '../lib/signing.ts';
import { pdfToolsMissing, replaced, samplePdf } from '../test/support/pdf.ts';
import { expect, test } from './support/fixtures.ts';
import { longPdf } from './support/long-pdf.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { alert, answer, button, dialog, field, row, upload } from './support/steps.ts';

const sheet = (page, number) => page.locator(`.page[data-page-number="${number}"]`);

const widthOf = async (page, number) => (await sheet(page, number).boundingBox()).width;

async function isAt(page, number) {
  await expect(field(page, 'Page number')).toHaveValue(String(number));
  await expect(sheet(page, number).getByText(`Section ${number}`, { exact: true })).toBeInViewport();
}

async function opened(site, visit, pdf, options) {
  const owner = await person(site, visit);
  await owner.files.write('Lease.pdf', pdf);
  const page = await owner.open('', options);
  await button(page, 'Lease.pdf').click();
  return page;
}

/** Keeps a weak reference to every canvas, so that those outside the document are counted too. */
function trackCanvases() {
  const { getContext } = HTMLCanvasElement.prototype;
  const seen = new WeakSet();
  const canvases = [];
  HTMLCanvasElement.prototype.getContext = function (...options) {
    if (!seen.has(this)) canvases.push(new WeakRef(this));
    seen.add(this);
    return getContext.apply(this, options);
  };
  window.pageSizedCanvases = () => canvases.filter((each) => each.deref()?.height > 400).length;
}

test('1,000 pages are read by number, outline, find and keyboard, with few canvases', async ({
  site,
  visit,
}) => {
  const pdf = longPdf(1000, { extra: { 130: 'Signed by Müller.', 140: 'MULLER pays.' } });
  const page = await opened(site, visit, pdf, { prepare: (fresh) => fresh.addInitScript(trackCanvases) });
  await isAt(page, 1);
  await field(page, 'Page number').fill('117');
  await page.keyboard.press('Enter');
  await isAt(page, 117);
  await sheet(page, 117).getByText('Section 117').click({ clickCount: 3 });
  expect(await page.evaluate(() => getSelection().toString())).toContain('Section 117');

  await page.keyboard.press('Control+f');
  await field(page, 'Words to find').fill('muller');
  await expect(sheet(page, 130).locator('.highlight.selected')).toHaveText('Müller');
  await expect(page.getByRole('search')).toContainText('1 of 2');
  await page.keyboard.press('Enter');
  await expect(sheet(page, 140).locator('.highlight.selected')).toBeInViewport();
  await page.keyboard.press('Escape');
  await expect(page.locator('.highlight')).toHaveCount(0);
  await page.keyboard.press('End');
  await isAt(page, 1000);
  await page.keyboard.press('ArrowLeft');
  await isAt(page, 999);

  for (let number = 1; number < 1000; number += 70) {
    await sheet(page, number).evaluate((element) => element.scrollIntoView());
    await expect(sheet(page, number).locator('canvas').first()).toBeAttached();
  }
  expect(await page.evaluate(() => window.pageSizedCanvases())).toBeLessThanOrEqual(12);

  await button(page, 'Thumbnails and outline').click();
  await button(page, 'Page 979').click();
  await isAt(page, 979);
  expect(await page.locator('.viewer-thumbnails canvas').count()).toBeLessThan(12);
  await page.getByRole('tab', { name: 'Outline' }).click();
  await button(page, 'Sections of Annexes').click();
  await button(page, 'Inventory').click();
  await isAt(page, 640);

  const before = await widthOf(page, 640);
  await button(page, 'Zoom in').click();
  expect(await widthOf(page, 640)).toBeGreaterThan(before);
  await button(page, 'Rotate').click();
  const { width, height } = await sheet(page, 640).boundingBox();
  expect(width).toBeGreaterThan(height);
  await expect(field(page, 'Page number')).toHaveValue('640');

  await page.keyboard.press('Control+p');
  await answer(page, 'Cancel');
  await button(page, 'Close').click();
  await expect.poll(() => page.evaluate(() => window.pageSizedCanvases())).toBe(0);
});

test('scripts never run, links ask first, and the chosen pages are printed', async ({ site, visit }) => {
  const script = '<</S/JavaScript/JS(app.alert\\("ran"\\); this.getField\\("rent"\\).value = "ran";)>>';
  const link = (top, action) => `<</Subtype/Link/Rect[60 ${top - 20} 300 ${top}]/Border[0 0 0]/A${action}>>`;
  const annotations = [
    link(740, `<</S/URI/URI(${site.url}/verify)>>`),
    link(710, '<</S/URI/URI(javascript:alert\\(1\\))>>'),
    link(680, script),
    link(650, '<</S/GoTo/D[16 0 R/Fit]>>'),
    `<</Subtype/Widget/FT/Tx/T(rent)/TU(Rent)/V(900)/F 4/Rect[64 440 200 460]/AA<</Fo${script}/F${script}>>>>`,
  ];
  const pdf = longPdf(5, {
    catalog: `/OpenAction${script}/Names<</JavaScript<</Names[(start)${script}]>>>>`,
    firstPage: `/AA<</O${script}>>/Annots[${annotations.join('')}]`,
  });
  const ran = [];
  const page = await opened(site, visit, pdf, {
    async prepare(fresh) {
      fresh.on('dialog', (shown) => ran.push(shown.message()) && shown.dismiss());
      fresh.on('request', (request) => /sandbox|quickjs/.test(request.url()) && ran.push(request.url()));
      await fresh.addInitScript(() => (window.print = () => (window.printed = true)));
    },
  });
  await isAt(page, 1);
  const links = sheet(page, 1).locator('a[href]');
  await expect(links).toHaveCount(2);
  for (const top of [700, 670]) {
    const { width } = await sheet(page, 1).boundingBox();
    await sheet(page, 1).click({ position: { x: 200, y: ((842 - top) * width) / 595 } });
  }
  // The field is in no form, so the viewer disables it. Its scripts must not run even if it gets the focus.
  await sheet(page, 1)
    .locator('input')
    .evaluate((input) => (input.disabled = false));
  await sheet(page, 1).locator('input').click();
  await links.first().click();
  await expect(dialog(page)).toContainText(`${site.url}/verify`);
  const [tab] = await Promise.all([page.context().waitForEvent('page'), answer(page, 'Open link')]);
  await tab.waitForURL('**/verify');
  expect(await tab.evaluate(() => [window.opener, document.referrer])).toEqual([null, '']);
  await tab.close();
  await expect(sheet(page, 1).locator('input')).toHaveValue('900');
  await links.last().click();
  await isAt(page, 3);
  expect(ran).toEqual([]);

  await button(page, 'Thumbnails and outline').click();
  await button(page, 'Find in this document').click();
  await field(page, 'Words to find').fill('landlord');
  await expect(page.getByRole('search')).toContainText('of 60');
  // A trial click fails if anything covers the match.
  await page.locator('.highlight.selected').click({ trial: true });
  await look(page, 'viewer');

  await button(page, 'Print').click();
  await field(page, 'From page').fill('3');
  await savePictures(page, 'print');
  await field(page, 'To page').fill('2');
  await button(dialog(page), 'Print').click();
  await expect(alert(page)).toHaveText('The last page cannot come before the first.');
  await answer(page, 'Print', { 'To page': '5' });
  expect(await page.evaluate(() => window.printed)).toBe(true);
  await page.emulateMedia({ media: null });
  const paper = (await page.pdf({ preferCSSPageSize: true })).toString('latin1');
  expect(paper.match(/\/Type \/Page\b/g)).toHaveLength(3);
  expect(paper.match(/\/Subtype \/Image/g)).toHaveLength(3);
  await expect(page.locator('.print-sheets')).toHaveCount(0);
});

test(`a signed PDF has a badge and a verdict, also behind a link on a phone${pdfToolsMissing()}`, async ({
  site,
  visit,
  scratch,
}) => {
  test.skip(Boolean(pdfToolsMissing()));
  const owner = await person(site, visit);
  const keystore = new Keystore();
  await generateIdentity(keystore, 'me', { subject: 'Zoë Martin', type: 'P-256' });
  const signer = await keystore.signer('me');
  const signed = Buffer.from((await signPdf(longPdf(3), signer)).bytes);
  const plain = `${scratch()}/plain.pdf`;
  writeFileSync(plain, samplePdf());
  execFileSync('qpdf', ['--encrypt', 'open', 'owner', '256', '--', plain, `${plain}.locked`]);
  const locked = await signPdf(readFileSync(`${plain}.locked`), signer, { password: 'open' });
  await owner.files.writeMany([
    { path: 'altered.pdf', data: replaced(signed, 'Section 2', 'Section 7') },
    { path: 'locked.pdf', data: locked.bytes },
    { path: 'torn.pdf', data: 'not a PDF' },
  ]);
  const page = await owner.open();
  const verdict = page.locator('.viewer-verdict');
  const close = () => button(dialog(page), 'Close').click();

  await upload(page, [{ name: 'offer.pdf', mimeType: 'application/pdf', buffer: signed }]);
  await button(row(page, 'offer.pdf'), 'Signed PDF').click();
  await expect(verdict).toHaveClass(/warning/);
  await expect(verdict).toContainText('Zoë Martin');
  await look(page, 'viewer-signed');
  await button(page, 'Details').click();
  await savePictures(page, 'viewer-report');
  await dialog(page)
    .getByRole('button', { name: /^Trust/ })
    .click();
  await dialog(page).locator('button[type=submit]').click();
  await expect(verdict).toHaveClass(/good/);
  await close();
  await close();

  await button(page, 'altered.pdf').click();
  await expect(verdict).toHaveClass(/error/);
  await savePictures(page, 'viewer-invalid');
  await button(page, 'Next file').click();
  await field(page, 'The PDF’s password').fill('wrong');
  await page.keyboard.press('Enter');
  await expect(alert(page)).toHaveText('That is not this PDF’s password.');
  await look(page, 'viewer-locked');
  await field(page, 'The PDF’s password').fill('open');
  await page.keyboard.press('Enter');
  await expect(page.getByText('The rent is 900.')).toBeVisible();
  await expect(verdict).toHaveClass(/good/);
  await close();
  await expect(button(row(page, 'altered.pdf'), 'Signed PDF')).toBeVisible();
  await button(page, 'torn.pdf').click();
  await expect(dialog(page)).toContainText('It is damaged, or it is not a PDF.');
  await savePictures(page, 'viewer-damaged');

  await owner.files.sync();
  const { url } = await owner.links.createDownload({ stored: ['offer.pdf'] });
  const phone = await visit(url, { viewport: { width: 360, height: 720 }, hasTouch: true, isMobile: true });
  await phone.getByRole('button', { name: /^Preview/ }).tap();
  await isAt(phone, 1);
  await expect(phone.locator('.viewer-verdict')).toHaveClass(/warning/);
  const fitted = await widthOf(phone, 1);
  expect(fitted).toBeLessThanOrEqual(360);
  const devtools = await phone.context().newCDPSession(phone);
  const touch = (type, ...xs) =>
    devtools.send('Input.dispatchTouchEvent', { type, touchPoints: xs.map((x, id) => ({ id, x, y: 350 })) });
  await touch('touchStart', 140, 220);
  for (const spread of [60, 80, 100]) await touch('touchMove', 180 - spread, 180 + spread);
  await touch('touchEnd');
  await expect.poll(() => widthOf(phone, 1)).toBeGreaterThan(fitted * 1.5);
  expect(await phone.evaluate(() => visualViewport.scale)).toBe(1);
  await button(phone, 'More tools').tap();
  await phone.getByRole('menuitem', { name: 'Fit the width' }).tap();
  await expect.poll(() => widthOf(phone, 1)).toBeCloseTo(fitted, -1);
});

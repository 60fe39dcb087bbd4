// Making a signature request: naming signers, placing fields, templates, and the PDFs that are refused. What was placed
// is read back through a signer's link.

import { createCoffer } from '../lib/index.ts';
import { sampleForm } from '../test/support/forms.ts';
import { startSmtp } from '../test/support/smtp.ts';
import { expect, test } from './support/fixtures.ts';
import { longPdf } from './support/long-pdf.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { addField, atStep, nameSigners, shownLinks, signerBox } from './support/request-steps.ts';
import { act, alert, answer, button, dialog, drag, field, fill } from './support/steps.ts';

const mark = (page, name) => page.getByRole('application', { name });
/** Matches a box to within two points, since a pointer lands on whole pixels. */
const near = ({ page = 1, ...sides }) => ({
  page,
  ...Object.fromEntries(Object.entries(sides).map(([name, points]) => [name, expect.closeTo(points, -0.6)])),
});

/** Drags with a finger, which Playwright itself cannot do. */
async function touchDrag(page, element, across, down) {
  const { x, y, width, height } = await element.boundingBox();
  const devtools = await page.context().newCDPSession(page);
  const at = (share) => [{ x: x + width / 2 + across * share, y: y + height / 2 + down * share }];
  await devtools.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints: at(0) });
  for (const share of [0.5, 1])
    await devtools.send('Input.dispatchTouchEvent', { type: 'touchMove', touchPoints: at(share) });
  await devtools.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
}

test('a sender places fields, keeps them as a template, and gets the links', async ({
  serve,
  visit,
  later,
}) => {
  const smtp = await startSmtp();
  later(smtp.stop);
  const server = await serve(smtp.env);
  const [owner] = await Promise.all([person(server, visit), person(server, visit, 'carol')]);
  await owner.files.writeMany([
    { path: 'form.pdf', data: sampleForm() },
    { path: 'terms.pdf', data: longPdf(2, { firstPage: '/Rotate 90' }) },
    { path: 'letter.pdf', data: 'Not a PDF at all.' },
  ]);
  const page = await owner.open('', { hasTouch: true });
  const fieldsBehind = async (url) => (await createCoffer({ server: server.url }).openRequest(url)).fields;

  await test.step('a file that cannot be used is refused when the editor opens', async () => {
    await act(page, 'letter.pdf', 'Ask for signatures');
    await expect(alert(page)).toContainText('This file is not a PDF');
    await savePictures(page, 'request-refused');
    await button(dialog(page), 'Close').click();
  });

  await test.step('signers are checked, and keep their places when reordered', async () => {
    await act(page, 'terms.pdf', 'Ask for signatures');
    await button(page, 'Use a Coffer profile instead').click();
    await field(page, 'Profile name').fill('carol');
    await button(page, 'Add a signer').click();
    await expect(signerBox(page, 0)).toContainText('carol First contact');
    await fill(signerBox(page, 1), { Name: 'Ada Example', 'E-mail address': 'ada at example.org' });
    await button(page, 'Next').click();
    await expect(alert(page)).toContainText('is not an e-mail address');
    await field(page, 'E-mail address').fill('ada@example.org');
    await button(signerBox(page, 1), 'Move up').click();
    await look(page, 'request-signers');
    await button(page, 'Next').click();
    await atStep(page, 'Fields');
  });

  await test.step('fields go where they are put, on a turned page and in a turned view', async () => {
    await addField(page, { kind: 'Signature', at: [0.25, 0.5] });
    const signature = mark(page, 'Signature for Ada Example, required');
    await signature.press('ArrowRight');
    await signature.press('Shift+ArrowDown');
    await addField(page, { kind: 'Text', signer: 1, at: [0.6, 0.3], label: 'Town', required: false });
    await drag(page, mark(page, 'Town for carol, optional'), [0.5, 0.5], [0.5, -1.5]);
    await drag(page, page.locator('.field-handle'), [0.5, 0.5], [40, 0.5]);
    await look(page, 'request-fields');

    await button(page, 'Date').press('Enter');
    await expect(mark(page, 'Date for carol')).toBeFocused();
    await page.keyboard.press('Delete');
    await expect(mark(page, 'Date for carol')).toHaveCount(0);
    await page.keyboard.press('r');
    await page.keyboard.press('-');
    await addField(page, { kind: 'Initials', signer: 1, onPage: 2, at: [0.1, 0.5] });
  });

  await test.step('the layout is saved, and neither closing nor a failure loses the draft', async () => {
    await button(page, 'Templates').click();
    await answer(page, 'Save', { 'Save these fields as': 'Terms' });
    await button(page, 'Next').click();
    await field(page, 'Message (optional)').fill('Q&A attached');
    await button(dialog(page), 'Close').click();
    await expect(dialog(page)).toContainText('Discard this request?');
    await savePictures(page, 'request-discard');
    await button(dialog(page), 'Cancel').click();
    await page.context().route('**/api/**', (route) => route.fulfill({ status: 400, body: '' }));
    await button(page, 'Make the links').click();
    await expect(alert(page)).toBeVisible();
    await page.context().unrouteAll();
    await look(page, 'request-send');
    await button(page, 'Make the links').click();

    const [ada, carol] = await shownLinks(page);
    await expect(dialog(page)).toContainText('In their inbox');
    const mail = new URL(await page.getByRole('link', { name: 'Write an e-mail' }).getAttribute('href'));
    expect(mail.searchParams.get('body')).toContain(`${ada}\r\n\r\nQ&A attached`);
    await look(page, 'request-links');
    await button(page, 'Done').click();
    expect(await fieldsBehind(ada)).toMatchObject([
      { kind: 'signature', boxes: [near({ page: 1, x: 130.5, y: 272.5, width: 170, height: 55 })] },
    ]);
    expect((await fieldsBehind(carol)).slice(0, 2)).toMatchObject([
      { label: 'Town', required: false, boxes: [near({ x: 430.2, y: 123.5, width: 411.8, height: 22 })] },
      { kind: 'initials', boxes: [near({ page: 2, x: 265.5, y: 739.8, width: 64, height: 36 })] },
    ]);
  });

  await test.step('on a phone, the template is fitted to a form whose own fields are assigned', async () => {
    await page.setViewportSize({ width: 360, height: 720 });
    await button(page, 'form.pdf').click();
    await button(page, 'Ask for signatures').click();
    await nameSigners(page, [{ name: 'Bob', email: 'bob@example.org' }]);
    await button(page, 'Templates').click();
    await button(page, 'Apply').click();
    await expect(dialog(page)).toContainText('1 more signer');
    await expect(dialog(page)).toContainText('1 field was put on its last page');
    await savePictures(page, 'request-template-applied');
    await button(page, 'Done').click();
    await addField(page, { own: 'Further notes', required: true });

    await button(dialog(page), 'Name').tap();
    const layer = page.locator('.field-layer');
    const pixelsPerPoint = (await layer.boundingBox()).width / 400;
    await layer.tap({ position: { x: 200 * pixelsPerPoint, y: 30 * pixelsPerPoint } });
    await touchDrag(page, mark(page, 'Name for Bob'), 100 * pixelsPerPoint, 50 * pixelsPerPoint);
    await button(page, 'Close the field’s settings').click();
    await look(page, 'request-own-fields');

    await button(page, 'Templates').click();
    await look(page, 'request-templates');
    await button(page, 'Apply').click();
    await expect(dialog(page)).toContainText('Replace your fields?');
    await savePictures(page, 'request-replace-fields');
    await button(dialog(page), 'Cancel').click();
    await button(dialog(page), 'Delete').click();
    await answer(page, 'Delete');
    await expect(dialog(page)).toContainText('You have no templates yet');
    await button(dialog(page), 'Close').click();
    await button(page, 'Next').click();
    await button(signerBox(page, 1), 'Remove').click();
    await answer(page, 'Remove');
    await button(page, 'Next').click();
    await atStep(page, 'Fields');
    await button(page, 'Next').click();
    await button(page, 'Make the links').click();
    const [bob] = await shownLinks(page);
    expect(await fieldsBehind(bob)).toMatchObject([
      { kind: 'name', boxes: [near({ x: 225, y: 69 })] },
      { name: 'notes', required: true },
      { kind: 'signature' },
    ]);
  });
});

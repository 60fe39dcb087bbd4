// Signature requests from end to end: a sender, two guests and a signer with a profile, with a real SMTP server.

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createCoffer } from '../lib/index.ts';
import { generateIdentity } from '../lib/signing.ts';
import { openStore } from '../lib/store/node/open.ts';
import { listAll } from '../lib/store/store.ts';
import { pdfsigValid, pdfToolsMissing, samplePdf } from '../test/support/pdf.ts';
import { missing } from '../test/support/programs.ts';
import { handInStep } from '../test/support/rogue-signer.ts';
import { startSmtp } from '../test/support/smtp.ts';
import { expect, test as base } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { completeRequest, shownLinks } from './support/request-steps.ts';
import * as signer from './support/signer-steps.ts';
import { act, answer, button, dialog, field, go, names, pick, saved, verdict } from './support/steps.ts';
import { leaksIn } from './support/tap.ts';

const lacking = pdfToolsMissing() || missing('pdftotext');
const ADA = { name: 'Ada Lovelace', email: 'ada@example.org' };
const JURGEN = { name: 'Jürgen Groß', email: 'juergen@example.org' };

const test = base.extend({
  /** A server of its own, and `smtp`, through which it mails. */
  async server({ serve, later }, use) {
    const smtp = await startSmtp();
    later(smtp.stop);
    await use({ ...(await serve(smtp.env)), smtp });
  },
});

const toast = (page) => page.getByRole('region', { name: 'Messages' });
const close = (page) => button(dialog(page), 'Close').click();
const itemOf = (page, list, text) =>
  page.getByRole('list', { name: list, exact: true }).getByRole('listitem').filter({ hasText: text });
const requestRow = (page, title) => itemOf(page, 'Requests', title);
const signerItem = (page, name) => itemOf(page, 'Signers', name);

/** Ticks the one box, types the signature and gives the code, on a page that is in German. */
async function signInGerman(page, readCode) {
  await button(page, 'Lesen und unterschreiben').click();
  const guide = page.getByRole('region', { name: 'Ausfüllen und unterschreiben' });
  await button(guide, 'Beginnen').click();
  await guide.getByLabel('Hausordnung').check();
  await button(guide, 'Weiter').click();
  await guide.getByRole('radio').last().check();
  await field(guide, 'Geben Sie Ihren Namen ein').fill(JURGEN.name);
  await expect(page.locator('.sign-mark[aria-current="true"] img')).toBeInViewport();
  expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
  await guide.locator('[type=submit]').click();
  await dialog(page).getByRole('checkbox').check();
  await button(page, 'Code an mich senden').click();
  const code = dialog(page).getByRole('textbox');
  await code.waitFor();
  await code.fill(readCode());
  await code.press('Enter');
}

test(`two guests sign a PDF, and the server learns nothing of it${lacking}`, async ({ server, visit }) => {
  test.skip(Boolean(lacking));
  const { smtp } = server;
  const title = 'Lease of Elm Court.pdf';
  const message = 'The keys follow on Monday.';
  const tenant = 'Analytical Engines Ltd';
  const owner = await person(server, visit);
  await owner.files.write(title, samplePdf());
  const page = await owner.open('requests');
  await expect(page.getByText('No signature requests yet')).toBeVisible();
  await savePictures(page, 'requests-empty');

  await button(page, 'New request').click();
  await button(dialog(page), title).click();
  const [astray, jurgensLink] = await completeRequest(page, {
    signers: [ADA, JURGEN],
    ordered: true,
    message,
    fields: [
      { own: 'tenant', label: 'Tenant' },
      { kind: 'Signature', at: [0.3, 0.35] },
      { signer: 1, kind: 'Checkbox', at: [0.2, 0.48], label: 'Hausordnung' },
      { signer: 1, kind: 'Signature', at: [0.3, 0.6] },
    ],
  });
  await expect(requestRow(page, title)).toContainText('0 of 2 signed · Waiting for Ada Lovelace');
  await button(page, title).click();
  await expect(signerItem(page, ADA.name)).toContainText(/Their turn.*Has not opened the link/);

  // Ada's link has gone to the wrong person, so it is replaced.
  const ada = await visit(astray);
  await expect(signerItem(page, ADA.name)).toContainText('Opened the link on');
  await act(page, ADA.name, 'Replace link');
  await button(dialog(page), 'Replace link').click();
  const [adasLink] = await shownLinks(page);
  await button(dialog(page), 'Done').click();
  const reminder = signerItem(page, ADA.name).getByRole('link', { name: 'Remind' });
  expect(decodeURIComponent(await reminder.getAttribute('href'))).toContain(adasLink);
  await signer.comeBack(ada);
  await signer.seeState(ada, 'This link no longer works');

  const jurgen = await visit(jurgensLink, { locale: 'de-DE', viewport: { width: 360, height: 720 } });
  await signer.seeState(jurgen, 'Sie sind noch nicht an der Reihe');
  await ada.goto(adasLink);
  await signer.signWithCode(ada, () => smtp.lastCode(ADA.email), { Tenant: tenant });
  await expect(signerItem(page, ADA.name)).toContainText(/Signed on.*confirmed this e-mail address/);
  await expect(signerItem(page, JURGEN.name)).toContainText(/Their turn.*Opened the link on/);
  await look(page, 'request-open');

  // The sender's browser finishes the request while it shows another screen.
  await close(page);
  await go(page, 'Files');
  await signer.comeBack(jurgen);
  await signInGerman(jurgen, () => smtp.lastCode(JURGEN.email));
  await signer.seeState(jurgen, 'Alle haben unterschrieben');
  await expect(toast(page)).toContainText(`All have signed “${title}”`);
  await expect(names(page)).toHaveText(['Lease of Elm Court (signing record).pdf', title]);
  await go(page, 'Requests');
  await expect(requestRow(page, title)).toContainText(/Completed.*2 of 2 signed/);
  const record = await saved(page, () => act(page, title, 'Download the record'));

  await ada.reload();
  const signed = await signer.downloadSigned(ada);
  const bytes = readFileSync(signed.path);
  await owner.files.sync();
  expect(owner.files.versions(title)).toHaveLength(2);
  expect(bytes.equals(await owner.files.readBytes(title))).toBe(true);
  expect((await signer.downloadRecord(ada)).text()).toBe(record.text());
  const textOf = ({ path }) => execFileSync('pdftotext', [path, '-'], { encoding: 'utf8' });
  expect(textOf(signed)).toContain(tenant);
  expect(textOf(record)).toMatch(/ada@example\.org[^]*juergen@example\.org/);
  const report = execFileSync('pdfsig', ['-no-ocsp', '-nocert', signed.path], { encoding: 'utf8' });
  expect(report).toMatch(
    /ada@example\.org[^]*Signature is Valid[^]*juergen@example\.org[^]*Signature is Valid/,
  );
  expect([pdfsigValid(signed.path), pdfsigValid(record.path)]).toEqual([2, 1]);

  await ada.goto(`${server.url}/verify`);
  const file = { name: title, mimeType: 'application/pdf', buffer: bytes };
  await pick(ada, () => button(ada, 'Choose files').click(), [file]);
  await button(ada, 'Verify').click();
  await verdict(ada, /^Both signatures are valid/);

  const store = await openStore(server.data, {});
  const stored = await Promise.all(
    (await listAll(store, '')).map(async ({ key }) =>
      Buffer.concat([Buffer.from(key), await store.get(key)]),
    ),
  );
  const mail = smtp.messages.map(({ raw, text }) => Buffer.from(raw + text));
  const keys = [astray, adasLink, jurgensLink].flatMap((url) => url.split('.').slice(-2));
  const secrets = ['Elm Court', 'The rent is 900', 'Hausordnung', message, tenant, ...keys];
  const rawKeys = keys.map((key) => Buffer.from(key, 'base64url'));
  expect(leaksIn([...stored, ...mail, Buffer.from(server.output())], [...secrets, ...rawKeys])).toEqual([]);
  // The scan can see: it finds what the store and the mail are meant to hold.
  expect([leaksIn(stored, [owner.name]), leaksIn(mail, [ADA.email])]).toEqual([[owner.name], [ADA.email]]);
  expect(smtp.messages.map(({ to }) => to)).toEqual([[ADA.email], [JURGEN.email]]);
});

test('a profile signs from its inbox, and the sender deals with what goes wrong', async ({
  server,
  visit,
}) => {
  const [owner, bob] = await Promise.all([person(server, visit, 'office'), person(server, visit, 'bob')]);
  await generateIdentity(await bob.keystore(), 'me', { subject: 'Bob Baker', type: 'P-256' });
  const team = await owner.teams.create('Board');
  await team.files.write('Minutes.pdf', samplePdf());
  const requests = await owner.requests();
  const ask = async (path, signers) => {
    await owner.files.write(path, samplePdf());
    return requests.create({ path, signers });
  };
  const openLink = ({ url }) => createCoffer({ server: server.url }).openRequest(url);
  async function signAsGuest(given) {
    const link = await openLink(given);
    await link.sendCode();
    await link.sign({ code: server.smtp.lastCode(given.email) });
  }
  await requests.create({ path: 'Minutes.pdf', team: 'Board', signers: ['bob'], message: 'As agreed.' });
  const offer = await ask('Offer.pdf', [ADA, JURGEN]);
  const waiver = await ask('Waiver.pdf', [ADA, JURGEN, 'bob']);

  const fetched = [];
  // The service worker may store the whole app for use with no network, which runs none of it.
  const noteRequest = (request) => request.serviceWorker() || fetched.push(request.url());
  const prepare = (fresh) => fresh.context().on('request', noteRequest);
  const bobsPage = await bob.open('inbox', { prepare });
  await expect(itemOf(bobsPage, 'Inbox', 'Minutes.pdf')).toContainText(
    /office (First contact|Seen before) · Request to sign/,
  );
  await button(bobsPage, 'Minutes.pdf').click();
  await expect(dialog(bobsPage)).toContainText('As agreed.');
  await savePictures(bobsPage, 'inbox-request');
  // Bob has sent no request, so his browser has not needed the worker's part for them.
  expect(fetched.filter((url) => /\/workers\/.*core-/.test(url))).not.toEqual([]);
  expect(fetched.filter((url) => /\/workers\/.*requests-|\/api\/request\//.test(url))).toEqual([]);
  await button(bobsPage, 'Read and sign').click();
  await signer.seeState(bobsPage, 'office asks you to sign');
  await savePictures(bobsPage, 'sign-in-app');
  await signer.openDocument(bobsPage);
  await signer.fillFields(bobsPage);
  await savePictures(bobsPage, 'sign-with-profile');
  await signer.signWithKey(bobsPage);
  await signer.seeSigned(bobsPage);
  await close(bobsPage);

  // The sender was away for that signature, so the request is finished on signing in.
  const page = await owner.open();
  await expect(toast(page)).toContainText('All have signed “Minutes.pdf”');
  await go(page, 'Requests');
  await button(page, 'Minutes.pdf').click();
  await signerItem(page, 'bob').getByText('Used a key of their own. No address was confirmed.').click();
  await expect(signerItem(page, 'bob')).toContainText('Bob Baker');
  await expect(dialog(page)).toContainText('Board › Minutes.pdf');
  await savePictures(page, 'request-completed');
  await button(page, 'Open the signed file').click();
  await expect(dialog(page)).toContainText('The rent is 900.');
  await close(page);
  await close(page);

  await handInStep(offer.signers[0].url, 0, { bytes: Buffer.from('% This is no signature.\n') });
  await expect(requestRow(page, 'Offer.pdf')).toContainText('Signature refused');
  await look(page, 'requests');
  await button(page, 'Offer.pdf').click();
  await expect(signerItem(page, ADA.name)).toContainText('A signature from this link was refused');
  await (await openLink(offer.signers[1])).decline('The rent is too high.');
  await expect(signerItem(page, JURGEN.name)).toContainText(/Declined on.*The rent is too high\./);
  await expect(toast(page)).toContainText('Jürgen Groß has declined to sign “Offer.pdf”.');
  await savePictures(page, 'request-declined');
  await button(dialog(page), 'Delete').click();
  await answer(page, 'Delete');
  await expect(requestRow(page, 'Offer.pdf')).toBeHidden();

  // Ada signs after Jürgen, so her signature goes with his.
  await signAsGuest(waiver.signers[1]);
  await signAsGuest(waiver.signers[0]);
  await expect(requestRow(page, 'Waiver.pdf')).toContainText('2 of 3 signed · Waiting for bob');
  await button(page, 'Waiver.pdf').click();
  await button(signerItem(page, 'bob'), 'Remind').click();
  await expect(itemOf(bobsPage, 'Inbox', 'Waiver.pdf')).toHaveCount(2);
  await act(page, JURGEN.name, 'Replace link');
  await expect(dialog(page)).toContainText('Then Ada Lovelace and Jürgen Groß must sign again.');
  await page.getByLabel('Withdraw the signature').check();
  await savePictures(page, 'request-replace-link');
  await button(dialog(page), 'Replace link').click();
  await button(dialog(page), 'Done').click();
  await expect(dialog(page)).toContainText('0 of 3 signed');

  await button(page, 'Cancel request').click();
  await answer(page, 'Cancel request');
  await expect(dialog(page)).toContainText('Cancelled');
  expect((await openLink(waiver.signers[0])).status.state).toBe('cancelled');
});

// What the reader of a verification report sees and can do, in the app and on the public page.

import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { TextReader, Uint8ArrayReader, Uint8ArrayWriter, ZipWriter } from '@zip.js/zip.js';
import { generateIdentity, Keystore, signCms, signPdf } from '../lib/signing.ts';
import { conformance, conformanceMissing } from '../test/support/conformance.ts';
import { digest } from '../test/support/data.ts';
import { pdfToolsMissing, samplePdf } from '../test/support/pdf.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import {
  act,
  answer,
  button,
  dialog,
  downloadText,
  field,
  go,
  pick,
  saved,
  signAndClose,
  verdict,
} from './support/steps.ts';

async function signerNamed(subject, keystore = new Keystore()) {
  await generateIdentity(keystore, 'me', { subject, type: 'P-256' });
  return keystore.signer('me');
}

/** Verifies one file on the public page, in place of any that was there. */
async function verifyFile(page, name, bytes) {
  for (const remove of await page.getByRole('button', { name: /^Remove / }).all()) await remove.click();
  const file = { name, mimeType: 'application/octet-stream', buffer: Buffer.from(bytes) };
  await pick(page, () => button(page, 'Choose files').click(), [file]);
  await button(page, 'Verify').click();
}

const close = (page) => button(dialog(page), 'Close').click();

test(`one's own signature is valid, and a stranger's once trusted${pdfToolsMissing()}`, async ({
  site,
  visit,
}) => {
  test.skip(Boolean(pdfToolsMissing()));
  const owner = await person(site, visit);
  await signerNamed('Łukasz Dvořák', await owner.keystore());
  await owner.files.write('lease.pdf', samplePdf());
  await owner.files.write('offer.pdf', (await signPdf(samplePdf(), await signerNamed('Zoë'))).bytes);
  await owner.files.write('bill.xml', '<bill>100</bill>');
  const page = await owner.open();

  await act(page, 'lease.pdf', 'Sign');
  await signAndClose(page);
  await act(page, 'lease.pdf', 'Verify');
  await verdict(page, /^The signature is valid: “Łukasz Dvořák” signed no later than .* server’s clock/);
  await expect(dialog(page)).toContainText('on the word of your own key');
  await look(page, 'report-own');
  const report = await saved(page, () => button(page, 'Save the report').click());
  await expect(button(page, 'Save the report')).toBeFocused();
  if (process.env.COFFER_SCREENSHOTS)
    execFileSync('pdftoppm', ['-png', '-r', '80', report.path, `${process.env.COFFER_SCREENSHOTS}/report`]);
  const text = execFileSync('pdftotext', [report.path, '-'], { encoding: 'utf8' });
  await owner.files.sync();
  const signed = Buffer.from(await new Response(owner.files.read('lease.pdf')).arrayBuffer());
  for (const part of ['The signature is valid', 'Łukasz Dvořák', 'lease.pdf', digest(signed)])
    expect(text).toContain(part);
  await close(page);

  await act(page, 'bill.xml', 'Sign');
  await field(page, 'Format').selectOption('xades-inside');
  await answer(page, 'Sign');
  await act(page, 'bill.xml', 'Verify');
  await verdict(page, /^The signature is valid: .* signed no later than/);
  await close(page);

  await act(page, 'offer.pdf', 'Verify');
  await verdict(page, 'The signature could not be confirmed');
  await button(page, 'Trust this signer').click();
  await look(page, 'trust-signer');
  await answer(page, 'Trust');
  await verdict(page, 'The signature is valid');
  await close(page);
  await go(page, 'Keys');
  await expect(page.getByRole('list', { name: 'Certificate list' })).toContainText(
    /Zoë.*Own signatures only/,
  );
  await owner.files.sync();
  expect((await owner.keystore()).trusted()).toEqual([]);
});

test('a container made in the app is verified and unpacked by anyone', async ({ site, visit }) => {
  const owner = await person(site, visit);
  await signerNamed('Ada Example', await owner.keystore());
  await owner.files.write('terms.txt', 'planted terms');
  const page = await owner.open();
  await act(page, 'terms.txt', 'Sign');
  await field(page, 'Format').selectOption('asice');
  await look(page, 'sign-container');
  await answer(page, 'Sign');
  await act(page, 'terms.txt.asice', 'Extract');
  await verdict(page, 'The signature is valid');
  await button(page, 'Keep terms.txt in Coffer').click();
  await expect(dialog(page)).toContainText('Saved as “terms (copy).txt”');
  await look(page, 'report-container');
  expect((await saved(page, () => button(page, 'Extract terms.txt').click())).text()).toBe('planted terms');
  await close(page);
  expect(await downloadText(page, 'terms (copy).txt')).toBe('planted terms');

  const { path: container } = await saved(page, () => act(page, 'terms.txt.asice', 'Download'));
  const stranger = await visit(`${site.url}/verify`);
  await verifyFile(stranger, 'deal.asice', readFileSync(container));
  await verdict(stranger, 'The signature could not be confirmed');
  await look(stranger, 'report-unknown');
  await button(stranger, 'Trust this signer').click();
  await answer(stranger, 'Trust');
  await verdict(stranger, 'The signature is valid: “Ada Example”');
  await expect(stranger.locator('.verdict')).toContainClass('good');

  const zip = new ZipWriter(new Uint8ArrayWriter(), { useWebWorkers: false });
  await zip.appendZip(new Uint8ArrayReader(new Uint8Array(readFileSync(container))));
  await zip.add('annex.txt', new TextReader('slipped in'));
  await verifyFile(stranger, 'deal.asice', await zip.close());
  await verdict(stranger, /^The signature is valid, but a file in the container is not signed/);
  await expect(stranger.locator('.verdict')).toContainClass('warning');
  await expect(stranger.getByRole('list', { name: 'Contents' }).getByRole('listitem')).toHaveText([
    /annex.txt.*Not signed/,
    /terms.txt.*Signed/,
  ]);
  await look(stranger, 'report-unsigned-file');
  await stranger.reload();
  await verifyFile(stranger, 'deal.asice', readFileSync(container));
  await verdict(stranger, 'The signature could not be confirmed');
});

test('a nested .p7m gives its document although a signature is broken, and never shows it', async ({
  site,
  visit,
}) => {
  const html = '<script>document.title = "ran"</script>';
  const wrap = async (data, name) =>
    Buffer.from(await (await signCms(data, await signerNamed(name), { attach: true })).bytes());
  const inner = await wrap(Buffer.from(html.replace('ran', 'was')), 'Inner');
  inner.write('ran', inner.indexOf('"was"') + 1);
  const page = await visit(`${site.url}/verify`);
  await verifyFile(page, 'page.html.p7m.p7m', await wrap(inner, 'Outer'));
  await verdict(page, '1 of 2 signatures is not valid: it names “Inner”');
  const broken = page.getByRole('listitem').filter({ hasText: 'Signed by Inner' });
  await expect(broken).toContainText('This is not what was signed');
  await expect(button(broken, 'Trust this signer')).toHaveCount(0);
  await look(page, 'report-broken');
  const extracted = await saved(page, () => button(page, 'Extract page.html').click());
  expect([extracted.name, extracted.text()]).toEqual(['page.html', html]);
  await expect(page).not.toHaveTitle('ran');
});

test(`real Estonian documents are judged by the EU's lists${conformanceMissing()}`, async ({
  serve,
  visit,
  later,
}) => {
  test.skip(Boolean(conformanceMissing()));
  const eu = conformance('eu');
  // The real list of lists names the signer of this Estonian list, so the browser starts from the shipped anchors.
  const lists = { '/EU.xml': 'lists/eu-lotl.xml', '/EE.xml': 'lists/tsl-ee.xml' };
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const mirror = createServer(async ({ url }, response) => {
    await released;
    if (lists[url]) response.end(eu.read(lists[url]));
    else response.writeHead(404).end();
  });
  await once(mirror.listen(0, '127.0.0.1'), 'listening');
  later(() => mirror.close().closeAllConnections());
  const open = async (env) => {
    const page = await visit(`${(await serve(env)).url}/verify`);
    await page.getByText('Whom to trust').click();
    // The certificates name real revocation addresses, which a test must not follow.
    await page.getByLabel('Check whether certificates were revoked').uncheck();
    await page.getByLabel('Accept old algorithms').check();
    return page;
  };
  const check = (page, name) => verifyFile(page, name, eu.read(name));

  const page = await open({
    COFFER_TRUST_LISTS: `http://127.0.0.1:${mirror.address().port}/`,
    COFFER_RELAY_ALLOW: '127.0.0.1',
  });
  await check(page, 'hellopades-pades-lt-sha256-sign.pdf');
  await expect(page.getByText('Consulting the EU’s trusted lists…')).toBeVisible();
  await button(page, 'Stop').click();
  await expect(button(page, 'Verify')).toBeVisible();
  await expect(page.getByRole('region', { name: 'Result' })).toHaveCount(0);
  release();
  await button(page, 'Verify').click();
  // This edition of the Estonian list ran out in December 2025, long after these documents were signed.
  const qualified =
    /^The signature is valid, but .*a trusted list is out of date: .* a qualified electronic signature/;
  await verdict(page, qualified);
  await expect(page.getByText(/is trusted on the word of the EU trusted list of EE/).first()).toBeVisible();
  await check(page, 'ValidLiveSignature.asice');
  await verdict(page, qualified);
  await look(page, 'report-qualified');
  await check(page, 'EE_SER-AEX-B-LT-R-25.asice');
  await verdict(page, /^The signature is not valid: .*revoked/);

  const cutOff = await open({ COFFER_TRUST_LISTS: 'off' });
  await check(cutOff, 'ValidLiveSignature.asice');
  await verdict(cutOff, /^The signature could not be confirmed: .*a trusted list was out of reach/);
});

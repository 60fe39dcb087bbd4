// Keys in hardware, against Chromium's virtual authenticator and a simulated PIV card.

import { readFileSync } from 'node:fs';
import { importFile, verify } from '../lib/signing.ts';
import { opensslMissing, startAuthority } from '../test/support/openssl.ts';
import { samplePdf } from '../test/support/pdf.ts';
import { pivCard } from '../test/support/piv-card.ts';
import { virtualAuthenticator } from './support/authenticator.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import {
  act,
  alert,
  answer,
  button,
  dialog,
  field,
  go,
  saved,
  closeViewer,
  signAndClose,
} from './support/steps.ts';
import { plugIn } from './support/usb.ts';

async function prepared({ site, visit, later }, key) {
  test.skip(Boolean(opensslMissing()));
  const ca = await startAuthority();
  later(ca.stop);
  const owner = await person(site, visit);
  const keystore = await owner.keystore();
  await importFile(keystore, ca.read(`${ca.issue('ada', { key })}.p12`), { password: 'secret' });
  await owner.files.write('lease.pdf', samplePdf());
  async function signers(page) {
    const { path } = await saved(page, () => act(page, 'lease.pdf', 'Download'));
    return (await verify(readFileSync(path))).signatures.map(({ intact, signer }) => intact && signer.name);
  }
  return { ca, owner, keystore, signers };
}

test(`a key under a passkey signs only with the authenticator${opensslMissing()}`, async ({
  site,
  visit,
  later,
}) => {
  const { owner, keystore, signers } = await prepared({ site, visit, later });
  const page = await owner.open('settings');
  const authenticator = await virtualAuthenticator(page);
  await button(page, 'Add a passkey').click();
  await answer(page, 'Add', { Name: 'Phone' });
  await go(page, 'Keys');
  await act(page, 'ada', 'Guard with a passkey');
  await look(page, 'guard');
  await answer(page, 'Guard it');
  await owner.files.sync();
  await expect((await keystore.signer('ada')).sign(new Uint8Array(1))).rejects.toMatchObject({
    code: 'no-key',
  });

  await go(page, 'Files');
  await act(page, 'lease.pdf', 'Sign');
  await signAndClose(page);
  expect(await signers(page)).toEqual(['ada']);
  await authenticator.remove();
  await virtualAuthenticator(page);
  await act(page, 'lease.pdf', 'Add a separate signature');
  await button(dialog(page), 'Sign').click();
  await expect(alert(page)).toContainText('No passkey was used');
});

for (const [kind, key, type] of [
  ['canokey', 'rsa', 'EC P-256'],
  ['pico', 'P-384', 'RSA 2048'],
]) {
  test(`a simulated ${kind} takes a key, makes one, and signs${opensslMissing()}`, async ({
    site,
    visit,
    later,
  }) => {
    const { ca, owner, signers } = await prepared({ site, visit, later }, key);
    const card = pivCard({ model: kind });
    let token;
    const page = await owner.open('keys', {
      prepare: async (fresh) => (token = await plugIn(fresh, kind, card)),
    });
    const pin = (digits) =>
      field(page, 'PIN')
        .fill(digits)
        .then(() => button(page, 'Continue').click());
    async function overwrite(submit) {
      await page.getByLabel('Erase any key').check();
      await button(dialog(page), submit).click();
      await pin('123456');
    }

    token.present = false;
    await button(page, 'USB token').click();
    await button(page, 'Connect').click();
    await expect(alert(page)).toContainText('YubiKeys');
    await savePictures(page, 'token-connect');
    token.present = true;
    await button(page, 'Connect').click();
    await act(page, 'Signing', 'Write a key here');
    await savePictures(page, 'token-write');
    await overwrite('Write');
    await act(page, 'Authentication', 'Make a key here');
    await field(page, 'Your name, as it will appear').fill('Bob');
    await field(page, 'Type').selectOption(type);
    await look(page, 'token-generate');
    expect(
      String(
        ca.openssl('req -verify -noout -subject -in', (await saved(page, () => overwrite('Make key'))).path),
      ),
    ).toContain('Bob');
    await expect(page.getByRole('list', { name: 'Slots' })).toContainText(`Bob · ${type}`);
    await look(page, 'token');
    await button(page, 'Change the PIN').click();
    await answer(page, 'Change', {
      'Present PIN': '123456',
      'New PIN': '24681357',
      'Type it again': '24681357',
    });
    await button(dialog(page), 'Close').click();

    await go(page, 'Files');
    for (const alias of ['ada (token)', 'Bob (token)']) {
      await act(page, 'lease.pdf', 'Sign');
      await field(page, 'Where it shows').selectOption('none');
      await field(page, 'Sign as').selectOption(alias);
      await button(dialog(page), 'Sign').click();
      await pin('123456');
      await expect(alert(page)).toContainText('2 attempts left');
      await button(dialog(page), 'Sign').click();
      await expect(dialog(page)).toContainText('2 attempts left');
      await savePictures(page, 'token-pin');
      await pin('24681357');
      await expect(page.getByRole('dialog')).toHaveCount(1);
      await closeViewer(page);
    }
    expect([await signers(page), card.verified]).toEqual([['ada', 'Bob'], false]);

    token.present = false;
    await act(page, 'lease.pdf', 'Add a separate signature');
    await field(page, 'Sign as').selectOption('Bob (token)');
    await button(dialog(page), 'Sign').click();
    await expect(alert(page)).toContainText('Plug it in');
  });
}

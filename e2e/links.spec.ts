// Receive links and download links, as their owner and a visitor with no profile see them.

import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { corsRules } from '../lib/store/probe.ts';
import { cephEnv, cephMissing, newBucket } from '../test/support/ceph.ts';
import { fileDigest, plant, survey, writeLargeFile } from '../test/support/data.ts';
import { unlessSlow } from '../test/support/programs.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { cannotMeasureMemory, memoryGrowth } from './support/memory.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { act, alert, answer, button, drop, field, fill, go, pick, saved, unzip } from './support/steps.ts';

const heading = (page, name) => expect(page.getByRole('heading', { name })).toBeVisible();

async function madeLink(page) {
  const url = await field(page, 'Link').inputValue();
  await button(page, 'Close').click();
  return url;
}

test(`receive and download links, on Ceph${cephMissing()}`, async ({ serve, visit, scratch }) => {
  test.skip(Boolean(cephMissing()));
  const server = await serve({
    ...cephEnv(),
    COFFER_STORE: `s3://${await newBucket({ cors: JSON.parse(corsRules(['*'])) })}`,
  });
  const owner = await person(server, visit, 'Office');
  const page = await owner.open('links');
  await button(page, 'New receive link').click();
  await fill(page, {
    Title: 'Your tax papers',
    'Password (optional)': 'sesame',
    'Total size limit (MB)': '1',
    'File limit': '2',
  });
  await look(page, 'new-link');
  await answer(page, 'Make link');
  await look(page, 'link-made');
  const receiveUrl = await madeLink(page);

  const requested = [];
  const visitor = await visit(receiveUrl, {
    prepare: (fresh) =>
      fresh.context().on('request', (request) => requested.push(request.url() + request.postData())),
  });
  await fill(visitor, { Password: 'barley' });
  await button(visitor, 'Open').click();
  await expect(alert(visitor)).toHaveText('That password is not right.');
  await fill(visitor, { Password: 'sesame' });
  await button(visitor, 'Open').click();
  await heading(visitor, 'Your tax papers');
  await pick(visitor, () => button(visitor, 'Choose files').click(), { 'too big': 'x'.repeat(2e6) });
  await button(visitor, 'Send').click();
  await expect(alert(visitor)).toHaveText('This link has room for 1 MB, and these files are 2 MB.');
  await savePictures(visitor, 'link-too-large');
  await button(visitor, 'Remove too big').click();
  const source = plant(scratch(), { 'papers/a.txt': 'one', 'papers/b/c.txt': 'two', 'papers/empty/': '' });
  await drop(visitor, [join(source, 'papers')]);
  await fill(visitor, { 'Your name (optional)': 'A client' });
  await look(visitor, 'receive');
  await button(visitor, 'Send').click();
  await heading(visitor, 'Your files were sent');
  await look(visitor, 'received');
  expect(requested.filter((text) => text.includes(receiveUrl.slice(-24)) || text.includes('sesame'))).toEqual(
    [],
  );

  await go(page, 'Inbox');
  await button(page, 'papers').click();
  await expect(page.getByRole('dialog')).toContainText(
    /Says they are “A client” Anonymous.*through your link “Your tax papers”/,
  );
  await button(page, 'Save to files').click();
  await button(page, 'Save here').click();
  await go(page, 'Files');
  await act(page, 'papers', 'Share by link');
  await answer(page, 'Make link', { 'Download limit': '1' });
  const shareUrl = await madeLink(page);
  await visitor.goto(shareUrl);
  await heading(visitor, 'papers');
  await look(visitor, 'share');
  expect(
    survey(unzip((await saved(visitor, () => button(visitor, 'Download all').click())).path, scratch())),
  ).toEqual(survey(source));
  await heading(visitor, 'Transfers finished');
  await visitor.reload();
  await heading(visitor, 'This link is used up');

  await go(page, 'Links');
  await expect(page.getByRole('list', { name: 'Links' }).getByRole('listitem')).toHaveText([
    /Used up.*1 of 1 download/,
    /Used up.*2 of 2 files/,
  ]);
  await look(page, 'links');
  await button(page, 'Switch off Your tax papers').click();
  await answer(page, 'Switch off');
  const brief = await owner.links.createReceive({ expires: new Date(Date.now() + 1000) });
  for (const [url, title] of [
    [receiveUrl, 'This link no longer works'],
    [shareUrl.split('#')[0], 'This link is incomplete'],
  ]) {
    await visitor.goto(url);
    await heading(visitor, title);
  }
  await look(visitor, 'link-refused');
  await visitor.goto(brief.url);
  await heading(visitor, 'This link has expired');
});

const mebibytes = unlessSlow() ? 512 : 1024;

test(`a stranger uploads ${mebibytes} MiB in bounded memory${cannotMeasureMemory}`, async ({
  serve,
  visit,
  scratch,
}) => {
  test.skip(Boolean(cannotMeasureMemory));
  test.setTimeout(400_000);
  const owner = await person(await serve(), visit);
  const file = writeLargeFile(join(scratch(), 'large.bin'), 1024);
  const profile = scratch();
  const page = await visit((await owner.links.createReceive({ maxBytes: 2e9 })).url, { profile });
  await pick(page, () => button(page, 'Choose files').click(), file);
  const growth = await memoryGrowth(profile, async () => {
    await button(page, 'Send').click();
    await expect(page.getByRole('progressbar')).toHaveAttribute('value', /^[1-9]/);
    await expect(page.getByRole('heading', { name: 'Your files were sent' })).toBeVisible({
      timeout: 300_000,
    });
  });
  console.log(`The browser's memory grew by ${growth} MiB.`);
  expect(growth).toBeLessThan(400);
  const hash = createHash('sha256');
  for await (const piece of (await owner.inbox.open((await owner.inbox.list())[0].id)).read('large.bin'))
    hash.update(piece);
  expect(hash.digest('hex')).toBe(await fileDigest(file));
});

// What the app says and keeps when the network, the quota, the store or the server's setup fails.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cephEnv, cephMissing, newBucket } from '../test/support/ceph.ts';
import { fileDigest, noise, plant, writeLargeFile } from '../test/support/data.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import {
  act,
  alert,
  button,
  dialog,
  downloadText,
  names,
  register,
  saved,
  startUpload,
  transfersDone,
  upload,
} from './support/steps.ts';
import { startTap } from './support/tap.ts';

const contentIn = (data) =>
  readdirSync(data, { recursive: true })
    .filter((path) => /\/data\/./.test(path))
    .map((path) => join(data, path));

test('a dropped connection is named and the upload goes on by itself; Cancel leaves nothing', async ({
  serve,
  visit,
  later,
  scratch,
}) => {
  const server = await serve();
  const tap = await startTap(later, new URL(server.url));
  const page = await visit(`http://localhost:${tap.port}`);
  await register(page);
  const file = writeLargeFile(join(scratch(), 'large.bin'), 96);
  const dropAfter = (bytes) => {
    tap.onData = (piece) => {
      if ((bytes -= piece.length) > 0) return;
      Object.assign(tap, { down: true, onData: undefined }).cut();
    };
  };

  dropAfter(60e6);
  await startUpload(page, file);
  await expect(page.getByRole('progressbar', { name: 'large.bin' })).toHaveAttribute('value', /^[1-9]/);
  await expect(page.locator('.transfer')).toContainText(`The connection to localhost:${tap.port} failed`, {
    timeout: 40_000,
  });
  const kept = contentIn(server.data).length;
  tap.down = false;
  await transfersDone(page, 40_000);
  expect(contentIn(server.data).length).toBeLessThan(12 + kept);
  expect(await fileDigest((await saved(page, () => act(page, 'large.bin', 'Download'))).path)).toBe(
    await fileDigest(file),
  );
  await transfersDone(page);

  const before = contentIn(server.data);
  await page.context().route('**/space/data/**', () => {});
  await startUpload(page, { 'never.txt': 'x' });
  await button(page, 'Cancel').click();
  await expect(page.getByText('Cancelled')).toBeVisible();
  await savePictures(page, 'transfer-cancelled');
  await expect(names(page)).toHaveText(['large.bin']);
  expect(contentIn(server.data)).toEqual(before);
});

test('a full quota and a damaged object are named, and the other files open', async ({
  serve,
  visit,
  scratch,
}) => {
  const server = await serve({ COFFER_QUOTA: '2MB' });
  const page = await visit(server.url);
  await register(page);
  await upload(page, { 'a.txt': 'a'.repeat(100), 'b.txt': 'neighbour' });
  await startUpload(page, join(plant(scratch(), { big: noise(3e6) }), 'big'));
  await expect(alert(page)).toContainText('not enough room in your 2 MB');
  await savePictures(page, 'transfer-failed');
  await button(page, 'Clear transfers').click();

  const [pack] = contentIn(server.data);
  writeFileSync(pack, readFileSync(pack).fill(0, 30, 40));
  await act(page, 'a.txt', 'Download');
  await expect(alert(page)).toHaveText(
    '"a.txt" cannot be opened. The stored data is damaged or was altered.',
  );
  await button(page, 'Clear transfers').click();
  expect(await downloadText(page, 'b.txt')).toBe('neighbour');
});

test('the check screen lists exactly what is damaged, and space can be freed', async ({ serve, visit }) => {
  const server = await serve();
  const owner = await person(server, visit);
  await owner.files.write('Clients/rotten.txt', 'x'.repeat(99));
  const [rotten] = contentIn(server.data);
  writeFileSync(rotten, readFileSync(rotten).fill(0, 40, 41).fill(1, 41, 42));
  await owner.files.writeMany([
    { path: 'fine.txt', data: 'fine' },
    { path: 'erased.bin', data: noise(500_000) },
  ]);
  await owner.files.remove('erased.bin', { permanent: true });

  const page = await owner.open('settings');
  await button(page, 'Check for damage').click();
  await button(dialog(page), 'Check').click();
  await expect(page.getByRole('list', { name: 'Damage' }).getByRole('listitem')).toHaveText([
    /^Clients\/rotten.txt.*damaged/,
  ]);
  await look(page, 'check');
  await button(dialog(page), 'Close').click();
  await button(page, 'Free up space').click();
  await button(dialog(page), 'Free up space').click();
  await expect(dialog(page)).toContainText(/Freed 5\d\d KB/);
  await look(page, 'freed');
});

test('damage in the middle of a download fails it in the browser too', async ({ serve, visit, scratch }) => {
  const server = await serve();
  const page = await visit(server.url);
  await register(page);
  await upload(page, writeLargeFile(join(scratch(), 'large.bin'), 17));
  writeFileSync(
    contentIn(server.data).find((path) => readFileSync(path).length < 2e6),
    'cut',
  );
  const [download] = await Promise.all([page.waitForEvent('download'), act(page, 'large.bin', 'Download')]);
  expect(await download.failure()).not.toBeNull();
  await expect(alert(page)).toContainText('cut short');
});

test('a page served over plain HTTP says so', async ({ site, visit }) => {
  const page = await visit(site.url.replace('localhost', 'plain.test'));
  await expect(page.getByRole('heading', { name: 'This page needs HTTPS' })).toBeVisible();
});

test('the CSP stops injected script and other hosts', async ({ site, page }) => {
  const policy = (await page.goto(site.url)).headers()['content-security-policy'];
  expect(policy).not.toMatch(/'unsafe-|https?:|\*/);
  expect((await fetch(`${site.url}/workers/safe.js`)).headers.get('content-security-policy')).toContain(
    "connect-src 'self';",
  );
  const blocked = await page.evaluate(async () => {
    const violation = new Promise((resolve) =>
      addEventListener('securitypolicyviolation', (event) => resolve(event.effectiveDirective)),
    );
    document.body.append(
      Object.assign(document.createElement('script'), { textContent: 'window.ran = true' }),
    );
    return [await violation, window.ran];
  });
  expect(blocked).toEqual(['script-src-elem', undefined]);
  expect(await (await fetch(`${site.url}/api/health`)).json()).toEqual({ status: 'ok' });
});

test(`at start the server says what is wrong with its bucket${cephMissing()}`, async ({ serve }) => {
  test.skip(Boolean(cephMissing()));
  await expect(serve({ ...cephEnv(), COFFER_STORE: 's3://absent' })).rejects.toThrow(
    'The bucket absent does not exist',
  );
  const server = await serve({ ...cephEnv(), COFFER_STORE: `s3://${await newBucket()}` });
  expect(server.output()).toContain(`"AllowedOrigins":["${server.url}"]`);
});

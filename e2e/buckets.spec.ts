// A user's own S3 buckets, added and used from the browser against Ceph.

import { ListObjectsV2Command, PutBucketCorsCommand } from '@aws-sdk/client-s3';
import { cephClient, cephEnv, cephMissing, newBucket, newCephUser } from '../test/support/ceph.ts';
import { expect, test } from './support/fixtures.ts';
import { look } from './support/look.ts';
import { person } from './support/people.ts';
import { savePictures } from './support/pictures.ts';
import { alert, answer, button, dialog, downloadText, field, fill, go, upload } from './support/steps.ts';

test(`two buckets with different keys, from two browsers, and no key reaches the server${cephMissing()}`, async ({
  serve,
  visit,
}) => {
  test.skip(Boolean(cephMissing()));
  const server = await serve();
  const users = [cephEnv(), await newCephUser()];
  const buckets = [await newBucket({ env: users[0] }), await newBucket({ env: users[1] })];
  const counts = () =>
    Promise.all(
      users.map(
        async (env, index) =>
          (await cephClient(env).send(new ListObjectsV2Command({ Bucket: buckets[index] }))).KeyCount,
      ),
    );
  const owner = await person(server, visit);
  const sent = [];
  const prepare = (fresh) =>
    fresh
      .context()
      .on(
        'request',
        (request) =>
          request.url().startsWith(server.url) &&
          sent.push(request.url(), JSON.stringify(request.headers()), request.postData()),
      );
  const page = await owner.open('settings', { prepare });

  for (const [index, name] of ['first', 'second'].entries()) {
    const env = users[index];
    await button(page, 'Add a bucket').click();
    await fill(dialog(page), {
      'A name for it': name,
      Endpoint: env.AWS_ENDPOINT_URL,
      Region: env.AWS_REGION,
      Bucket: buckets[index],
      'Access key id': env.AWS_ACCESS_KEY_ID,
      'Secret key': 'wrong',
    });
    if (index === 0) {
      await button(page, 'Test and add').click();
      await expect(alert(page)).toContainText('CORS rule');
      await look(page, 'bucket-cors');
      users.rule = JSON.parse(await alert(page).getByRole('code').textContent());
    }
    await cephClient(env).send(
      new PutBucketCorsCommand({ Bucket: buckets[index], CORSConfiguration: users.rule }),
    );
    if (index === 1) {
      await button(page, 'Test and add').click();
      await expect(alert(page)).toContainText('secret key');
    }
    await answer(page, 'Test and add', { 'Secret key': env.AWS_SECRET_ACCESS_KEY });
    await button(page, 'Add a rule').click();
    await field(page, 'New files go to').selectOption(name);
    await answer(page, 'Add', { 'Folder or pattern': ['*.txt', '*.md'][index] });
  }
  await look(page, 'buckets');
  await button(page, 'Replace the key of first').click();
  await expect(dialog(page)).toContainText('A new key for');
  await savePictures(page, 'bucket-new-key');
  await button(dialog(page), 'Cancel').click();
  await go(page, 'Files');
  await upload(page, { 'a.txt': 'planted a', 'b.md': 'b'.repeat(9 * 2 ** 20), 'c.csv': 'planted c' });
  await expect(page.getByRole('row', { name: /a\.txt/ })).toContainText('first');
  expect(await counts()).toEqual([1, 2]);

  const other = await owner.open('', { prepare });
  expect([await downloadText(other, 'a.txt'), (await downloadText(other, 'b.md')).length]).toEqual([
    'planted a',
    9 * 2 ** 20,
  ]);
  await look(other, 'files-in-buckets');
  await go(other, 'Settings');
  await button(other, 'Remove first').click();
  await button(dialog(other), 'Remove').click();
  await expect(alert(other)).toContainText('still holds data');
  await button(dialog(other), 'Cancel').click();
  await button(other, 'Move data').click();
  await field(other, 'Move to').selectOption('second');
  await answer(other, 'Move');
  await button(other, 'Remove first').click();
  await answer(other, 'Remove');
  expect([await counts(), await owner.files.sync().then(() => owner.files.readText('a.txt'))]).toEqual([
    [0, 3],
    'planted a',
  ]);

  for (const { AWS_ACCESS_KEY_ID: id, AWS_SECRET_ACCESS_KEY: secret } of users)
    expect(sent.filter((text) => text?.includes(id) || text?.includes(secret))).toEqual([]);
  const policyOf = async (path) => (await fetch(server.url + path)).headers.get('content-security-policy');
  for (const path of [
    '/?origin=https://a.example',
    '/workers/safe.js?origin=https://a.example',
    '/workers/bucket.js?origin=*',
  ])
    expect(await policyOf(path)).toContain("connect-src 'self';");
});

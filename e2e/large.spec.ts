import { join } from 'node:path';
import { fileDigest, writeLargeFile } from '../test/support/data.ts';
import { expect, test } from './support/fixtures.ts';
import { cannotMeasureMemory, memoryGrowth } from './support/memory.ts';
import { act, register, saved, upload } from './support/steps.ts';

test(`2 GiB go up and come down with the browser's memory growing by under 400 MiB${cannotMeasureMemory}`, async ({
  serve,
  visit,
  scratch,
}) => {
  test.skip(Boolean(cannotMeasureMemory));
  test.setTimeout(600_000);
  const file = writeLargeFile(join(scratch(), 'large.bin'), 2048);
  const profile = scratch();
  const page = await visit((await serve()).url, { profile });
  await register(page, { remember: true });
  // Starting afresh keeps the memory that Argon2id used out of the baseline.
  await page.reload();
  await expect(page.getByText('Nothing here yet')).toBeVisible();
  await page.waitForTimeout(3000);

  let copy;
  const growth = await memoryGrowth(profile, async () => {
    await upload(page, file, 280_000);
    copy = await saved(page, () => act(page, 'large.bin', 'Download'));
  });
  console.log(`The browser's memory grew by ${growth} MiB.`);
  expect(await fileDigest(copy.path)).toBe(await fileDigest(file));
  expect(growth).toBeLessThan(400);
});

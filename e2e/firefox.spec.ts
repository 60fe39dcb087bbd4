import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { firefox } from '@playwright/test';
import { findProgram } from '../scripts/programs.mjs';
import { fileDigest, writeLargeFile } from '../test/support/data.ts';
import { missing, unlessSlow } from '../test/support/programs.ts';
import { throttle } from '../test/support/throttle.ts';
import { expect, test } from './support/fixtures.ts';
import { button, register, transfersDone } from './support/steps.ts';

const absent = unlessSlow() || missing('firefox-esr');

test(`in Firefox, a large file goes up, and comes down for longer than an idle service worker lives${absent}`, async ({
  site,
  scratch,
  later,
}) => {
  test.skip(Boolean(absent));
  test.setTimeout(400_000);
  const downloads = scratch();
  const line = await throttle(new URL(site.url).port, { down: 100e6 });
  later(line.close);
  const browser = await firefox.launch({
    channel: 'moz-firefox',
    executablePath: findProgram('firefox-esr'),
    firefoxUserPrefs: {
      // No name resolves, so it can reach nothing outside this machine.
      'network.dns.disabled': true,
      'network.proxy.type': 0,
      'browser.download.folderList': 2,
      'browser.download.dir': downloads,
    },
  });
  later(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${line.port}`);
  await register(page);

  const file = writeLargeFile(join(scratch(), 'large.bin'), 1024);
  await button(page, 'Choose files').click();
  await page.locator('input[type=file]').setInputFiles(file);
  await transfersDone(page, 200_000);
  await button(page, 'large.bin').click();
  await transfersDone(page, 200_000);
  await expect
    .poll(() => existsSync(join(downloads, 'large.bin')) && readdirSync(downloads))
    .toEqual(['large.bin']);
  expect(await fileDigest(join(downloads, 'large.bin'))).toBe(await fileDigest(file));
});

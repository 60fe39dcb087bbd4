import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from './build.mjs';
import { chromiumPath } from './programs.mjs';
import { install, root, runTool } from './steps.mjs';

const [task, ...args] = process.argv.slice(2);

if (task !== 'prepare') await install();
await build();

if (task === 'start') {
  process.argv.splice(2, 1, 'serve');
  await import(pathToFileURL(join(root, 'dist/cli/main.js')).href);
} else if (task === 'test') {
  if (!chromiumPath()) runTool('@playwright/test/cli.js', ['install', '--no-shell', 'chromium']);
  runTool('vitest/vitest.mjs', ['run']);
  runTool('@playwright/test/cli.js', ['test', ...args]);
}

import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from './build.mjs';
import { chromiumPath } from './programs.mjs';
import { install, root, run, runTool, unlessFresh } from './steps.mjs';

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
} else if (task === 'bench') {
  await unlessFresh(
    { stamp: 'bench/node_modules/.coffer-stamp', inputs: ['bench/package-lock.json'], outputs: [] },
    () => run('npm', ['ci', '--prefix', 'bench', '--ignore-scripts', '--no-audit', '--no-fund']),
  );
  // Two folders down, like the test support that it takes in, which finds its way from there.
  const outfile = join(root, 'bench/node_modules/run.mjs');
  const { build: bundle } = await import('esbuild');
  await bundle({
    entryPoints: [join(root, 'bench/run.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  run(process.execPath, ['--expose-gc', '--max-old-space-size=8192', outfile, ...args]);
}

// Runs jobs of `capped-jobs.ts` in a child process that is killed if it takes too much memory or processor time.

import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect } from 'vitest';
import { cleanEnv } from './serve.ts';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/**
 * Returns `capped(jobs, caps)`. Each job is `[name, ...arguments]`, and bytes reach the child as a file's path. The
 * result has, for each job, `{ result }` or the error's `{ code, message }`. Processor time does not grow on a busy
 * machine, and its cap is many times what the jobs need. `onCosts` is given each job's processor time, and the peak
 * of memory up to its end.
 */
export function useCappedProcess() {
  let folder;
  let files = 0;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'coffer-test-'));
    symlinkSync(here('../../node_modules'), join(folder, 'node_modules'));
    await build({
      entryPoints: [here('capped-jobs.ts')],
      outdir: folder,
      outExtension: { '.js': '.mjs' },
      bundle: true,
      splitting: true,
      format: 'esm',
      platform: 'node',
      packages: 'external',
    });
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  function passable(argument) {
    if (!(argument instanceof Uint8Array)) return argument;
    const path = join(folder, `input-${files++}`);
    writeFileSync(path, argument);
    return path;
  }

  return async (jobs, { heapMib = 128, peakMib = 300, seconds = 60, onCosts } = {}) => {
    const node = [process.execPath, `--max-old-space-size=${heapMib}`, join(folder, 'capped-jobs.mjs')];
    const { stdout } = await promisify(execFile)(
      'sh',
      [
        ...['-c', `ulimit -c 0 && ulimit -t ${seconds} && exec "$@"`, 'sh'],
        ...[...node, JSON.stringify(jobs.map((job) => job.map(passable)))],
      ],
      { env: cleanEnv(), timeout: 10 * seconds * 1000, killSignal: 'SIGKILL' },
    );
    const { outcomes, costs, peakKib } = JSON.parse(stdout);
    onCosts?.(costs);
    expect(peakKib / 1024, 'the peak of resident memory in MiB').toBeLessThan(peakMib);
    return outcomes;
  };
}

/** Matches the outcome of a job that was refused with a message that has `words`, such as the limit's number. */
export const refusalWith = (words, code = 'limit-exceeded') => ({
  code,
  message: expect.stringContaining(words),
});

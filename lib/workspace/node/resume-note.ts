import { appendFileSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { derive } from '../../crypto/derive.ts';
import { hashId } from '../../crypto/hash.ts';
import { isOtherProcessRunning } from '../../util/locks.ts';
import { encodeJson } from '../../util/json.ts';
import type { Workspace } from './workspace.ts';

/**
 * The path `PREFIX-PID.partial` in `folder`, for this process. If a process that has ended left such a file, it is
 * taken over; renaming it makes sure that only one command gets it.
 */
export async function adoptPartial(folder: string, prefix: string): Promise<string> {
  const mine = join(folder, `${prefix}-${process.pid}.partial`);
  for (const name of await readdir(folder).catch(() => [])) {
    const pid = name.startsWith(prefix) && /^-(\d+)\.partial$/.exec(name.slice(prefix.length))?.[1];
    if (pid && !isOtherProcessRunning(Number(pid)))
      await rename(join(folder, name), mine).catch(() => undefined);
  }
  return mine;
}

/** The versions that an unfinished command has dealt with, so that the same command can go on from there. */
export class ResumeNote {
  readonly #path: string;
  readonly #done: Set<string>;

  private constructor(path: string, done: string[]) {
    this.#path = path;
    this.#done = new Set(done);
  }

  static async open(
    { session, cache, root }: Workspace,
    command: string,
    patterns: readonly string[],
  ): Promise<ResumeNote> {
    const folder = join(cache, '.unfinished');
    await mkdir(folder, { recursive: true, mode: 0o700 }).catch(() => undefined);
    const name = await hashId(
      await derive(
        session.journal.profile.root(),
        'upload-name',
        await hashId(encodeJson([root, command, patterns])),
      ),
    );
    const path = await adoptPartial(folder, name);
    return new ResumeNote(path, (await readFile(path, 'utf8').catch(() => '')).split('\n'));
  }

  has(version: string): boolean {
    return this.#done.has(version);
  }

  add(versions: readonly string[]): void {
    try {
      appendFileSync(this.#path, versions.map((version) => `${version}\n`).join(''));
    } catch {
      // The work is then merely done again.
    }
  }

  finish(): Promise<void> {
    return rm(this.#path, { force: true }).catch(() => undefined);
  }
}

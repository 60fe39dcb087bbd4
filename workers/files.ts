import { transfer } from 'comlink';
import { type Picked, Uploads } from '../lib/browser/uploads.ts';
import type { ErrorData } from '../lib/errors.ts';
import type { Entry } from '../lib/space/entries.ts';
import { Finder } from '../lib/space/finding.ts';
import type { Space } from '../lib/space/space.ts';
import { readAll } from '../lib/util/streams.ts';
import { account } from './context.ts';
import { forward, jobs } from './platform.ts';

export interface FolderView {
  /** From below the top folder down to this one. */
  trail: Entry[];
  entries: Entry[];
}

const space = (): Space => account.session.files;
const uploads = new Uploads();
const finders = new WeakMap<Space, Finder>();
const finder = (): Finder => finders.get(space()) ?? finders.set(space(), new Finder(space())).get(space())!;

export const files = {
  ...forward(
    space,
    'statById',
    'makeFolder',
    'moveMany',
    'remove',
    'versions',
    'removeVersion',
    'trash',
    'restore',
    'emptyTrash',
    'repair',
  ),

  async sync(): Promise<ErrorData[]> {
    await space().sync();
    return space().problems.map((problem) => problem.toJSON());
  },

  folder(id: string): FolderView | null {
    const folder = space().statById(id);
    if (folder?.kind !== 'folder') return null;
    const names = folder.path.split('/').filter(Boolean);
    const trail = names.map((_, depth) => space().stat(names.slice(0, depth + 1).join('/'))!);
    return { trail, entries: space().list(folder.path) };
  },

  /** With no words, the files that were stored last. */
  search(words: string): { entries: Entry[]; total: number } {
    return words ? finder().search(words, 100) : { entries: finder().recent(30), total: 0 };
  },

  use: () => finder().use(),

  readWhole: (job: string, path: string, version: string) =>
    jobs.run(job, async (options) => {
      const bytes = await readAll(space().read(path, { ...options, version }));
      return transfer(bytes, [bytes.buffer]);
    }),

  saveEdit: (path: string, bytes: Uint8Array, basedOn: string) => space().write(path, bytes, { basedOn }),

  upload: (job: string, picked: Picked[]) =>
    jobs.run(job, (options) => uploads.run(space(), job, picked, options)),

  restoreVersion: (job: string, path: string, version: string) =>
    jobs.run(job, (options) => space().restoreVersion(path, version, options)),

  prepareDownload: (job: string, paths: string[], version?: string) =>
    jobs.prepareDownload(job, (options) => space().download(paths, { ...options, version })),
};

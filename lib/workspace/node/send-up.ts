import type { TransferOptions } from '../../content/content.ts';
import { nameKey, outermost, parentPath } from '../../content/paths.ts';
import { hasCode, toCofferError } from '../../errors.ts';
import type { Entry } from '../../space/entries.ts';
import type { Skipped, WriteOptions, WriteResult } from '../../space/writer.ts';
import { mapLimit } from '../../util/async.ts';
import { matchStored, noMatch, withContents } from '../wildcard.ts';
import type { LocalFile } from './local-file.ts';
import { ResumeNote } from './resume-note.ts';
import { Scan } from './scan.ts';
import type { Workspace } from './workspace.ts';

export interface PushResult {
  added: string[];
  updated: string[];
  removed: string[];
  unchanged: string[];
  skipped: Skipped[];
}

export const unmatchedAsSkipped = (patterns: readonly string[]): Skipped[] =>
  patterns.map((path) => ({ path, error: noMatch(path) }));

export const uploadsOf = (
  folders: readonly string[],
  files: Iterable<[string, LocalFile]>,
): { path: string; data?: LocalFile; modified?: number }[] => [
  ...folders.map((path) => ({ path })),
  ...[...files].map(([path, data]) => ({ path, data, modified: data.modified })),
];

/** Those of `files` that are the same as their stored latest version. A file that cannot be read is not. */
async function identical(
  { session }: Workspace,
  files: [string, LocalFile][],
  signal: AbortSignal | undefined,
): Promise<Set<string>> {
  const same = await mapLimit(files, 8, async ([path, file]) => {
    const entry = session.files.stat(path);
    if (entry?.kind !== 'file' || entry.size !== file.size) return [];
    const matched = await session.files.matchingBytes(path, file, { signal }).catch((error: unknown) => {
      if (!hasCode(error, 'unreadable', 'source-changed')) throw toCofferError(error);
    });
    return matched === file.size ? [path] : [];
  });
  return new Set(same.flat());
}

/** Stores each matching file as a new version. Run again after an interruption, it leaves out those that it had stored. */
export async function put(
  workspace: Workspace,
  patterns: readonly string[],
  options: TransferOptions & Pick<WriteOptions, 'storage'>,
): Promise<WriteResult> {
  const { files } = workspace.session;
  const scan = new Scan(workspace.root, workspace.ownFolders, options.signal);
  const unmatched = unmatchedAsSkipped(await scan.add(patterns));
  const note = await ResumeNote.open(workspace, 'put', patterns);
  const wasStored = ([path]: [string, LocalFile]): boolean => {
    const entry = files.stat(path);
    return entry?.kind === 'file' && note.has(entry.version);
  };
  const done = await identical(workspace, [...scan.files].filter(wasStored), options.signal);
  const uploads = uploadsOf(
    scan.folders,
    [...scan.files].filter(([path]) => !done.has(path)),
  );
  const { written, skipped } = await files.writeMany(uploads, {
    ...options,
    resumable: true,
    onWritten: (batch) => note.add(batch.map(({ version }) => version)),
  });
  await note.finish();
  return { written, skipped: [...unmatched, ...scan.skipped, ...skipped] };
}

/** Makes the stored files equal to the local ones, within `patterns`. What is gone locally goes to the trash. */
export async function push(
  workspace: Workspace,
  patterns: readonly string[],
  options: TransferOptions & { dryRun?: boolean | undefined },
): Promise<PushResult> {
  const { files } = workspace.session;
  const scan = new Scan(workspace.root, workspace.ownFolders, options.signal);
  const absent = await scan.add(patterns);
  const matches = await Promise.all(patterns.map((pattern) => matchStored(files, pattern)));
  const unmatched = absent.filter((pattern) => matches[patterns.indexOf(pattern)]!.length === 0);

  const kinds = new Map<string, Entry['kind']>();
  for (const path of scan.folders) kinds.set(nameKey(path), 'folder');
  for (const path of scan.files.keys()) kinds.set(nameKey(path), 'file');
  // What could not be looked at may well be there, so its stored copy stays.
  const unseen = new Set(scan.skipped.map(({ path }) => nameKey(path)));
  const isUnseen = (key: string): boolean => unseen.has(key) || (key !== '' && isUnseen(parentPath(key)));
  const stale = withContents(files, matches.flat()).filter(
    ({ path, kind }) => kinds.get(nameKey(path)) !== kind && !isUnseen(nameKey(path)),
  );

  const same = await identical(workspace, [...scan.files], options.signal);
  const changed = [...scan.files].filter(([path]) => !same.has(path));
  const existed = new Set(changed.map(([path]) => path).filter((path) => files.stat(path)?.kind === 'file'));
  let sent = changed.map(([path]) => path);
  let skipped: Skipped[] = [];

  if (!options.dryRun) {
    const tops = outermost(stale.map(({ path }) => path));
    const remove = async (paths: string[]): Promise<unknown> => paths.length > 0 && files.remove(paths);
    // Only what stands in the way goes before the upload, so that an interrupted move leaves a copy in sight.
    await remove(tops.filter((path) => kinds.has(nameKey(path))));
    const folders = scan.folders.filter((path) => !files.stat(path));
    const result = await files.writeMany(uploadsOf(folders, changed), { ...options, resumable: true });
    await remove(tops.filter((path) => !kinds.has(nameKey(path)) && files.stat(path)));
    sent = result.written.map(({ path }) => path);
    skipped = result.skipped;
  }
  return {
    added: sent.filter((path) => !existed.has(path)).sort(),
    updated: sent.filter((path) => existed.has(path)).sort(),
    removed: stale.filter(({ kind }) => kind === 'file').map(({ path }) => path),
    unchanged: [...same],
    skipped: [...unmatchedAsSkipped(unmatched), ...scan.skipped, ...skipped],
  };
}

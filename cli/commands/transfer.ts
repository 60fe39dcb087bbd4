import { once } from 'node:events';
import { plural } from '../../lib/util/format.ts';
import { iterate } from '../../lib/util/streams.ts';
import { get as bringDown } from '../../lib/workspace/node/bring-down.ts';
import { push as mirror, put as sendUp } from '../../lib/workspace/node/send-up.ts';
import type { Session } from '../../lib/session.ts';
import type { Skipped } from '../../lib/space/writer.ts';
import type { TransferOptions } from '../../lib/content/content.ts';
import type { Workspace } from '../../lib/workspace/node/workspace.ts';
import type { Context } from '../command.ts';
import { failIfNothingMatched, openWorkspace, reportSkipped } from './open.ts';
import { collectIfDue } from './upkeep.ts';

async function transfer<Result extends { skipped: Skipped[] }>(
  context: Context,
  label: string,
  paths: string[],
  run: (workspace: Workspace, patterns: string[], options: TransferOptions) => Promise<Result>,
): Promise<{ result: Result; session: Session; shown: (path: string) => string; leftOut: object }> {
  const workspace = await openWorkspace(context);
  const patterns = paths.map((path) => workspace.pattern(path));
  const result = await run(workspace, patterns, {
    signal: context.signal,
    onProgress: context.out.progress(label),
  });
  failIfNothingMatched(result.skipped, patterns);
  const shown = (path: string): string => workspace.shown(path);
  return {
    result,
    shown,
    session: workspace.session,
    leftOut: reportSkipped(context, result.skipped, shown),
  };
}

export async function put(
  context: Context,
  paths: string[],
  { storage }: { storage?: string },
): Promise<void> {
  const { result, shown, leftOut, session } = await transfer(
    context,
    'Uploading',
    paths,
    (workspace, patterns, options) => sendUp(workspace, patterns, { ...options, storage }),
  );
  const written = result.written.map(({ path, version }) => ({ path: shown(path), version }));
  context.out.result({ written, ...leftOut }, `Stored ${plural(written.length, 'file')}.`);
  await collectIfDue(context, session);
}

export async function get(context: Context, paths: string[]): Promise<void> {
  const { result, shown, leftOut } = await transfer(context, 'Downloading', paths, bringDown);
  const saved = result.saved.map(({ path, savedAs }) => ({ path: shown(path), savedAs: shown(savedAs) }));
  context.out.result({ saved, ...leftOut }, savedLines(saved));
}

export function savedLines(saved: readonly { path: string; savedAs: string }[]): string[] {
  const renamed = saved
    .filter(({ path, savedAs }) => path !== savedAs)
    .map(({ path, savedAs }) => `${path} exists, so it was saved as ${savedAs}`);
  return [...renamed, `Downloaded ${plural(saved.length, 'file')}.`];
}

export async function push(
  context: Context,
  paths: string[],
  { dryRun }: { dryRun?: boolean },
): Promise<void> {
  const { result, shown, leftOut, session } = await transfer(
    context,
    'Uploading',
    paths,
    (workspace, patterns, options) => mirror(workspace, patterns, { ...options, dryRun }),
  );
  const kinds = ['added', 'updated', 'removed', 'unchanged'] as const;
  const counts = kinds.map((kind) => [kind, result[kind].length] as const);
  const changes = kinds
    .slice(0, 3)
    .flatMap((kind) => result[kind].map((path) => `${kind.padEnd(8)}${shown(path)}`));
  const summary = counts.map(([kind, count]) => `${count} ${kind}`).join(', ');
  context.out.result({ ...Object.fromEntries(counts), ...leftOut }, [
    ...changes,
    dryRun ? `${summary} (dry run: nothing was changed).` : `${summary}.`,
  ]);
  if (!dryRun) await collectIfDue(context, session);
}

export async function cat(context: Context, path: string, { version }: { version?: string }): Promise<void> {
  const workspace = await openWorkspace(context);
  for await (const piece of iterate(
    workspace.session.files.read(workspace.remote(path), { version, signal: context.signal }),
  )) {
    if (!process.stdout.write(piece)) await once(process.stdout, 'drain');
  }
}

import { formatBytes, plural } from '../../lib/util/format.ts';
import type { Context } from '../command.ts';
import { EXIT } from '../output.ts';
import { openWorkspace } from './open.ts';

export async function check(
  context: Context,
  { readData, repair, acceptSetAside }: Partial<Record<'readData' | 'repair' | 'acceptSetAside', boolean>>,
): Promise<void> {
  const { out, signal } = context;
  const { files, access } = (await openWorkspace(context, { sync: false })).session;
  if (acceptSetAside) await access.acceptSetAside();
  if (repair) await files.repair();
  const report = await files.check({ readData, signal, onProgress: out.progress('Checking') });
  const { damaged } = report;
  const scope = `${plural(report.versions, 'version')} (${formatBytes(report.bytes)})`;
  out.result(report, [
    ...damaged.map(
      ({ path, version, message }) =>
        `${path === undefined ? 'The index' : `${path}, version ${version}`}: ${message}`,
    ),
    damaged.length > 0
      ? `Found ${plural(damaged.length, 'fault')} in ${scope}.`
      : `No damage in ${scope}.${readData ? '' : ' Add --read-data to verify every byte.'}`,
  ]);
  if (damaged.length > 0) process.exitCode = EXIT.failed;
}

import { fileURLToPath } from 'node:url';
import { serve as listen } from '../../lib/server/serve.ts';
import { readSettings } from '../../lib/server/settings.ts';
import type { Context } from '../command.ts';
import { EXIT, UsageError } from '../output.ts';

/** The bundle is `dist/cli/`, two folders below the package. */
const PACKAGE = fileURLToPath(new URL('../..', import.meta.url));

export async function serve(
  { out, signal }: Context,
  { host, port, data }: { host?: string; port?: string; data?: string },
): Promise<void> {
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) < 65536))
    throw new UsageError('--port takes a number up to 65535.');
  const { env } = process;
  const settings = readSettings({
    ...env,
    COFFER_HOST: host ?? env.COFFER_HOST,
    PORT: port ?? env.PORT,
    COFFER_DATA: data ?? env.COFFER_DATA,
  });
  const { url, close } = await listen(settings, PACKAGE, (text) => out.note(text.split('\n')));
  out.result({ url }, [`Objects are kept in ${settings.store}`, `Coffer is running at ${url}`]);
  signal.addEventListener('abort', () => void close().then(() => process.exit(EXIT.done)));
}

import type { Credentials } from '../../lib/storage/shelves.ts';
import type { Storage } from '../../lib/storage/storage.ts';
import { formatBytes, plural } from '../../lib/util/format.ts';
import type { Context } from '../command.ts';
import { table, UsageError } from '../output.ts';
import { secret } from '../prompt.ts';
import { openWorkspace } from './open.ts';

const { env } = process;

const storageOf = async (context: Context): Promise<Storage> =>
  (await openWorkspace(context)).session.storage;

const askCredentials = async (): Promise<Credentials> => ({
  accessKeyId: await secret('AWS_ACCESS_KEY_ID', 'The access key id'),
  secretAccessKey: await secret('AWS_SECRET_ACCESS_KEY', 'The secret key'),
});

export async function add(
  context: Context,
  name: string,
  location: string,
  flags: { endpoint?: string; region?: string },
): Promise<void> {
  const [, bucket, prefix] = /^(?:s3:\/\/)?([^/:]+)(?:\/(.*))?$/i.exec(location) ?? [];
  if (!bucket) throw new UsageError('Give the bucket as s3://BUCKET or s3://BUCKET/PREFIX.');
  const {
    endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL,
    region = env.AWS_REGION || env.AWS_DEFAULT_REGION,
  } = flags;
  await (await storageOf(context)).add(name, { bucket, prefix, endpoint, region }, await askCredentials());
  context.out.result({ added: name }, `Added "${name}". "coffer storage route" sends files there.`);
}

export async function credentials(context: Context, name: string): Promise<void> {
  await (await storageOf(context)).setCredentials(name, await askCredentials());
  context.out.result({ changed: name }, `Replaced the key of "${name}".`);
}

export async function list(context: Context): Promise<void> {
  const storage = await storageOf(context);
  const [stores, routes] = [storage.list(), storage.routes()];
  context.out.result({ stores, routes }, [
    ...table(
      stores.map(({ name, bytes, bucket, endpoint }) => [
        name,
        formatBytes(bytes),
        bucket ? `${bucket} at ${endpoint ?? 'AWS'}` : 'with the profile',
      ]),
    ),
    ...routes.map(({ pattern, storage: name }) => `${pattern || 'Everything else'} goes to ${name}`),
  ]);
}

export async function route(context: Context, pattern: string, name: string | undefined): Promise<void> {
  const storage = await storageOf(context);
  await storage.route(pattern, name);
  context.out.result(
    { routes: storage.routes() },
    name
      ? `New files there go to "${name}". "coffer storage move" moves those stored already.`
      : 'Dropped the route.',
  );
}

export async function move(context: Context, path: string, name: string): Promise<void> {
  const { out, signal } = context;
  const moved = await (
    await storageOf(context)
  ).move(path, name, { signal, onProgress: out.progress('Moving') });
  out.result({ moved }, `Moved ${plural(moved, 'version')} to "${name}".`);
}

export async function remove(context: Context, name: string): Promise<void> {
  await (await storageOf(context)).remove(name);
  context.out.result({ removed: name }, `Removed "${name}".`);
}

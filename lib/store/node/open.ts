import { CofferError } from '../../errors.ts';
import type { Patience } from '../retry.ts';
import type { Store } from '../store.ts';
import { FolderStore } from './folder.ts';

export type Environment = Record<string, string | undefined>;

export const isBucket = (location: string): boolean => /^s3:\/\//i.test(location);

/** Opens a folder, or `s3://BUCKET/PREFIX` with the usual `AWS_*` variables. S3 code loads only when it is needed. */
export async function openStore(
  location: string,
  env: Environment = process.env,
  patience?: Patience,
): Promise<Store> {
  if (!/^[a-z][a-z0-9+]+:\/\//i.test(location)) return new FolderStore(location);
  const [bucket, ...prefix] = location.slice('s3://'.length).split('/');
  if (!isBucket(location) || !bucket) {
    throw new CofferError(
      'misconfigured',
      `"${location}" is not a store. Give a folder or s3://BUCKET/PREFIX.`,
    );
  }
  const {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_SESSION_TOKEN: sessionToken,
  } = env;
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
  if (endpoint && !(URL.canParse(endpoint) && /^https?:/i.test(endpoint))) {
    throw new CofferError(
      'misconfigured',
      `AWS_ENDPOINT_URL is "${endpoint}"; it must start with https:// or http://.`,
    );
  }
  const { S3Store } = await import('../s3.ts');
  return new S3Store({
    bucket,
    prefix: prefix.filter(Boolean).join('/'),
    endpoint,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || undefined,
    credentials:
      accessKeyId && secretAccessKey
        ? { accessKeyId, secretAccessKey, ...(sessionToken && { sessionToken }) }
        : undefined,
    patience,
  });
}

import { resolve } from 'node:path';
import { CofferError } from '../errors.ts';
import type { Environment } from '../store/node/open.ts';
import { parseSize } from '../util/format.ts';

export interface Settings {
  host: string;
  port: number;
  /** The local folder: the store itself, unless `store` is a bucket. */
  data: string;
  store: string;
  /** Where people reach the app, if that is not this machine's own address. */
  publicOrigin: string | undefined;
  /** Other sites whose pages may use the API. */
  allowedOrigins: string[];
  /** Bytes for each profile. */
  quota: number | undefined;
  signup: 'open' | 'invite' | 'closed';
  invites: string[];
  env: Environment;
}

export function wrongSetting(name: string, value: string, fix: string): CofferError {
  return new CofferError('misconfigured', `${name} is "${value}". ${fix}`);
}

export const listSetting = (value: string | undefined): string[] =>
  value?.split(/[\s,]+/).filter(Boolean) ?? [];

function origin(name: string, value: string): string {
  const url = /^https?:\/\//i.test(value) && URL.canParse(value) ? new URL(value) : undefined;
  if (url?.pathname !== '/')
    throw wrongSetting(name, value, 'Give an address with no path, such as https://coffer.example.');
  return url.origin;
}

function quota(value: string): number | undefined {
  if (value.toLowerCase() === 'none') return undefined;
  const bytes = parseSize(value);
  if (!bytes) throw wrongSetting('COFFER_QUOTA', value, 'Give a size such as 500MB or 2TB, or "none".');
  return bytes;
}

/** Reads the server's settings from the environment. Blank values count as unset. */
export function readSettings(given: Environment): Settings {
  const env = Object.fromEntries(
    Object.entries(given).map(([name, value]) => [name, value?.trim() || undefined]),
  );
  const port = env.PORT ?? '3000';
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65535)
    throw wrongSetting('The port', port, 'Give a number up to 65535.');
  const invites = listSetting(env.COFFER_INVITES);
  const signup = env.COFFER_SIGNUP?.toLowerCase() ?? (invites.length > 0 ? 'invite' : 'open');
  if (signup !== 'open' && signup !== 'invite' && signup !== 'closed') {
    throw wrongSetting('COFFER_SIGNUP', signup, 'Give open, invite or closed.');
  }
  if (signup === 'invite' && invites.length === 0) {
    throw wrongSetting(
      'COFFER_SIGNUP',
      signup,
      'Also set COFFER_INVITES to one or more codes, separated by commas.',
    );
  }
  const data = resolve(/* turbopackIgnore: true */ env.COFFER_DATA ?? 'coffer-data');
  return {
    host: env.COFFER_HOST ?? '127.0.0.1',
    port: Number(port),
    data,
    store: env.COFFER_STORE ?? data,
    publicOrigin: env.COFFER_URL && origin('COFFER_URL', env.COFFER_URL),
    allowedOrigins: listSetting(env.COFFER_ALLOWED_ORIGINS).map((value) =>
      origin('COFFER_ALLOWED_ORIGINS', value),
    ),
    quota: quota(env.COFFER_QUOTA ?? '100GB'),
    signup,
    invites,
    env,
  };
}

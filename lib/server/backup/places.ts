// Opens the server's store and a backup's destination, and refuses places that would lose data.

import { realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { CofferError } from '../../errors.ts';
import { diskError, errno, ignoringErrno } from '../../store/node/disk.ts';
import { FolderStore } from '../../store/node/folder.ts';
import {
  formatLocation,
  parseLocation,
  recordedLocation,
  type StoreLocation,
} from '../../store/node/location.ts';
import { type Environment, openLocation } from '../../store/node/open.ts';
import { holdsStore } from '../../store/node/presence.ts';
import { SplitStore, type StorePart } from '../../store/split.ts';
import type { Store } from '../../store/store.ts';
import type { Bytes } from '../../util/bytes.ts';
import type { Cancellable } from '../../util/async.ts';
import { ReservingFolder } from '../abuse/reserving-folder.ts';
import { furtherStores, type Settings } from '../settings.ts';

/** A store, and where it really is. */
export interface Place {
  store: Store;
  where: string;
}

/** Whether a place must be there already, or may be made. One `to change` must be there, and may use a full disk's ballast. */
type Need = 'existing' | 'to change' | 'new or existing';

/** A backup in a folder. A failed write names the backup, since "the store" would send its operator to the wrong disk. */
class BackupFolder extends FolderStore {
  readonly #path: string;

  constructor(path: string, existing: boolean) {
    super(path, { existing });
    this.#path = path;
  }

  override async put(key: string, body: Bytes, options?: Cancellable): Promise<void> {
    try {
      await super.put(key, body, options);
    } catch (error) {
      if (!(error instanceof CofferError) || !errno(error.cause)) throw error;
      throw diskError(error.cause, `the backup at ${this.#path}`);
    }
  }
}

const isFolder = async (path: string): Promise<boolean> =>
  (await stat(path).catch(ignoringErrno('ENOENT', 'ENOTDIR')))?.isDirectory() ?? false;

/** Follows the symbolic links in as much of `path` as exists. */
async function realPath(path: string): Promise<string> {
  const real = await realpath(path).catch(ignoringErrno('ENOENT', 'ENOTDIR'));
  return real ?? (dirname(path) === path ? path : join(await realPath(dirname(path)), basename(path)));
}

/** Text that starts with another location's text exactly if it lies inside that location. */
async function address(location: StoreLocation, env: Environment): Promise<string> {
  if (location.kind === 'folder') return join(await realPath(location.path), sep);
  return `${env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL ?? ''} ${formatLocation(location)}/`;
}

/**
 * Opens a folder or a bucket. With `existing`, an empty folder is refused, since that is how an unmounted disk
 * looks.
 */
async function open(
  location: StoreLocation,
  env: Environment,
  need: Need,
  what: 'store' | 'backup',
): Promise<Store> {
  if (location.kind === 'bucket') return openLocation(location, env, { checksums: what === 'backup' });
  const { path } = location;
  if (need !== 'new or existing' && !(await holdsStore(path)) && !(await isFolder(join(path, 'runs'))))
    throw new CofferError(
      'not-found',
      `There is no ${what} at ${path}. Check the path, and that its disk is mounted.`,
    );
  // Deleting begins with small writes, and a full disk is when an operator needs it most.
  if (need === 'to change') return ReservingFolder.open(path, () => undefined);
  const existing = await holdsStore(path);
  return what === 'backup' ? new BackupFolder(path, existing) : openLocation(location, env, { existing });
}

/** Opens the server's store, with all its parts. Unlike the server, it writes no probe. */
export async function openServerStore(settings: Settings, need: Need): Promise<Place> {
  const rest = await open(recordedLocation(settings.store), settings.env, need, 'store');
  const parts: StorePart[] = [];
  for (const { prefix, location, env } of furtherStores(settings.env))
    parts.push({ prefix, store: await open(recordedLocation(location), env, need, 'store') });
  return { store: parts.length > 0 ? new SplitStore(rest, parts) : rest, where: settings.store };
}

/** `COFFER_BACKUP_AWS_*` variables take the place of the usual ones, so that a backup can go to another service. */
function backupVariables(env: Environment): Environment {
  const own = Object.entries(env)
    .filter(([name, value]) => name.startsWith('COFFER_BACKUP_AWS_') && value)
    .map(([name, value]) => [name.slice('COFFER_BACKUP_'.length), value]);
  const merged: Environment = { ...env };
  // What belongs to the store's service or key must not go with the backup's.
  if (env.COFFER_BACKUP_AWS_ENDPOINT_URL) delete merged.AWS_ENDPOINT_URL_S3;
  if (env.COFFER_BACKUP_AWS_ACCESS_KEY_ID) delete merged.AWS_SESSION_TOKEN;
  return { ...merged, ...Object.fromEntries(own) };
}

/** Opens the backup at `given`, as a person wrote it. */
export async function openBackup(given: string, settings: Settings, need: Need): Promise<Place> {
  const location = parseLocation(given, 'The backup');
  const store = await open(location, backupVariables(settings.env), need, 'backup');
  // A disk that is not mounted lacks the folders above, too. Making them would fill the wrong disk.
  if (location.kind === 'folder' && !(await isFolder(dirname(location.path)))) {
    throw new CofferError(
      'not-found',
      `The folder ${dirname(location.path)} does not exist. Check that its disk is mounted, or make the folder.`,
    );
  }
  return { store, where: formatLocation(location) };
}

/** Fails if the backup at `given` lies inside a part of the server's store, or the other way round. */
export async function checkApart(given: string, settings: Settings): Promise<void> {
  const location = parseLocation(given, 'The backup');
  const backup = await address(location, backupVariables(settings.env));
  for (const part of [{ location: settings.store, env: settings.env }, ...furtherStores(settings.env)]) {
    const store = await address(recordedLocation(part.location), part.env);
    if (!backup.startsWith(store) && !store.startsWith(backup)) continue;
    throw new CofferError(
      'invalid-input',
      `The backup at ${formatLocation(location)} and the store at ${part.location} must not lie inside one another.`,
    );
  }
}

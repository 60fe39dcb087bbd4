import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { createCoffer, MemoryStore } from '../../lib/index.ts';
import { listAll } from '../../lib/store/store.ts';

export { digest, noise, PASSWORD } from './data.ts';

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'coffer-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** The code that `work` (a promise or a function) fails with. */
export async function codeOf(work) {
  try {
    await (typeof work === 'function' ? work() : work);
  } catch (error) {
    expect(error.name, error.stack).toBe('CofferError');
    return error.code;
  }
  return 'no error';
}

/** A store that passes each call through `around(method, args, proceed)`. */
export function intercept(store, around) {
  return {
    put: (...args) => around('put', args, () => store.put(...args)),
    get: (...args) => around('get', args, () => store.get(...args)),
    delete: (...args) => around('delete', args, () => store.delete(...args)),
    async *list(...args) {
      yield* await around('list', args, () => listAll(store, ...args));
    },
  };
}

export const keysIn = async (store, part = '') =>
  (await listAll(store, '')).map(({ key }) => key).filter((key) => key.includes(part));

export async function cloneStore(store) {
  const copy = new MemoryStore();
  for (const key of await keysIn(store)) await copy.put(key, await store.get(key));
  return copy;
}

export async function flipByte(store, key, at = 40) {
  const bytes = await store.get(key);
  bytes[at] ^= 1;
  await store.put(key, bytes);
}

/** A profile with a recovery phrase and no password, which spares the tests Argon2id. `device()` opens it elsewhere. */
export async function newProfile({ name, ...options } = {}) {
  const base = options.server ? options : { store: new MemoryStore(), ...options };
  const { session, phrase } = await createCoffer({ deviceName: 'first', ...base }).register({
    name,
    recovery: true,
  });
  const device = async (more = {}) => {
    const other = await createCoffer({ ...base, cache: undefined, ...more }).recover(session.id, phrase);
    other.key = await other.access.remember(more.deviceName ?? 'other');
    return other;
  };
  return { session, files: session.files, phrase, store: base.store, device };
}

export const pathsOf = (files) =>
  files.list('', { recursive: true }).map(({ path, kind }) => (kind === 'folder' ? `${path}/` : path));

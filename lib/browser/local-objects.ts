import { ignoring } from '../errors.ts';
import { type ByteRange, sliceRange, type Store } from '../store/store.ts';
import type { Bytes } from '../util/bytes.ts';

/** Reads from the browser's store, which can only load an object whole. The last pack stays loaded for its other files. */
export function localReader(
  store: Store,
): (key: string, range: ByteRange | undefined) => Promise<Bytes | undefined> {
  const load = (key: string): Promise<Bytes | undefined> => store.get(key).catch(ignoring('missing-object'));
  let last: { key: string; body: Promise<Bytes | undefined> } | undefined;
  return async (key, range) => {
    if (!range) return load(key);
    const pack = last?.key === key ? last : (last = { key, body: load(key) });
    const body = await pack.body.catch(() => undefined);
    if (!body && last === pack) last = undefined;
    return body && sliceRange(body, range);
  };
}

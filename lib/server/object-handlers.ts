import { CofferError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { PART_BYTES, sealedLength } from '../crypto/part.ts';
import { paddedLength } from '../crypto/format.ts';
import { LIST_PAGE, storeApi } from '../store/api.ts';
import { handle, type Handler } from '../store/handler.ts';
import { layout } from '../store/layout.ts';
import { checkPrefix, copyObject, type ObjectInfo, type Store } from '../store/store.ts';
import type { Presigner } from './local-urls.ts';
import type { Quotas } from './quotas.ts';

/** A request must start within this time; it may then take as long as it needs. */
export const URL_SECONDS = 300;

const LARGEST_PART = paddedLength(sealedLength(PART_BYTES));

function checkOwn(profile: string, keyOrPrefix: string): string {
  if (keyOrPrefix.startsWith(layout.space(profile))) return keyOrPrefix;
  throw new CofferError('forbidden', 'A profile can only reach its own objects.');
}

/** Gives each profile its own corner of the store, through presigned URLs. */
export function objectHandlers(store: Store, presigner: Presigner, quotas: Quotas): Handler[] {
  return [
    handle(storeApi.sign, async ({ objects }, { profile }) => {
      for (const { key, size } of objects) {
        checkOwn(profile, key);
        if (size === undefined) continue;
        if (size > LIMITS.objectBytes)
          throw new CofferError('limit-exceeded', 'An object can be at most 64 MiB.');
        await quotas.reserve(profile, key, size, URL_SECONDS);
      }
      return {
        urls: await Promise.all(objects.map(({ key, size }) => presigner.presign(key, size, URL_SECONDS))),
      };
    }),

    handle(storeApi.list, async ({ prefix, after }, { profile }) => {
      const objects: ObjectInfo[] = [];
      for await (const object of store.list(checkOwn(profile, checkPrefix(prefix)), { after })) {
        if (objects.length === LIST_PAGE) return { objects, more: true };
        objects.push(object);
      }
      return { objects, more: false };
    }),

    handle(storeApi.delete, async ({ keys }, { profile }) => {
      await store.delete(keys.map((key) => checkOwn(profile, key)));
      quotas.release(profile, keys);
      return {};
    }),

    handle(storeApi.copy, async ({ from, to }, { profile }) => {
      // The store has no cheap way to ask a size, so a copy is charged as the largest part until it is measured.
      const beyond = await store.get(checkOwn(profile, from), { range: { offset: LARGEST_PART, length: 1 } });
      if (beyond.length > 0) throw new CofferError('limit-exceeded', 'Only parts of files can be copied.');
      await quotas.reserve(profile, checkOwn(profile, to), LARGEST_PART, 0);
      await copyObject(store, from, to);
      return {};
    }),

    handle(storeApi.usage, (_input, { profile }) => quotas.usage(profile)),
  ];
}

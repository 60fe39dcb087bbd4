// Carries errors between threads. Comlink by itself would drop an error's code, and would wait for ever on a worker
// that has died.

import { type TransferHandler, transferHandlers } from 'comlink';
import { CofferError, type ErrorData, toCofferError } from '../lib/errors.ts';

/**
 * The error for a worker's script that could not be fetched. Its code is `network`, since that is the usual cause.
 */
export const notLoaded = (): CofferError =>
  new CofferError('network', 'Part of Coffer could not be loaded. Check the network and try again.');

/** Whether an `import()` could not fetch its script. Browsers say so only in the message, each in its own words. */
const isFailedImport = (error: unknown): boolean =>
  error instanceof TypeError && /dynamically imported module|Importing a module script/.test(error.message);

/** A worker that dies never answers, so each call stays in `pendingCalls`, to be rejected from outside, until it ends. */
export function trackCall<T>(pendingCalls: Set<(error: CofferError) => void>, call: Promise<T>): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    pendingCalls.add(reject);
    void call.then(resolve, reject).finally(() => pendingCalls.delete(reject));
  });
}

/** Makes errors keep their code when they cross to another thread. Both sides call it. */
export function preserveErrorCodes(): void {
  const usual = transferHandlers.get('throw') as TransferHandler<{ value: unknown }, unknown>;
  const coded: TransferHandler<{ value: unknown }, ErrorData> = {
    canHandle: usual.canHandle,
    serialize: ({ value }) => [(isFailedImport(value) ? notLoaded() : toCofferError(value)).toJSON(), []],
    deserialize: ({ code, message }) => {
      throw new CofferError(code, message);
    },
  };
  transferHandlers.set('throw', coded as TransferHandler<unknown, unknown>);
}

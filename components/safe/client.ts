import { type Remote, wrap } from 'comlink';
import { CofferError } from '../../lib/errors.ts';
import type { SafeEvent } from '../../workers/platform.ts';
import { carryErrorCodes, failable, notLoaded } from '../../workers/errors.ts';
import type { Parts, Safe } from '../../workers/safe.ts';

/** `T` with every function made asynchronous. */
type Across<T> = {
  [Name in keyof T]: T[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : Across<T[Name]>;
};

interface Connection {
  worker: Worker;
  remote: Remote<Safe>;
  /** Rejects the calls under way. */
  failures: Set<(error: CofferError) => void>;
  loaded: Partial<Record<keyof Parts, Promise<unknown>>>;
}

const listeners = new Set<(event: SafeEvent) => void>();
let connection: Connection | undefined;

function connect(): Connection {
  carryErrorCodes();
  const worker = new Worker('/workers/safe.js', { type: 'module' });
  worker.addEventListener('message', ({ data }: MessageEvent<SafeEvent | object>) => {
    if ('port' in data)
      void import('../signing/page-services.tsx').then(({ serveWorker }) => serveWorker(data.port));
    else if ('event' in data) for (const listener of listeners) listener(data);
  });
  // Only a failure to load is a plain Event. An error in one call must not take the others down.
  worker.onerror = (event) => void (event instanceof ErrorEvent || closeSafe(notLoaded()));
  return { worker, remote: wrap<Safe>(worker), failures: new Set(), loaded: {} };
}

function ask<T>(question: (connection: Connection) => Promise<T>): Promise<T> {
  connection ??= connect();
  return failable(connection.failures, question(connection));
}

/** Loads one part of the worker. Calls do this themselves; it is for getting ahead. */
export function warmUp(part: keyof Parts): Promise<unknown> {
  return ask(
    ({ loaded, remote }) =>
      (loaded[part] ??= remote.load(part).catch(() => {
        delete loaded[part];
        throw notLoaded();
      })),
  );
}

function reach<Part extends keyof Parts>(part: Part, names: string[] = []): Across<Parts[Part]> {
  return new Proxy(() => undefined, {
    get: (_target, name) => (typeof name === 'string' ? reach(part, [...names, name]) : undefined),
    apply: async (_target, _this, args: unknown[]) => {
      await warmUp(part);
      return ask(({ remote }) => {
        const method = ['parts', part, ...names].reduce<unknown>(
          (object, name) => (object as Record<string, unknown>)[name],
          remote,
        );
        return (method as (...args: unknown[]) => Promise<unknown>)(...args);
      });
    },
  }) as unknown as Across<Parts[Part]>;
}

/** The page's one way to the worker that holds the keys. */
export const safe = reach('core');
export const guest = reach('guest');
export const signing = reach('signing');
export const documents = reach('documents');
export const tokens = reach('tokens');
export const verifier = reach('verifier');
export const jobs = reach('jobs');

export const rememberedProfile = (): ReturnType<Safe['rememberedProfile']> =>
  ask(({ remote }) => remote.rememberedProfile());

export function onSafeEvent(listener: (event: SafeEvent) => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/** Ends the worker, and with it every key in memory. The next call starts a new one. */
export function closeSafe(reason = new CofferError('locked', 'Coffer was locked.')): void {
  connection?.worker.terminate();
  for (const fail of connection?.failures ?? []) fail(reason);
  connection = undefined;
}

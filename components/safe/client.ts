import { type Remote, wrap } from 'comlink';
import { CofferError } from '../../lib/errors.ts';
import type { SafeEvent } from '../../workers/context.ts';
import type { Core } from '../../workers/core.ts';
import { carryErrorCodes, failable, notLoaded } from '../../workers/errors.ts';
import type { Safe } from '../../workers/safe.ts';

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
  loaded?: Promise<unknown>;
}

const listeners = new Set<(event: SafeEvent) => void>();
let connection: Connection | undefined;

function connect(): Connection {
  carryErrorCodes();
  const worker = new Worker('/workers/safe.js', { type: 'module' });
  worker.addEventListener('message', ({ data }: MessageEvent<SafeEvent | object>) => {
    if ('event' in data) for (const listener of listeners) listener(data);
  });
  // Only a failure to load is a plain Event. An error in one call must not take the others down.
  worker.onerror = (event) => void (event instanceof ErrorEvent || closeSafe(notLoaded()));
  return { worker, remote: wrap<Safe>(worker), failures: new Set() };
}

function ask<T>(question: (connection: Connection) => Promise<T>): Promise<T> {
  connection ??= connect();
  return failable(connection.failures, question(connection));
}

/** Starts loading the cryptography ahead of need. */
export function warmUp(): Promise<unknown> {
  return ask((current) => (current.loaded ??= current.remote.load().catch(() => closeSafe(notLoaded()))));
}

function path(names: string[]): unknown {
  return new Proxy(() => undefined, {
    get: (_target, name) => (typeof name === 'string' ? path([...names, name]) : undefined),
    apply: async (_target, _this, args: unknown[]) => {
      await warmUp();
      return ask(({ remote }) => {
        const method = ['core', ...names].reduce<unknown>(
          (object, name) => (object as Record<string, unknown>)[name],
          remote,
        );
        return (method as (...args: unknown[]) => Promise<unknown>)(...args);
      });
    },
  });
}

/** The page's one way to the worker that holds the keys. */
export const safe = path([]) as Across<Core>;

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

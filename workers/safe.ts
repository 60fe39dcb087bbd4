import { expose } from 'comlink';
import { remembered } from '../lib/browser/remembered.ts';
import type { Core } from './core.ts';
import { carryErrorCodes } from './errors.ts';

/** The worker that holds the keys. It starts small, so that the first screen does not wait for the cryptography. */
const safe = {
  core: undefined as unknown as Core,

  async load(): Promise<void> {
    safe.core = (await import('./core.ts')).core;
  },

  async rememberedProfile(): Promise<{ name: string; locked: boolean } | undefined> {
    const record = await remembered.get();
    return record && { name: record.name, locked: !record.ready };
  },
};

export type Safe = typeof safe;

carryErrorCodes();
expose(safe);

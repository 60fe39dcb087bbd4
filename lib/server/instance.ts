import { layout } from '../store/layout.ts';
import { isBucket, openStore } from '../store/node/open.ts';
import { probeStore } from '../store/probe.ts';
import { corsAdvice } from './cors-check.ts';
import { canPresign, createServer, type Server } from './server.ts';
import { readSettings, type Settings } from './settings.ts';

/** Next bundles each route apart, so the one server of this process hangs on the global object. */
const shared = globalThis as { cofferServer?: Promise<Server> };

/** Checks the store and starts the API on it. `origins` are where browsers will come from. */
export function startServer(
  settings: Settings,
  origins: readonly string[],
  log: (line: string) => void,
): Promise<Server> {
  return (shared.cofferServer = (async () => {
    const store = await openStore(settings.store, settings.env, [200, 1000]);
    await probeStore(store, layout.probes);
    if (isBucket(settings.store) && canPresign(store)) {
      const advice = await corsAdvice(store, settings.store.split('/')[2]!, [
        ...origins,
        ...settings.allowedOrigins,
      ]);
      if (advice) log(advice);
    }
    return createServer({ settings, store, log });
  })());
}

/** The running server. Under `next dev` or `next start`, the first request starts it. */
export function currentServer(): Promise<Server> {
  if (shared.cofferServer) return shared.cofferServer;
  const settings = readSettings(process.env);
  return startServer(settings, [settings.publicOrigin ?? `http://localhost:${settings.port}`], console.error);
}

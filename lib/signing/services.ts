// The client for a Coffer server's timestamp authority, PKI relay and trust roots. A browser needs the relay
// because public authorities send no CORS headers.

import { ServerHost } from '../host/server-host.ts';
import { pkiApi } from '../pki/api.ts';
import { Certificate } from '../pki/certificate.ts';
import type { PkiFetch } from '../pki/path/options.ts';
import { readable } from '../pki/report.ts';
import type { Fetch } from '../store/http.ts';
import { httpTimestamper, type Timestamper } from './timestamp/request.ts';
import type { ListSource } from './trusted-lists/keeper.ts';

/** What a Coffer server offers for signing and verifying. None of it needs a profile. */
export interface ServerServices {
  timestamper: Timestamper;
  /** Fetches revocation data and issuers through the server's relay. */
  fetch: PkiFetch;
  /** Fetches one of the EU's trusted lists through the server's relay. `TrustedLists` verifies it. */
  trustList: ListSource;
  /** The operator's roots, the root for signers' addresses and, for timestamps only, the built-in authority's. */
  trust(): Promise<{ trust: Certificate[]; timestampTrust: Certificate[] }>;
}

/** Whether the other side had closed the connection. Only Node says so, and a browser sends such a request again by itself. */
function wasHungUp(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code } = error as { code?: unknown };
  return code === 'ECONNRESET' || code === 'EPIPE' || code === 'UND_ERR_SOCKET' || wasHungUp(error.cause);
}

/**
 * Work on a large PDF can keep a process too busy to notice that its idle connection was closed. These services wait
 * for nothing else, so this gives them one more try, on a new connection.
 */
const onLiveConnection = <T>(send: () => Promise<T>): Promise<T> =>
  send().catch((error: unknown) => (wasHungUp(error) ? send() : Promise.reject(error)));

/**
 * Connects to the services of the server at the address `server`. Nothing is requested until one of them is used.
 */
export function serverServices(server: string, options: { fetch?: Fetch } = {}): ServerServices {
  const host = new ServerHost(server, { ...options, patience: [] });
  const read = (all: (Uint8Array<ArrayBuffer> | undefined)[]): Certificate[] =>
    readable(
      all.filter((bytes) => bytes !== undefined),
      (bytes) => new Certificate(bytes),
    );
  const call: typeof host.call = (...given) => onLiveConnection(() => host.call(...given));
  const stamp = httpTimestamper(new URL('/api/timestamp', server).href, { ...options, timeout: 120_000 });
  return {
    timestamper: (...given) => onLiveConnection(() => stamp(...given)),
    fetch: async (request, signal) => (await call(pkiApi.fetch, request, { signal })).body,
    trustList: async ({ name }, signal) => (await call(pkiApi.trustList, { name }, { signal })).body,
    async trust() {
      const { roots, timestampRoot, signingRoot } = await call(pkiApi.trust, {});
      return { trust: read([...roots, signingRoot]), timestampTrust: read([timestampRoot]) };
    },
  };
}

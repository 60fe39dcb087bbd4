import { type NextRequest, NextResponse } from 'next/server';
import { randomId } from './lib/crypto/random.ts';
import { currentServer } from './lib/server/instance.ts';
import { pagePolicy } from './lib/server/page-policy.ts';

/** Gives every page and worker its Content-Security-Policy. Next takes the nonce from the request's copy. */
export async function proxy(request: NextRequest): Promise<NextResponse> {
  const nonce = randomId();
  const policy = pagePolicy(
    nonce,
    (await currentServer()).storeOrigins,
    process.env.NODE_ENV === 'development',
  );
  const headers = new Headers(request.headers);
  headers.set('content-security-policy', policy);
  headers.set('x-nonce', nonce);
  return NextResponse.next({ request: { headers }, headers: { 'content-security-policy': policy } });
}

export const config = { matcher: '/((?!api/|_next/static/).*)' };

// Checks a bucket's CORS rules when the server starts. Browsers talk to the bucket directly, and a wrong rule would
// otherwise show only as a nameless network error in each user's browser.

import { corsRules } from '../store/probe.ts';
import { proxiedFetch } from '../store/proxy.ts';
import type { Presigner } from './local-urls.ts';

/** Asks the bucket what a browser would ask before a request, and says what it would refuse. */
async function refusal(
  url: string,
  origin: string,
  method: string,
  header?: string,
): Promise<string | undefined> {
  const response = await proxiedFetch(url, {
    method: 'OPTIONS',
    headers: {
      origin,
      'access-control-request-method': method,
      ...(header && { 'access-control-request-headers': header }),
    },
    signal: AbortSignal.timeout(15_000),
  });
  await response.body?.cancel();
  const allows = (name: string, value: string): boolean =>
    (response.headers.get(`access-control-allow-${name}`) ?? '')
      .split(/\s*,\s*/)
      .some((item) => item === '*' || item.toLowerCase() === value.toLowerCase());
  // Unlike the other two headers, this one is no list: a browser compares the whole of it, letter for letter.
  const allowedOrigin = response.headers.get('access-control-allow-origin');
  if (
    response.ok &&
    (allowedOrigin === origin || allowedOrigin === '*') &&
    allows('methods', method) &&
    (!header || allows('headers', header))
  )
    return undefined;
  return header ? `${method} with a ${header} header` : method;
}

/**
 * The flag that points the AWS command at the service of a signed URL. The operator's shell seldom has the server's
 * settings, and without the flag the command would go to a bucket of the same name at AWS.
 */
function endpointFlag(signedUrl: string): string {
  const { hostname, origin } = new URL(signedUrl);
  return /\.amazonaws\.com(\.cn)?$/.test(hostname) ? '' : ` --endpoint-url ${origin}`;
}

/** What to change in the bucket's CORS rules so that the app works from each of `origins`, if anything. */
export async function corsAdvice(
  bucket: Presigner,
  name: string,
  origins: readonly string[],
): Promise<string | undefined> {
  const url = await bucket.presign('server/probes/cors', undefined, 60);
  const faults: string[] = [];
  for (const origin of new Set(origins)) {
    const refused = (
      await Promise.all([refusal(url, origin, 'PUT'), refusal(url, origin, 'GET', 'range')])
    ).filter(Boolean);
    if (refused.length > 0) faults.push(`${refused.join(' or ')} from ${origin}`);
  }
  if (faults.length === 0) return undefined;
  return [
    `The CORS rules of the bucket ${name} do not allow ${faults.join(', nor ')}.`,
    'Browsers cannot store or open files until they do. This sets one rule for each origin, replacing any others:',
    '',
    `  aws s3api put-bucket-cors${endpointFlag(url)} --bucket ${name} --cors-configuration '${corsRules(origins)}'`,
    '',
    'MinIO takes the origins from MINIO_API_CORS_ALLOW_ORIGIN instead.',
    'If people reach Coffer at another address, set COFFER_URL to it.',
  ].join('\n');
}

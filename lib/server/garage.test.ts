// Garage's two CORS habits, as its source has them: it joins a rule's origins into one header, and sends no CORS headers
// with an error.

import { expect, test } from 'vitest';
import { listen, startApi } from '../../test/support/api.ts';
import { codeOf, keysIn, newProfile } from '../../test/support/helpers.ts';
import { startRequest } from '../../test/support/requests.ts';
import { startS3Mock } from '../../test/support/s3-mock.ts';
import { sdkHandler } from '../browser/bucket-fetch.ts';
import { CofferError, createCoffer } from '../index.ts';
import { layout } from '../store/layout.ts';
import { S3Store } from '../store/s3.ts';
import { corsAdvice } from './cors-check.ts';

const BYTES = Uint8Array.of(1, 2, 3);
const PAST_THE_END = { range: { offset: 3, length: 1 } };
/** One retry must be enough. */
const patience = [0];

/** What a page sees of Garage: each error is a failed request. So is each request for which `isDropped` holds. */
const browserFetch =
  (endpoint, isDropped = () => false) =>
  async (url, init) => {
    if (!url.startsWith(endpoint)) return fetch(url, init);
    const response = isDropped(url) ? undefined : await fetch(url, init);
    if (!response?.ok) throw new TypeError('Failed to fetch');
    return response;
  };

test('a rule with two origins fails the check, and the rules that it prints pass', async () => {
  const origins = ['https://a.example', 'https://b.example'];
  let rules = [{ AllowedOrigins: origins }];
  const url = await listen(({ headers }, outgoing) => {
    const rule = rules.find(({ AllowedOrigins }) => AllowedOrigins.includes(headers.origin));
    outgoing.setHeader('access-control-allow-origin', rule.AllowedOrigins.join(', '));
    outgoing.setHeader('access-control-allow-methods', 'GET, PUT');
    outgoing.setHeader('access-control-allow-headers', '*').end();
  });
  const advice = () => corsAdvice({ presign: async () => url }, 'bucket', origins);
  const printed = await advice();
  expect(printed).toContain(`put-bucket-cors --endpoint-url ${new URL(url).origin} --bucket bucket `);
  rules = JSON.parse(/'(\{.*\})'/.exec(printed)[1]).CORSRules;
  expect(rules.map(({ AllowedOrigins }) => AllowedOrigins)).toEqual([[origins[0]], [origins[1]]]);
  expect(await advice()).toBeUndefined();
});

test('a member learns that an object is missing, and never takes a fault for that', async () => {
  const faults = { browser: false, server: false };
  const { store, endpoint } = await startS3Mock(
    ({ key }) => faults.server && key.includes('/data/') && [503, 'ServiceUnavailable', 'No quorum'],
  );
  const fetch = browserFetch(endpoint, () => faults.browser);
  const { session } = await newProfile({ server: (await startApi({ store })).url, fetch, patience });
  const { objects } = session.profile;
  const present = `${layout.data(session.id)}present`;
  const absent = `${layout.data(session.id)}absent`;
  await objects.put(present, BYTES);
  const together = [codeOf(objects.get(absent)), objects.get(present, PAST_THE_END), objects.get(present)];
  expect(await Promise.all(together)).toEqual(['missing-object', new Uint8Array(0), BYTES]);
  faults.browser = true;
  expect(await codeOf(objects.get(present))).toBe('network');
  faults.server = true;
  expect(await codeOf(objects.get(absent))).toBe('network');
});

test("a signer and a link's visitor learn that an object is missing", async () => {
  const { store, endpoint } = await startS3Mock();
  const { url: server, urls, session } = await startRequest({ store });
  const link = await session.links.createDownload({ stored: ['lease.pdf'] });
  await store.delete((await keysIn(store, '/data/')).filter((key) => !key.includes('/space/')));
  const guest = createCoffer({ server, patience, fetch: browserFetch(endpoint) });
  expect(await codeOf(guest.openRequest(urls[0]))).toBe('missing-object');
  expect(await codeOf(guest.openLink(link.url))).toBe('missing-object');
});

test("in a user's own bucket, only a listing that arrives proves absence", async () => {
  const { endpoint } = await startS3Mock();
  let isDropped = () => false;
  const store = new S3Store({
    bucket: 'bucket',
    endpoint,
    credentials: { accessKeyId: 'id', secretAccessKey: 'secret' },
    patience: [],
    requestHandler: sdkHandler(browserFetch(endpoint, (url) => isDropped(url))),
    explainSilence: async () => new CofferError('network', 'Unreachable.'),
  });
  await store.put('ab', BYTES);
  for (const absent of ['a', 'b']) expect(await codeOf(store.get(absent))).toBe('missing-object');
  expect(await codeOf(store.copy('b', 'c'))).toBe('missing-object');
  expect(await store.get('ab', PAST_THE_END)).toHaveLength(0);
  isDropped = (url) => !url.includes('list-type');
  expect(await codeOf(store.get('ab'))).toBe('network');
  isDropped = () => true;
  expect(await codeOf(store.get('b'))).toBe('network');
});

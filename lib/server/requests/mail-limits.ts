// Limits how many codes are mailed to signers. Anyone with a profile can name any address, so without these the server
// could be made to flood a mailbox, or to mail thousands. They also bound how often a code can be guessed at.

import { hashId, hmac } from '../../crypto/hash.ts';
import { CofferError, hasCode } from '../../errors.ts';
import { DAY, HOUR, SECOND } from '../../limits.ts';
import { layout } from '../../store/layout.ts';
import type { Store } from '../../store/store.ts';
import { type Bytes, utf8 } from '../../util/bytes.ts';
import { enforceRateLimit } from '../abuse/stored-limit.ts';
import type { LinkedRequest } from './access.ts';
import { linkName } from './registry.ts';

const WINDOWS = [
  ['hour', HOUR],
  ['day', DAY],
] as const;

/** The most codes in an hour and in a day. */
export const MOST_CODES = {
  link: { hour: 5, day: 10 },
  /** This is shared by all profiles, so that making many of them gains nothing. */
  address: { hour: 10, day: 30 },
  /** All the addresses that differ only after a plus sign, since they mostly lead to one mailbox. */
  mailbox: { hour: 60, day: 100 },
  /** Every signer of the largest request can ask several times. */
  profile: { hour: 200, day: 500 },
};

/** It does not say which limit was reached, since that would tell a sender about other people's requests. */
function tooManyCodes(window: 'hour' | 'day'): CofferError {
  return window === 'hour'
    ? new CofferError('too-many-attempts', 'Too many codes have been sent. Try again in an hour.', {
        retryAfter: HOUR / SECOND,
      })
    : new CofferError('too-many-attempts', 'Too many codes have been sent today. Try again tomorrow.', {
        retryAfter: DAY / SECOND,
      });
}

/**
 * Counts one code against every limit, or fails with `too-many-attempts` and counts it against none. An address is
 * counted under a hash that is keyed with the server's `secret`, so a listing of the store does not give it away.
 */
export async function allowMail(
  store: Store,
  secret: Bytes,
  { profile, request, history, signer }: LinkedRequest,
  address: string,
): Promise<void> {
  const hashed = async (kind: string, text: string): Promise<string> =>
    layout.sendingsTo(await hashId(await hmac(secret, utf8(JSON.stringify([kind, text])))));
  const counters = [
    {
      prefix: `${layout.requestSendings(profile, request)}${linkName(history, signer)}/`,
      most: MOST_CODES.link,
    },
    {
      prefix: await hashed('address', address),
      most: MOST_CODES.address,
    },
    {
      prefix: await hashed('mailbox', address.replace(/\+[^@]*/, '')),
      most: MOST_CODES.mailbox,
    },
    {
      prefix: layout.signerSendings(profile),
      most: MOST_CODES.profile,
    },
  ];
  const marks: string[] = [];
  for (const { prefix, most } of counters) {
    for (const [name, window] of WINDOWS) {
      try {
        marks.push(
          await enforceRateLimit(
            store,
            `${prefix}${name}/`,
            { most: most[name], window },
            'Too many attempts.',
          ),
        );
      } catch (error) {
        await store.delete(marks);
        throw hasCode(error, 'too-many-attempts') ? tooManyCodes(name) : error;
      }
    }
  }
}

import { derive } from '../crypto/derive.ts';
import { hashId } from '../crypto/hash.ts';
import { checkWords } from '../crypto/phrase.ts';
import { CofferError } from '../errors.ts';
import { slotId } from '../profile/slot.ts';
import { type Bytes, fromBase64, toBase64 } from '../util/bytes.ts';
import type { Applicant } from './api.ts';

export interface Invitation {
  profile: string;
  secret: Bytes;
}

const FRAGMENT = /#\/join\/([a-z2-7]{32})\.([\w-]{24})(?![\w-])/;

export const isInvitation = (text: string): boolean => text.includes('#/join');

export const invitationUrl = (base: string, { profile, secret }: Invitation): string =>
  `${base}#/join/${profile}.${toBase64(secret)}`;

export function parseInvitation(url: string): Invitation {
  const [, profile, secret] = FRAGMENT.exec(url.replace(/\s/g, '')) ?? [];
  if (!profile || !secret)
    throw new CofferError('link-incomplete', 'This invitation is cut off. Copy the whole of it again.');
  return { profile, secret: fromBase64(secret) };
}

export const invitationId = async ({ profile, secret }: Invitation): Promise<string> =>
  hashId(await derive(secret, 'invitation-id', profile));

/** Ties the keys to the invitation's secret, which the server never sees. */
export const answerProof = async ({ secret }: Invitation, applicant: Applicant): Promise<Bytes> =>
  derive(secret, 'invitation-proof', await slotId(applicant));

/** They cover the profile too, so the server can swap neither the key nor the profile that it joins. */
export const joinWords = async (profile: string, applicant: Applicant): Promise<string> =>
  checkWords(`${profile}/${await slotId(applicant)}`);

import { TSTInfo } from 'pkijs';
import { type RandomAccess, sourceOf } from '../../content/source.ts';
import { CofferError, hasCode } from '../../errors.ts';
import { Asn, malformed, TAG, withPkijs } from '../../pki/asn1.ts';
import { OID } from '../../pki/oids.ts';
import type { Bytes } from '../../util/bytes.ts';
import { readSignedData, type SignedData } from '../cms/signed-data.ts';
import { bytesOf } from '../input.ts';

/** The bits of PKIFailureInfo. */
export const FAILURE = {
  badAlg: 0,
  badRequest: 2,
  badDataFormat: 5,
  timeNotAvailable: 14,
  unacceptedPolicy: 15,
  unacceptedExtension: 16,
  addInfoNotAvailable: 17,
  systemFailure: 25,
} as const;

/** A timestamp token (RFC 3161), read but not verified. */
export interface Token {
  token: Bytes;
  signed: SignedData;
  /** The TSTInfo that the authority signed. */
  info: Bytes;
  time: Date;
  policy: string;
  hashOid: string;
  imprint: Bytes;
  nonce: bigint | undefined;
}

/** The token in an authority's reply. A bare token is returned as it is. Fails with `timestamp-refused`. */
export function tokenOf(reply: Bytes): Bytes {
  const value = Asn.parse(reply);
  if (value.at(0).tag === TAG.oid) return value.raw;
  const status = value.at(0, TAG.sequence);
  if ([0, 1].includes(status.at(0).number)) return value.at(1).raw;
  const bits = status.find(TAG.bits)?.flags ?? [];
  const why = [
    ...Object.entries(FAILURE).flatMap(([name, bit]) => (bits.includes(bit) ? name : [])),
    ...(status.find(TAG.sequence)?.children.map(({ text }) => text) ?? []),
  ];
  throw new CofferError(
    'timestamp-refused',
    `The timestamp authority refused the request (${why.join(': ').slice(0, 300) || 'no reason given'}).`,
  );
}

export async function readToken(reply: Bytes): Promise<Token> {
  const token = tokenOf(reply);
  const signed = await readSignedData(sourceOf(token) as RandomAccess).catch((error: unknown) => {
    throw hasCode(error, 'not-found') ? malformed('it is not a timestamp') : error;
  });
  if (signed.contentType !== OID.tstInfo || !signed.content || signed.signers.length !== 1)
    throw malformed('it is not a timestamp');
  const info = await bytesOf(signed.content(), 'A timestamp', 1 << 20);
  const { genTime, policy, messageImprint, nonce, version } = withPkijs('The timestamp', () =>
    TSTInfo.fromBER(Asn.parse(info).raw),
  );
  if (version !== 1 || Number.isNaN(genTime.getTime()))
    throw malformed("the timestamp's version or time is not valid");
  const imprint = new Uint8Array(messageImprint.hashedMessage.valueBlock.valueHexView);
  return {
    token,
    signed,
    info,
    time: genTime,
    policy,
    hashOid: messageImprint.hashAlgorithm.algorithmId,
    imprint,
    nonce: nonce?.toBigInt(),
  };
}

import { CofferError } from '../../../errors.ts';
import { PURE_OIDS } from '../../../pki/algorithms/algorithm.ts';
import { digestOf } from '../../../pki/algorithms/digest.ts';
import type { PrivateKey } from '../../../pki/algorithms/private-key.ts';
import { describeKey } from '../../../pki/algorithms/public-key.ts';
import { Asn } from '../../../pki/asn1.ts';
import type { Certificate } from '../../../pki/certificate.ts';
import { der, unsignedBytes, unsignedOf } from '../../../pki/der.ts';
import { type Bytes, concat, equalBytes, utf8 } from '../../../util/bytes.ts';
import { constant } from './module.ts';

type Attributes = Record<string, unknown>;

/** Coffer knows its own objects by how their ids start. */
const MARK = utf8('coffer');

export const idFor = (publicBytes: Bytes): Bytes =>
  concat([MARK, digestOf('SHA-256', publicBytes).subarray(0, 14)]);

export const isOwnId = (id: Bytes | undefined): boolean =>
  id?.length === 20 && equalBytes(id.subarray(0, MARK.length), MARK);

export const certificateObject = (
  { der: bytes, encoded }: Certificate,
  id: Bytes,
  label: string,
): Attributes => ({
  CLASS: constant('CKO_CERTIFICATE'),
  CERTIFICATE_TYPE: constant('CKC_X_509'),
  TOKEN: true,
  PRIVATE: false,
  ID: id,
  LABEL: label,
  SUBJECT: encoded.subject,
  ISSUER: encoded.issuer,
  SERIAL_NUMBER: encoded.serial,
  VALUE: bytes,
});

const RSA_PARTS = [
  'MODULUS',
  'PUBLIC_EXPONENT',
  'PRIVATE_EXPONENT',
  'PRIME_1',
  'PRIME_2',
  'EXPONENT_1',
  'EXPONENT_2',
  'COEFFICIENT',
];

/** The private key, which can never be read back, and the public one. Every key may sign, since that is how it is proved. */
export function keyObjects(
  { publicKey, secret }: PrivateKey,
  id: Bytes,
  label: string,
  { decrypts, pinEachTime }: { decrypts: boolean; pinEachTime: boolean },
): [Attributes, Attributes] {
  const pair = (type: string, hidden: Attributes, shown: Attributes): [Attributes, Attributes] => {
    const both = { KEY_TYPE: constant(`CKK_${type}`), TOKEN: true, ID: id, LABEL: label };
    return [
      {
        CLASS: constant('CKO_PRIVATE_KEY'),
        ...both,
        PRIVATE: true,
        SENSITIVE: true,
        EXTRACTABLE: false,
        SIGN: true,
        ALWAYS_AUTHENTICATE: pinEachTime || undefined,
        ...hidden,
      },
      { CLASS: constant('CKO_PUBLIC_KEY'), ...both, PRIVATE: false, VERIFY: true, ...shown },
    ];
  };
  if (publicKey.type === 'RSA') {
    const parts = RSA_PARTS.map((name, index) => [
      name,
      unsignedBytes(unsignedOf(new Asn(secret as Bytes).at(index + 1).content)),
    ]);
    return pair(
      'RSA',
      { ...Object.fromEntries(parts), DECRYPT: decrypts },
      Object.fromEntries(parts.slice(0, 2)),
    );
  }
  if (publicKey.type !== 'EC' && publicKey.type !== 'Ed25519')
    throw new CofferError('unsupported', `${describeKey(publicKey)} keys cannot be written to a token.`);
  const [type, oid, point] =
    publicKey.type === 'EC'
      ? ['EC', publicKey.curve.oid, publicKey.point]
      : ['EC_EDWARDS', PURE_OIDS.Ed25519, publicKey.key];
  return pair(
    type,
    { EC_PARAMS: der.oid(oid), VALUE: secret, DERIVE: decrypts },
    { EC_PARAMS: der.oid(oid), EC_POINT: der.octets(point) },
  );
}

// Writes and reads the RecipientInfo of a CMS envelope, which carries the content key to one certificate: by RSA
// key transport, or by ECDH key agreement (RFC 5753).

import { aeskw } from '@noble/ciphers/aes.js';
import { CofferError } from '../../errors.ts';
import { readRsaHashes, writeRsaHashes } from '../../pki/algorithms/algorithm.ts';
import { AES_256, aesKeyLength, decryptOld } from '../../pki/algorithms/ciphers.ts';
import { type DigestName, digestOf } from '../../pki/algorithms/digest.ts';
import { isWeakKey } from '../../pki/algorithms/public-key.ts';
import { encryptPkcs1 } from '../../pki/algorithms/rsa.ts';
import { ANY, type Asn, context, optional, required, TAG } from '../../pki/asn1.ts';
import type { Certificate } from '../../pki/certificate.ts';
import { der } from '../../pki/der.ts';
import { OID } from '../../pki/oids.ts';
import { type Key, recoverWith } from '../../pki/signer.ts';
import { readAlgorithmIdentifier, readSubjectPublicKeyInfo } from '../../pki/structures.ts';
import { type Bytes, concat, equalBytes, fromHex, uint32 } from '../../util/bytes.ts';

/** dhSinglePass-stdDH-sha256kdf-scheme (RFC 5753, 7.1.4), the only agreement that Coffer writes. */
const ECDH_SHA256 = '1.3.132.1.11.1';
/** Standard and cofactor ECDH are the same on the curves that Coffer knows. */
const AGREEMENTS: Record<string, DigestName> = {
  '1.3.133.16.840.63.0.2': 'SHA-1',
  '1.3.133.16.840.63.0.3': 'SHA-1',
  ...Object.fromEntries(
    [11, 14].flatMap((arc) =>
      ['SHA-224', 'SHA-256', 'SHA-384', 'SHA-512'].map((hash, index) => [`1.3.132.1.${arc}.${index}`, hash]),
    ),
  ),
};
const TRIPLE_DES_WRAP = '1.2.840.113549.1.9.16.3.6';

/** The key that wraps the content key, from an ECDH secret (RFC 5753, 7.2). */
function wrappingKey(
  hash: DigestName,
  secret: Uint8Array,
  wrapAlgorithm: Bytes,
  length: number,
  userMaterial?: Bytes,
): Bytes {
  const info = der.sequence(
    wrapAlgorithm,
    userMaterial && der.tagged(0, der.octets(userMaterial)),
    der.tagged(2, der.octets(uint32(length * 8))),
  );
  // Two blocks of the X9.63 derivation are enough for the longest key with the shortest hash.
  const blocks = [1, 2].map((counter) => digestOf(hash, concat([secret, uint32(counter), info])));
  return concat(blocks).subarray(0, length);
}

/**
 * Encrypts `contentKey` to one certificate, or fails with `wrong-key` if that cannot or should not be used. With
 * `compatible`, RSA uses PKCS#1 v1.5 in place of OAEP.
 */
export async function writeRecipientInfo(
  certificate: Certificate,
  contentKey: Bytes,
  compatible: boolean,
): Promise<Bytes> {
  const { publicKey: key, encoded, subject } = certificate;
  const name = subject.short;
  const unfit = (message: string): CofferError => new CofferError('wrong-key', message);
  if (!certificate.allows('keyEncipherment', 'keyAgreement'))
    throw unfit(`The certificate "${name}" is not meant for encryption.`);
  if (key.type === 'EC') {
    if (!key.curve.ecdsa.utils.isValidPublicKey(key.point))
      throw unfit(`The certificate "${name}" has a damaged key.`);
    const ephemeral = key.curve.ecdsa.utils.randomSecretKey();
    const wrap = der.algorithm(AES_256.wrap);
    // The shared secret is the x coordinate alone, without the byte that marks a compressed point.
    const secret = key.curve.ecdsa.getSharedSecret(ephemeral, key.point).subarray(1);
    const wrapped = aeskw(wrappingKey('SHA-256', secret, wrap, 32)).encrypt(contentKey);
    const originator = der.tagged(
      0,
      der.tagged(1, der.algorithm(OID.ec), der.bits(key.curve.ecdsa.getPublicKey(ephemeral, false))),
    );
    return der.tagged(
      1,
      der.integer(3),
      originator,
      der.algorithm(ECDH_SHA256, wrap),
      der.sequence(der.sequence(encoded.issuerAndSerial, der.octets(wrapped))),
    );
  }
  if (key.type !== 'RSA' || key.pssOnly)
    throw unfit(`The certificate "${name}" has a key that cannot encrypt (${key.type}).`);
  if (isWeakKey(key)) throw unfit(`The certificate "${name}" has a key that is too short to be safe.`);
  const oaep = { name: 'RSA-OAEP', hash: 'SHA-256' };
  const encrypted = compatible
    ? await encryptPkcs1(key, contentKey)
    : new Uint8Array(
        await crypto.subtle.encrypt(
          oaep,
          await crypto.subtle.importKey('spki', certificate.spki, oaep, false, ['encrypt']),
          contentKey,
        ),
      );
  if (!encrypted) throw unfit(`The certificate "${name}" has a damaged key.`);
  const algorithm = compatible
    ? der.algorithm(OID.rsa, der.null)
    : der.algorithm(OID.rsaOaep, der.sequence(...writeRsaHashes('SHA-256')));
  return der.sequence(der.integer(0), encoded.issuerAndSerial, algorithm, der.octets(encrypted));
}

/** Undoes the Triple-DES key wrap of RFC 3217, which OpenSSL uses by default for elliptic-curve recipients. */
async function unwrapTripleDes(key: Bytes, wrapped: Bytes): Promise<Bytes | undefined> {
  const outer = (
    await decryptOld({ name: 'DES', keyLength: 24, iv: fromHex('4adda22c79e82105') }, key, wrapped)
  ).reverse();
  const inner = await decryptOld(
    { name: 'DES', keyLength: 24, iv: outer.subarray(0, 8) },
    key,
    outer.subarray(8),
  );
  const contentKey = inner.subarray(0, -8);
  const checksum = digestOf('SHA-1', contentKey).subarray(0, 8);
  return equalBytes(checksum, inner.subarray(-8)) ? contentKey : undefined;
}

export interface Recipient {
  /** Names the certificate that the content key was encrypted to. */
  identifier: Asn;
  /** The content key, or nothing if `key` does not open it. */
  recover(key: Key): Promise<Bytes | undefined>;
}

/** The label in RSAES-OAEP-params (RFC 4055, 4.1), which is empty unless `pSourceFunc` gives one. */
function oaepLabel(parameters: Asn | undefined): Bytes {
  const pSourceFunc = parameters?.constructed ? parameters.tagged(2) : undefined;
  if (!pSourceFunc) return new Uint8Array();
  return required(readAlgorithmIdentifier(pSourceFunc.inner).parameters).octets;
}

/** Reads a KeyTransRecipientInfo (RFC 5652, 6.2.1), in which the content key is encrypted with RSA. */
function readKeyTransport(info: Asn): Recipient {
  const { rid, keyEncryptionAlgorithm, encryptedKey } = info.fields({
    version: ANY,
    rid: ANY,
    keyEncryptionAlgorithm: ANY,
    encryptedKey: ANY,
  });
  return {
    identifier: rid,
    recover(key) {
      const { oid, parameters } = readAlgorithmIdentifier(keyEncryptionAlgorithm);
      if (oid !== OID.rsa && oid !== OID.rsaOaep)
        throw new CofferError('unsupported', `The key transport ${oid} is not supported.`);
      const oaep =
        oid === OID.rsaOaep ? { ...readRsaHashes(parameters), label: oaepLabel(parameters) } : undefined;
      return recoverWith(key, { encrypted: encryptedKey.octets, oaep });
    },
  };
}

/** Reads a KeyAgreeRecipientInfo (RFC 5652, 6.2.2), in which one ephemeral ECDH key may serve several recipients. */
function readKeyAgreement(info: Asn): Recipient[] {
  const { originator, ukm, keyEncryptionAlgorithm, recipientEncryptedKeys } = info.fields({
    version: ANY,
    originator: ANY,
    ukm: optional(context(1)),
    keyEncryptionAlgorithm: ANY,
    recipientEncryptedKeys: ANY,
  });

  async function unwrap(key: Key, encryptedKey: Asn): Promise<Bytes | undefined> {
    const { oid: agreementOid, parameters } = readAlgorithmIdentifier(keyEncryptionAlgorithm);
    const wrapAlgorithm = required(parameters);
    const wrapOid = readAlgorithmIdentifier(wrapAlgorithm).oid;
    const hash = AGREEMENTS[agreementOid];
    const length = wrapOid === TRIPLE_DES_WRAP ? 24 : aesKeyLength(wrapOid, 'wrap');
    if (!hash || !length)
      throw new CofferError(
        'unsupported',
        `The key agreement ${agreementOid} with ${wrapOid} is not supported.`,
      );
    const { subjectPublicKey } = readSubjectPublicKeyInfo(originator.inner);
    const secret = await recoverWith(key, { point: subjectPublicKey.bits });
    if (!secret) return undefined;
    const keyEncryptionKey = wrappingKey(hash, secret, wrapAlgorithm.raw, length, ukm?.inner.octets);
    try {
      if (wrapOid === TRIPLE_DES_WRAP) return await unwrapTripleDes(keyEncryptionKey, encryptedKey.octets);
      return aeskw(keyEncryptionKey).decrypt(encryptedKey.octets) as Bytes;
    } catch {
      // A key wrap checks its own integrity, so this is how a wrong key shows.
      return undefined;
    }
  }

  return recipientEncryptedKeys.children.map((each) => {
    const { rid, encryptedKey } = each.fields({ rid: ANY, encryptedKey: ANY });
    return { identifier: rid, recover: (key) => unwrap(key, encryptedKey) };
  });
}

/** The recipients that one RecipientInfo names. Those that go by a password or a shared key are passed over. */
export function readRecipientInfo(info: Asn): Recipient[] {
  if (info.tag === TAG.sequence) return [readKeyTransport(info)];
  return info.tag === context(1) ? readKeyAgreement(info) : [];
}

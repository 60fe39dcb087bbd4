import { invert, pow } from '@noble/curves/abstract/modular.js';
import { randomBytes } from '../../crypto/random.ts';
import { CofferError } from '../../errors.ts';
import { type Bytes, concat, equalBytes, uint32 } from '../../util/bytes.ts';
import { der, unsignedBytes, unsignedOf } from '../der.ts';
import { saltLengthOf, type SignatureAlgorithm } from './algorithm.ts';
import { type DigestName, digestOf, digestOid } from './digest.ts';
import { bitLength, type RsaPublic } from './public-key.ts';

// WebCrypto cannot start from a digest, and lacks several hashes and PKCS#1 v1.5 decryption. This is RFC 8017 for those cases.

export interface RsaPrivate extends RsaPublic {
  d: bigint;
}

export const modulusBytes = ({ n }: RsaPublic): number => Math.ceil(bitLength(n) / 8);

export function rsaPublic(key: RsaPublic, input: Uint8Array): Bytes | undefined {
  const value = unsignedOf(input);
  return value < key.n && key.e >= 3n && bitLength(key.e) <= 256
    ? unsignedBytes(pow(value, key.e, key.n), modulusBytes(key))
    : undefined;
}

/** BigInt arithmetic is not constant-time, so the input is blinded; the result is checked against faults. */
export function rsaPrivate(key: RsaPrivate, input: Uint8Array): Bytes {
  const { n, e, d } = key;
  const value = unsignedOf(input) % n;
  const blind = (unsignedOf(randomBytes(modulusBytes(key) + 8)) % (n - 2n)) + 2n;
  const result = (pow((value * pow(blind, e, n)) % n, d, n) * invert(blind, n)) % n;
  if (pow(result, e, n) !== value) throw new CofferError('wrong-key', 'The private key is damaged.');
  return unsignedBytes(result, modulusBytes(key));
}

function masked(hash: DigestName, seed: Uint8Array, data: Uint8Array): Bytes {
  const blocks: Bytes[] = [];
  while (blocks.length * (blocks[0]?.length ?? 0) < data.length)
    blocks.push(digestOf(hash, concat([seed, uint32(blocks.length)])));
  const mask = concat(blocks);
  return Uint8Array.from(data, (byte, index) => byte ^ mask[index]!);
}

export const digestInfo = (hash: DigestName, digest: Uint8Array, withNull = true): Bytes =>
  der.sequence(der.algorithm(digestOid(hash), withNull && der.null), der.octets(digest));

function pkcs1Block(key: RsaPublic, info: Bytes): Bytes | undefined {
  const fill = modulusBytes(key) - info.length - 3;
  return fill < 8
    ? undefined
    : concat([Uint8Array.of(0, 1), new Uint8Array(fill).fill(0xff), Uint8Array.of(0), info]);
}

function pssBlock(
  key: RsaPublic,
  { hash, maskHash = hash }: SignatureAlgorithm,
  digest: Uint8Array,
  salt: Uint8Array,
): Bytes | undefined {
  const bits = bitLength(key.n) - 1;
  const length = Math.ceil(bits / 8);
  const zeros = length - digest.length - salt.length - 2;
  if (zeros < 0) return undefined;
  const seed = digestOf(hash, concat([new Uint8Array(8), digest, salt]));
  const block = masked(maskHash, seed, concat([new Uint8Array(zeros), Uint8Array.of(1), salt]));
  block[0]! &= 0xff >> (8 * length - bits);
  return concat([new Uint8Array(modulusBytes(key) - length), block, seed, Uint8Array.of(0xbc)]);
}

/** What the private key is applied to, to sign `digest`. */
export function signatureBlock(key: RsaPublic, algorithm: SignatureAlgorithm, digest: Uint8Array): Bytes {
  const block =
    algorithm.family === 'RSA'
      ? pkcs1Block(key, digestInfo(algorithm.hash, digest))
      : pssBlock(key, algorithm, digest, randomBytes(Math.min(saltLengthOf(algorithm), modulusBytes(key))));
  if (!block) throw new CofferError('wrong-key', 'The key is too short for this hash and salt.');
  return block;
}

/** Builds the expected block and compares, so that nothing in the signature is ever parsed. */
export function verifyRsa(
  key: RsaPublic,
  algorithm: SignatureAlgorithm,
  digest: Uint8Array,
  signature: Uint8Array,
): boolean {
  const block = signature.length <= modulusBytes(key) ? rsaPublic(key, signature) : undefined;
  if (!block) return false;
  const is = (expected: Bytes | undefined): boolean => expected !== undefined && equalBytes(block, expected);
  if (algorithm.family === 'RSA')
    return [true, false].some((withNull) =>
      is(pkcs1Block(key, digestInfo(algorithm.hash, digest, withNull))),
    );
  const body = block.subarray(block.length - Math.ceil((bitLength(key.n) - 1) / 8), -digest.length - 1);
  const unmasked = masked(algorithm.maskHash ?? algorithm.hash, block.subarray(-digest.length - 1, -1), body);
  const saltLength = saltLengthOf(algorithm);
  return (
    saltLength >= 0 &&
    saltLength < body.length &&
    is(pssBlock(key, algorithm, digest, unmasked.subarray(body.length - saltLength)))
  );
}

export interface Oaep {
  hash: DigestName;
  maskHash: DigestName;
  label: Bytes;
}

export function encryptPkcs1(key: RsaPublic, message: Bytes): Bytes | undefined {
  const fill = randomBytes(4 * modulusBytes(key))
    .filter(Boolean)
    .subarray(0, modulusBytes(key) - message.length - 3);
  return rsaPublic(key, concat([Uint8Array.of(0, 2), fill, Uint8Array.of(0), message]));
}

/** The message in a decrypted block, if its padding is right. The caller must not let anyone learn which it was. */
export function unpadBlock(block: Bytes, oaep: Oaep | undefined): Bytes | undefined {
  if (!oaep) {
    const end = block.indexOf(0, 2);
    return block[0] === 0 && block[1] === 2 && end >= 10 ? block.subarray(end + 1) : undefined;
  }
  const labelHash = digestOf(oaep.hash, oaep.label);
  const body = block.subarray(1 + labelHash.length);
  const data = masked(
    oaep.maskHash,
    masked(oaep.maskHash, body, block.subarray(1, 1 + labelHash.length)),
    body,
  );
  const start = data.findIndex((byte, index) => index >= labelHash.length && byte !== 0);
  const labelled = equalBytes(data.subarray(0, labelHash.length), labelHash);
  return labelled && block[0] === 0 && data[start] === 1 ? data.subarray(start + 1) : undefined;
}

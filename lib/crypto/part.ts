import { CofferError } from '../errors.ts';
import { KiB, MiB } from '../limits.ts';
import { type Bytes, equalBytes, release, uint32 } from '../util/bytes.ts';
import { sum } from '../util/collections.ts';
import { label, messageKey } from './derive.ts';
import { FORMAT, paddedLength } from './format.ts';
import { sha256 } from './hash.ts';
import { randomBytes } from './random.ts';

export const PART_BYTES = 8 * MiB;
export const SEGMENT_BYTES = 256 * KiB;
const SALT = 16;
const HEADER = 1 + SALT;
const TAG = 16;

/** Part number `index` of the version whose key is `key`. */
export interface PlainPart {
  key: Bytes;
  index: number;
  plain: Bytes;
}

/** What the version's record says a part must be. */
export interface ExpectedPart {
  key: Bytes;
  index: number;
  size: number;
  digest: Bytes;
}

/** One stored object, and where each part lies in it. */
export interface SealedObject {
  body: Bytes;
  parts: { offset: number; digest: Bytes }[];
}

/** Seals and opens content. It may overwrite or take away the buffers that it is given. */
export interface PartCipher {
  seal(parts: PlainPart[]): Promise<SealedObject>;
  open(sealed: Bytes, expected: ExpectedPart): Promise<Bytes>;
  /** Called with a sealed body once it has been stored. */
  dispose?(body: Bytes): void;
}

const segmentCount = (size: number): number => Math.max(1, Math.ceil(size / SEGMENT_BYTES));

export const sealedLength = (size: number): number => HEADER + size + TAG * segmentCount(size);

/** Runs `task` for every segment of a part at once. The nonce binds its place and whether it is the last. */
async function eachSegment(
  size: number,
  task: (gcm: AesGcmParams, plainAt: number, sealedAt: number, length: number) => Promise<void>,
): Promise<void> {
  const count = segmentCount(size);
  await Promise.all(
    Array.from({ length: count }, (_, segment) => {
      const iv = new Uint8Array(12);
      iv.set(uint32(segment), 7);
      iv[11] = segment === count - 1 ? 1 : 0;
      const plainAt = segment * SEGMENT_BYTES;
      const length = Math.min(SEGMENT_BYTES, size - plainAt);
      return task({ name: 'AES-GCM', iv }, plainAt, HEADER + plainAt + segment * TAG, length);
    }),
  );
}

function place(segment: ArrayBuffer, into: Bytes, at: number): void {
  into.set(new Uint8Array(segment), at);
  release(segment);
}

/** The salt is new on every call, so sealing a part again, changed or not, never reuses a nonce. */
async function sealInto(out: Bytes, { key, index, plain }: PlainPart): Promise<void> {
  const salt = randomBytes(SALT);
  out[0] = FORMAT;
  out.set(salt, 1);
  const aes = await messageKey(key, salt, label('part', uint32(index)));
  await eachSegment(plain.length, async (gcm, plainAt, sealedAt, length) => {
    place(await crypto.subtle.encrypt(gcm, aes, plain.subarray(plainAt, plainAt + length)), out, sealedAt);
  });
}

async function seal(parts: PlainPart[]): Promise<SealedObject> {
  const used = sum(parts, (part) => sealedLength(part.plain.length));
  // A full part's size is already the same for everyone.
  const body = new Uint8Array(used === sealedLength(PART_BYTES) ? used : paddedLength(used));
  for (let at = used; at < body.length; at += 65536) crypto.getRandomValues(body.subarray(at, at + 65536));
  let end = 0;
  const placed = parts.map(async (part) => {
    const offset = end;
    end += sealedLength(part.plain.length);
    const [digest] = await Promise.all([sha256(part.plain), sealInto(body.subarray(offset), part)]);
    return { offset, digest };
  });
  return { body, parts: await Promise.all(placed) };
}

async function open(sealed: Bytes, { key, index, size, digest }: ExpectedPart): Promise<Bytes> {
  if (sealed.length < sealedLength(size)) throw new CofferError('truncated', 'The stored data is cut short.');
  const altered = (): never => {
    throw new CofferError('tampered', 'The stored data is damaged or was altered.');
  };
  // The record that lists this part is of our format, so any other first byte is damage.
  if (sealed[0] !== FORMAT) altered();
  const aes = await messageKey(key, sealed.subarray(1, HEADER), label('part', uint32(index)));
  // WebCrypto copies its input when it is called, and every call is made before the first result is placed.
  const plain = sealed.subarray(0, size);
  await eachSegment(size, async (gcm, plainAt, sealedAt, length) => {
    const segment = sealed.subarray(sealedAt, sealedAt + length + TAG);
    place(await crypto.subtle.decrypt(gcm, aes, segment).catch(altered), plain, plainAt);
  });
  // GCM does not stop someone who holds the key from sealing other content; the digest does.
  if (!equalBytes(await sha256(plain), digest)) {
    throw new CofferError('digest-mismatch', 'The stored data was replaced with other content.');
  }
  return plain;
}

/** Does the work on the calling thread, with WebCrypto. */
export const localCipher: PartCipher = { seal, open };

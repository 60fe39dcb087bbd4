import { CofferError } from '../../errors.ts';
import { der } from '../../pki/der.ts';
import { type Bytes, concat } from '../../util/bytes.ts';

export const garbled = (): CofferError => new CofferError('malformed', "The token's answer makes no sense.");

/** A PIV data object with a one-byte tag. */
export function tlv(tag: number, ...parts: (Uint8Array | readonly number[])[]): Bytes {
  const value = concat(parts.map((part) => Uint8Array.from(part)));
  return concat([der.header(tag, value.length), value]);
}

/** The value at a path of tags. A card's tags only look like BER's: one that claims to hold others often holds plain bytes. */
export function valueAt(bytes: Bytes | undefined, tag: number, ...deeper: number[]): Bytes | undefined {
  for (let at = 0; bytes && at < bytes.length;) {
    let found = bytes[at++]!;
    if ((found & 0x1f) === 0x1f) found = (found << 8) | bytes[at++]!;
    let length = bytes[at++] ?? NaN;
    if (length > 0x80)
      length = bytes.subarray(at, (at += length - 0x80)).reduce((sum, byte) => sum * 256 + byte, 0);
    if (!(at + length <= bytes.length)) throw garbled();
    const value = bytes.subarray(at, (at += length));
    if (found === tag) return deeper.length > 0 ? valueAt(value, deeper[0]!, ...deeper.slice(1)) : value;
  }
  return undefined;
}

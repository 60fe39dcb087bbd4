import { type Data, isRandomAccess, type RandomAccess, sourceOf } from '../content/source.ts';
import { CofferError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { type Bytes, concat } from '../util/bytes.ts';
import { formatBytes } from '../util/format.ts';
import { readAll, streamOf } from '../util/streams.ts';

const tooLarge = (what: string, most: number): CofferError =>
  new CofferError(
    'limit-exceeded',
    `${what} can be at most ${most / 2 ** 20} MiB (${formatBytes(most, 'en')}).`,
  );

/** All of `data`. Past `most`, the refusal comes before any of a file is read. */
export async function bytesOf(data: Data, what: string, most: number = LIMITS.documentBytes): Promise<Bytes> {
  const source = sourceOf(data);
  if (isRandomAccess(source)) {
    if (source.size > most) throw tooLarge(what, most);
    return data instanceof Uint8Array ? (data as Bytes) : source.read(0, source.size);
  }
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const piece of source) {
    if ((size += piece.length) > most) throw tooLarge(what, most);
    pieces.push(piece);
  }
  return concat(pieces);
}

/** `data` in a form that can be read more than once. A stream must be held in memory for that. */
export async function seekable(data: Data): Promise<RandomAccess> {
  const source = sourceOf(data);
  return isRandomAccess(source)
    ? source
    : (sourceOf(await bytesOf(source, 'Data that is given as a stream')) as RandomAccess);
}

/** A signed or encrypted file, which may be too large to hold. */
export interface Output {
  size: number;
  stream(): ReadableStream<Uint8Array>;
  bytes(): Promise<Bytes>;
}

export function outputOf(size: number, pieces: () => AsyncIterable<Uint8Array>): Output {
  return { size, stream: () => streamOf(pieces()), bytes: () => readAll(pieces()) };
}

export function heldOutput(...parts: Uint8Array[]): Output {
  return outputOf(
    parts.reduce((size, part) => size + part.length, 0),
    async function* () {
      // Copies, since a reader may take a piece's buffer away.
      for (const part of parts)
        for (let at = 0; at < part.length; at += 1 << 23)
          yield new Uint8Array(part.subarray(at, at + (1 << 23)));
    },
  );
}

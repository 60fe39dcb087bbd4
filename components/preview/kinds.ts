import { MiB } from '../../lib/limits.ts';
import type { ByteRange } from '../../lib/store/store.ts';
import type { Bytes } from '../../lib/util/bytes.ts';

export type PreviewKind = 'image' | 'pdf' | 'text' | 'markdown' | 'audio' | 'video';

/** A file to show: a stored one, or one in the inbox or behind a link. */
export interface Viewable {
  name: string;
  size: number;
  read(job: string, range?: ByteRange): Promise<Bytes>;
  download(): void;
  editor?: Editor;
}

/** Edits are kept in this browser as they are typed, so that locking or a crash loses none. */
export interface Editor {
  /** What was typed last time and neither saved nor discarded. */
  draft(): Promise<Bytes | undefined>;
  keep(bytes: Bytes): void;
  discard(): void;
  /** Stores a new version. */
  save(bytes: Bytes): Promise<void>;
}

/** All but sound and video is held in memory, so each kind has a size beyond which it is only downloaded. HTML counts as text. */
const KINDS: [RegExp, PreviewKind, most: number][] = [
  [/\.(jpe?g|png|gif|webp|avif|bmp)$/i, 'image', 64 * MiB],
  [/\.svg$/i, 'image', 8 * MiB],
  [/\.pdf$/i, 'pdf', 128 * MiB],
  [/\.(md|markdown)$/i, 'markdown', MiB / 2],
  [/\.(txt|csv|tsv|log|json|xml|html?|ya?ml|ini|toml|pem|srt)$/i, 'text', 2 * MiB],
  [/\.(mp3|m4a|wav|ogg|opus|flac|aac)$/i, 'audio', Infinity],
  [/\.(mp4|m4v|mov|webm|mkv|ogv)$/i, 'video', Infinity],
];

export const previewKind = ({ name, size }: { name: string; size: number }): PreviewKind | undefined =>
  KINDS.find(([pattern, , most]) => pattern.test(name) && size <= most)?.[1];

export const isText = (kind: PreviewKind | undefined): boolean => kind === 'text' || kind === 'markdown';

import { MiB } from '../../lib/limits.ts';

export type PreviewKind = 'image' | 'pdf' | 'text' | 'markdown' | 'audio' | 'video';

/** A preview is held in memory, so each kind has a size beyond which the file is only downloaded. HTML counts as text. */
const KINDS: [RegExp, PreviewKind, most: number][] = [
  [/\.(jpe?g|png|gif|webp|avif|bmp)$/i, 'image', 64 * MiB],
  [/\.svg$/i, 'image', 8 * MiB],
  [/\.pdf$/i, 'pdf', 128 * MiB],
  [/\.(md|markdown)$/i, 'markdown', MiB / 2],
  [/\.(txt|csv|tsv|log|json|xml|html?|ya?ml|ini|toml|pem|srt)$/i, 'text', 2 * MiB],
  [/\.(mp3|m4a|wav|ogg|opus|flac|aac)$/i, 'audio', 256 * MiB],
  [/\.(mp4|m4v|mov|webm)$/i, 'video', 256 * MiB],
];

export const previewKind = ({ name, size }: { name: string; size: number }): PreviewKind | undefined =>
  KINDS.find(([pattern, , most]) => pattern.test(name) && size <= most)?.[1];

export const isText = (kind: PreviewKind | undefined): boolean => kind === 'text' || kind === 'markdown';

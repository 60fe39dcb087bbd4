import { segmentsOf } from '../content/paths.ts';
import { compareText, ensure, sum } from '../util/collections.ts';
import type { Entry, FileEntry } from './entries.ts';
import type { Space } from './space.ts';

/** Text as people type it into a search box: with no case and no accents. */
export const searchable = (text: string): string =>
  text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(
      /[ßøłđıæœς]/g,
      (letter) => ({ ß: 'ss', ø: 'o', ł: 'l', đ: 'd', ı: 'i', æ: 'ae', œ: 'oe', ς: 'σ' })[letter]!,
    );

export interface SpaceUse {
  /** The latest versions in each top folder, largest first. Files at the top have the name `''`. */
  folders: { name: string; bytes: number }[];
  earlierVersions: number;
  trash: number;
}

/** Searches a space. Its list of names is made on first use, and again after a change. */
export class Finder {
  readonly #space: Space;
  #names: [name: string, entry: Entry][] | undefined;

  constructor(space: Space) {
    this.#space = space;
    space.subscribe(() => (this.#names = undefined));
  }

  get #all(): [string, Entry][] {
    return (this.#names ??= this.#space
      .list('', { recursive: true })
      .map((entry) => [searchable(entry.name), entry]));
  }

  get #files(): FileEntry[] {
    return this.#all.flatMap(([, entry]) => (entry.kind === 'file' ? entry : []));
  }

  /** What has every word of `query` in its name, names that start with the first word first. */
  search(query: string, most: number): { entries: Entry[]; total: number } {
    const words = searchable(query).split(/\s+/).filter(Boolean);
    const found =
      words.length === 0 ? [] : this.#all.filter(([name]) => words.every((word) => name.includes(word)));
    const ranked = [true, false].flatMap((leads) =>
      found.filter(([name]) => name.startsWith(words[0]!) === leads).slice(0, most),
    );
    return { entries: ranked.slice(0, most).map(([, entry]) => entry), total: found.length };
  }

  /** The files that were stored last. */
  recent(most: number): FileEntry[] {
    return this.#files.sort((a, b) => compareText(b.version, a.version)).slice(0, most);
  }

  use(): SpaceUse {
    const [files, folders] = [this.#files, new Map<string, { name: string; bytes: number }>()];
    for (const { path, size } of files) {
      const name = path.includes('/') ? segmentsOf(path)[0]! : '';
      ensure(folders, name, () => ({ name, bytes: 0 })).bytes += size;
    }
    return {
      folders: [...folders.values()].sort((a, b) => b.bytes - a.bytes),
      earlierVersions: sum(files, ({ path, versions }) =>
        versions > 1 ? sum(this.#space.versions(path).slice(1), ({ size }) => size) : 0,
      ),
      trash: sum(this.#space.trash(), ({ size }) => size),
    };
  }
}

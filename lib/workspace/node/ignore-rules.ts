// Reads the `.cofferignore` files of a root, which have the syntax of `.gitignore`, and says which paths they leave
// out. An ignored path is out of sight on both sides: it is neither transferred nor deleted.

import { existsSync, lstatSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { nameKey } from '../../content/paths.ts';
import { CofferError } from '../../errors.ts';
import { errno } from '../../store/node/disk.ts';
import { ensure } from '../../util/collections.ts';
import { decodeText } from '../../util/decode-text.ts';
import { isJunk } from './junk.ts';
import { unreadable } from './local-file.ts';
import { parentOf } from './sync/names.ts';

export const IGNORE_FILE = '.cofferignore';
/** Rules that never leave this computer, and that outrank the synced ones. */
export const LOCAL_IGNORE_FILE = '.cofferignore.local';

/** Whether a file of this name holds rules. */
export const isIgnoreFile = (name: string): boolean => name === IGNORE_FILE || name === LOCAL_IGNORE_FILE;

/** A file or folder that is about to be renamed or, with no `to`, removed. Both paths are relative to the root. */
export interface PendingMove {
  from: string;
  to?: string | undefined;
}

/** These mean that the folder itself is missing or closed, which a scan reports in its own way. */
const NO_FOLDER = ['ENOTDIR', 'EACCES', 'ENAMETOOLONG', 'ELOOP'];

/** Whether something other than a folder is at `path`. A link whose target is missing counts. */
function isPresent(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === false;
  } catch (cause) {
    if (NO_FOLDER.includes(errno(cause) ?? '')) return false;
    throw cause;
  }
}

/** A line becomes a regular expression, which has a largest size, and each `**` multiplies the ways that it can match. */
const LINE_CHARACTERS = 4096;
const MOST_DOUBLE_STARS = 4;

/** An ignore file may come from another member of a team, so no line may stop a run for ever. */
function checkLine(line: string, number: number, path: string): void {
  const doubleStars = line.split('/').filter((name) => /^\*{2,}$/.test(name)).length;
  if (line.length > LINE_CHARACTERS || doubleStars > MOST_DOUBLE_STARS)
    throw new CofferError(
      'limit-exceeded',
      `Line ${number} of ${path} cannot be used. A line can have ${LINE_CHARACTERS} characters, and "**" ${MOST_DOUBLE_STARS} times.`,
    );
}

/** The lines of an ignore file, if there is one. To go on without its rules would upload what they keep back. */
export function readLines(path: string): string[] | undefined {
  const what = `The ignore file ${path}`;
  let bytes: Uint8Array;
  try {
    if (!isPresent(path)) return undefined;
    // Reading a pipe would wait for ever.
    if (!statSync(path).isFile()) throw Object.assign(new Error('Not a file'), { code: 'EINVAL' });
    bytes = readFileSync(path);
  } catch (cause) {
    throw new CofferError('unreadable', `${what} cannot be used. ${unreadable(cause).message}`, { cause });
  }
  const text = decodeText(bytes, what);
  // `echo x >> FILE` in Windows PowerShell adds UTF-16 to a file of any encoding, and those lines would match nothing.
  if (text.includes('\0'))
    throw new CofferError('malformed', `${what} mixes text encodings. Save it as UTF-8.`);
  // Files that were joined into one have a byte-order mark at the start of each part.
  const lines = nameKey(text).split(/(?:\r\n|\r|\n)\uFEFF?/);
  for (const [index, line] of lines.entries()) if (!line.startsWith('#')) checkLine(line, index + 1, path);
  return lines;
}

/** The rules of one ignore file. */
class IgnoreFile {
  readonly #lines: readonly string[];
  /** How many names the path of its folder has. */
  readonly #depth: number;
  readonly #matchers = new Map<number, Ignore>();

  constructor(lines: readonly string[], depth: number) {
    this.#lines = lines;
    this.#depth = depth;
  }

  /** Whether the last line that matches the item at `names` ignores it. Undefined if no line matches. */
  verdict(names: readonly string[], isFolder: boolean): boolean | undefined {
    const below = names.slice(this.#depth);
    const { ignored, unignored } = this.#matcher(below.length).test(below.join('/') + (isFolder ? '/' : ''));
    return ignored || unignored ? ignored : undefined;
  }

  /**
   * The package ignores all that lies in a folder which this file ignores, but a deeper file may have brought that
   * folder back. So the matcher for paths of one length ends with lines that let every shorter folder through.
   */
  #matcher(length: number): Ignore {
    return ensure(this.#matchers, length, () => {
      const parents = Array.from({ length: length - 1 }, (_, index) => `!/${'*/'.repeat(index + 1)}`);
      return ignore({ ignorecase: false, allowRelativePaths: true }).add([...this.#lines, ...parents]);
    });
  }
}

/** What holds in one folder. */
interface FolderRules {
  isIgnored: boolean;
  /** Its own ignore file and those above it, the nearest first. */
  synced: IgnoreFile[];
  local: IgnoreFile[];
}

const isWithin = (path: string, top: string): boolean => nameKey(`${path}/`).startsWith(nameKey(`${top}/`));

/** Where the item that will be at `path` after the move lies now. There is none if the move leaves that path empty. */
function pathBefore({ from, to }: PendingMove, path: string): string | undefined {
  if (to !== undefined && isWithin(path, to))
    return [from, ...path.split('/').slice(to.split('/').length)].join('/');
  return isWithin(path, from) ? undefined : path;
}

/** The ignore rules of a root. Each file is read once, when it is first needed, so load them anew for each run. */
export class IgnoreRules {
  readonly #root: string;
  readonly #junk: boolean;
  readonly #after: PendingMove | undefined;
  readonly #folders = new Map<string, FolderRules>();

  private constructor(root: string, junk: boolean, after: PendingMove | undefined) {
    this.#root = root;
    this.#junk = junk;
    this.#after = after;
  }

  /**
   * With `junk`, the lock files and temporary files of other programs are ignored too, unless a `!` line names them.
   * With `after`, these are the rules that will hold once that move has been made.
   */
  static async load(
    root: string,
    { junk = false, after }: { junk?: boolean; after?: PendingMove } = {},
  ): Promise<IgnoreRules> {
    const rules = new IgnoreRules(root, junk, after);
    rules.#rulesIn('');
    return rules;
  }

  /**
   * Whether `path`, or a folder above it, is ignored. It need not exist on the disk. This throws `unreadable`,
   * `malformed` or `limit-exceeded` if an ignore file on the way cannot be used.
   */
  ignores(path: string, isFolder: boolean): boolean {
    if (path === '') return false;
    const { isIgnored, synced, local } = this.#rulesIn(parentOf(path));
    if (isIgnored) return true;
    const files = local.length > 0 ? [...local, ...synced] : synced;
    const names = files.length > 0 ? nameKey(path).split('/') : [];
    for (const file of files) {
      const verdict = file.verdict(names, isFolder);
      if (verdict !== undefined) return verdict;
    }
    return this.#junk && isJunk(path.slice(path.lastIndexOf('/') + 1), isFolder);
  }

  #rulesIn(folder: string): FolderRules {
    return ensure(this.#folders, folder, () => {
      if (this.ignores(folder, true)) return { isIgnored: true, synced: [], local: [] };
      const above = folder === '' ? undefined : this.#rulesIn(parentOf(folder));
      return {
        isIgnored: false,
        synced: this.#withFile(folder, IGNORE_FILE, above?.synced ?? []),
        local: this.#withFile(folder, LOCAL_IGNORE_FILE, above?.local ?? []),
      };
    });
  }

  /** Puts the folder's ignore file of that name, if it has one, in front of those `above`. */
  #withFile(folder: string, name: string, above: IgnoreFile[]): IgnoreFile[] {
    const wanted = folder === '' ? name : `${folder}/${name}`;
    const path = this.#after ? pathBefore(this.#after, wanted) : wanted;
    const lines = path && readLines(join(this.#onDisk(parentOf(path)), basename(path)));
    const depth = folder === '' ? 0 : folder.split('/').length;
    return lines ? [new IgnoreFile(lines, depth), ...above] : above;
  }

  /** The full path of a folder. A stored path may be in another Unicode form than the disk has it. */
  #onDisk(folder: string): string {
    if (folder.normalize('NFD') === nameKey(folder)) return join(this.#root, folder);
    let full = this.#root;
    for (const name of folder.split('/')) {
      const forms = [name, nameKey(name), name.normalize('NFD')].map((form) => join(full, form));
      full = forms.find((form) => existsSync(form)) ?? forms[0]!;
    }
    return full;
  }
}

import { nameKey, segmentsOf } from '../content/paths.ts';

/** Sends the files that fit `pattern` to the storage of that name. The empty pattern is the default. */
export interface Route {
  pattern: string;
  storage: string;
}

export const tidyPattern = (pattern: string): string => segmentsOf(pattern.trim()).join('/');

/** A folder takes all below it. `*` and `?` stay within a name, and `**` does not; a lone name with either fits at any depth. */
function fits(pattern: string, path: string): boolean {
  const source = nameKey(pattern).replace(/\*\*\/|\*+|[^\w/]/gu, (found) =>
    found === '**/'
      ? '(?:.*/)?'
      : found === '*'
        ? '[^/]*'
        : found.startsWith('*')
          ? '.*'
          : found === '?'
            ? '[^/]'
            : `\\u{${found.codePointAt(0)!.toString(16)}}`,
  );
  const anywhere = /[*?]/.test(pattern) && !pattern.includes('/');
  return (
    pattern === '' || new RegExp(`${anywhere ? '(?:^|/)' : '^'}${source}(?:/|$)`, 'isu').test(nameKey(path))
  );
}

const weight = ({ pattern }: Route): number => pattern.replace(/[*?]/g, '').length + Number(pattern !== '');

/** The most specific first, which is the one with the most characters that are not wildcards. */
export const inOrder = <T extends Route>(routes: T[]): T[] =>
  routes.toSorted((a, b) => weight(b) - weight(a) || (a.pattern < b.pattern ? -1 : 1));

export const routeFor = <T extends Route>(ordered: readonly T[], path: string): T | undefined =>
  ordered.find(({ pattern }) => fits(pattern, path));

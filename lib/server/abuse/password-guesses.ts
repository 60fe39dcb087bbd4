// Limits wrong passwords. They are counted in the store, so that the limit holds across instances. While the store is
// full they are counted in memory, so that people can still sign in and guessing still stays limited.

import { ignoring } from '../../errors.ts';
import type { Guards } from '../../host/handler.ts';
import { MINUTE } from '../../limits.ts';
import { listAll, type Store } from '../../store/store.ts';
import { RecentMap } from '../../util/collections.ts';
import type { Rate } from './rates.ts';
import { enforceRateLimit, tooManyAttempts } from './stored-limit.ts';

/** The wrong passwords that are allowed for one profile or one link. A right one does not count. */
const GUESSES: Rate = { most: 10, window: 15 * MINUTE };
const REFUSAL = 'Too many wrong passwords.';

/** One guess, whether the store or the memory has it. */
interface Mark {
  modified: number;
}

const isRecent = ({ modified }: Mark): boolean => Date.now() - modified < GUESSES.window;

function refuseIfUsedUp(marks: readonly Mark[]): void {
  if (marks.length < GUESSES.most) return;
  const oldest = Math.min(...marks.map(({ modified }) => modified));
  throw tooManyAttempts(REFUSAL, oldest + GUESSES.window - Date.now());
}

/** Makes the `limitGuesses` of a server's guards. */
export function guessLimiter(store: Store): Guards['limitGuesses'] {
  const unstored = new RecentMap<string, Set<Mark>>(50_000);

  function unstoredMarks(prefix: string): Mark[] {
    const marks = unstored.get(prefix) ?? new Set();
    for (const mark of marks) if (!isRecent(mark)) marks.delete(mark);
    return [...marks];
  }

  /** Counts one guess, and returns the function that takes it off again. */
  async function count(prefix: string): Promise<() => unknown> {
    const earlier = unstoredMarks(prefix);
    refuseIfUsedUp(earlier);
    const rate = { ...GUESSES, most: GUESSES.most - earlier.length };
    const key = await enforceRateLimit(store, prefix, rate, REFUSAL).catch(ignoring('disk-full'));
    if (key) return () => store.delete([key]);

    const stored = (await listAll(store, prefix)).filter(isRecent);
    // Nothing is awaited between the check and the new mark, so guesses that arrive together cannot all pass.
    refuseIfUsedUp([...stored, ...unstoredMarks(prefix)]);
    const mark = { modified: Date.now() };
    const marks = unstored.ensure(prefix, () => new Set()).add(mark);
    return () => marks.delete(mark);
  }

  return async (prefix, guess) => {
    const takeOff = await count(prefix);
    const result = await guess();
    // Only its own mark: where many people share a password, one's success must not give a guesser new attempts.
    await takeOff();
    return result;
  };
}

import { CofferError } from '../errors.ts';
import { plural } from '../util/format.ts';

/** Called just before each use of a key. What it returns is tried once, and is not kept. */
export type AskPin = (question: { token: string; triesLeft: number | undefined }) => Promise<string>;

export const wrongPin = (triesLeft?: number): CofferError =>
  new CofferError(
    'wrong-pin',
    `That is not the token's PIN.${triesLeft === undefined ? '' : ` ${plural(triesLeft, 'attempt')} left before it is blocked.`}`,
  );

export const pinBlocked = (): CofferError =>
  new CofferError(
    'pin-blocked',
    "The token's PIN is blocked after too many wrong attempts. Its PUK or officer PIN can unblock it, in the maker's own program.",
  );

export const tokenAbsent = (cause?: unknown): CofferError =>
  new CofferError('token-absent', 'The token is not there. Plug it in and try again.', { cause });

export const tokenFull = (): CofferError => new CofferError('token-full', 'The token has no room for this.');

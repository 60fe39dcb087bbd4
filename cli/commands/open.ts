import { CofferError } from '../../lib/errors.ts';
import type { Registration } from '../../lib/profile/entrance.ts';
import type { Skipped } from '../../lib/space/writer.ts';
import { findRoot, type Location, PROFILE_FILE } from '../../lib/workspace/node/profile-file.ts';
import { cofferAt, settled, settleIn, Workspace } from '../../lib/workspace/node/workspace.ts';
import type { Context } from '../command.ts';
import { EXIT, UsageError } from '../output.ts';

const { env } = process;

export const phraseLines = (phrase: string): string[] => [
  'Recovery phrase (shown only now; keep it somewhere safe):',
  '',
  `  ${phrase}`,
  '',
];

export const ONLY_KEY = [
  `Warning: ${PROFILE_FILE} is the only key to this profile. If you lose that file, you lose the data.`,
  'For a second way in, run "coffer password" or "coffer phrase".',
];

export function chosenLocation(flags: Location): Location {
  if (flags.server && flags.store) throw new UsageError('Give --server or --store, not both.');
  const location =
    flags.server || flags.store ? flags : { server: env.COFFER_SERVER, store: env.COFFER_STORE };
  if (!location.server && !location.store)
    throw new UsageError('Say where the profile lives, with --server URL or --store STORE.');
  return settled(location);
}

/** Makes a profile and its file in the working folder. Returns nothing if another command got there first. */
export async function createProfile(
  location: Location,
  registration: Registration,
): Promise<{ profile: string; phrase: string | undefined } | undefined> {
  const { session, phrase } = await (await cofferAt(location, env)).register(registration);
  let saved = false;
  try {
    saved = await settleIn(process.cwd(), location, session, env);
  } finally {
    if (!saved) await session.deleteProfile();
  }
  return saved ? { profile: session.id, phrase } : undefined;
}

/** The workspace that the working folder is in, with its index up to date unless `sync` is false. */
export async function openWorkspace({ out }: Context, { sync = true } = {}): Promise<Workspace> {
  let root = await findRoot(process.cwd());
  if (!root) {
    if (!env.COFFER_SERVER && !env.COFFER_STORE) {
      throw new CofferError(
        'unknown-profile',
        `There is no ${PROFILE_FILE} in this folder or above it. Run "coffer init" or "coffer login" first.`,
      );
    }
    root = process.cwd();
    const made = await createProfile(chosenLocation({}), {});
    if (made)
      out.note([
        `Created the profile ${made.profile}, with its key in ${root}/${PROFILE_FILE}.`,
        ...ONLY_KEY,
      ]);
  }
  const workspace = await Workspace.open(root, process.cwd(), env);
  if (sync) {
    const { files } = workspace.session;
    await files.sync().catch((error: CofferError) => {
      if (error.code !== 'rolled-back') throw error;
      throw new CofferError(error.code, `${error.message} See "coffer check --repair".`, { cause: error });
    });
    out.note(files.problems.map(({ message }) => `Warning: ${message}`));
  }
  return workspace;
}

/** Prints what was left out, and returns it for the JSON result. Links and devices alone do not fail a command. */
export function reportSkipped(
  { out }: Context,
  skipped: readonly Skipped[],
  shown: (path: string) => string,
): { skipped?: unknown[] } {
  out.note(skipped.map(({ path, error }) => `Skipped ${shown(path)}: ${error.message}`));
  if (skipped.some(({ error }) => error.code !== 'not-stored')) process.exitCode = EXIT.failed;
  return skipped.length === 0
    ? {}
    : { skipped: skipped.map(({ path, error }) => ({ path: shown(path), ...error.toJSON() })) };
}

/** A command that did nothing because no path matched is a plain error. */
export function failIfNothingMatched(skipped: readonly Skipped[], patterns: readonly string[]): void {
  const unmatched = skipped.filter(({ error }) => error.code === 'not-found');
  if (unmatched.length >= patterns.length) throw unmatched[0]!.error;
}

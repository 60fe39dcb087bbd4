import { existsSync } from 'node:fs';
import type { Coffer } from '../../lib/coffer.ts';
import { CofferError } from '../../lib/errors.ts';
import { findByPhrase } from '../../lib/profile/find-by-phrase.ts';
import { openStore } from '../../lib/store/node/open.ts';
import type { Session } from '../../lib/session.ts';
import { decodeText } from '../../lib/util/decode-text.ts';
import { formatBytes } from '../../lib/util/format.ts';
import { readAll } from '../../lib/util/streams.ts';
import { type Location, PROFILE_FILE } from '../../lib/workspace/node/profile-file.ts';
import { cofferAt, settleIn } from '../../lib/workspace/node/workspace.ts';
import type { Context } from '../command.ts';
import { table, UsageError } from '../output.ts';
import { confirm, interactive, newSecret, secret } from '../prompt.ts';
import { chosenLocation, createProfile, ONLY_KEY, openWorkspace, phraseLines } from './open.ts';

const { env } = process;

export function occupied(): CofferError {
  return new CofferError(
    'already-exists',
    `This folder has a ${PROFILE_FILE} already. It may be the only key to a profile, so it was left alone.`,
  );
}

/** The location that the flags name, once it is clear that this folder is free. */
export function freshStart(flags: Location): Location {
  const location = chosenLocation({ server: flags.server, store: flags.store });
  if (existsSync(PROFILE_FILE)) throw occupied();
  return location;
}

export async function init(
  { out }: Context,
  flags: Location & { name?: string; phrase?: boolean; invite?: string },
): Promise<void> {
  const location = freshStart(flags);
  const offer = interactive() && !out.json && !env.COFFER_PASSWORD;
  let password = env.COFFER_PASSWORD || undefined;
  if (offer && (await confirm('Set a password, to sign in from other devices?')))
    password = await newSecret('COFFER_PASSWORD', 'Password');
  const recovery =
    flags.phrase || password !== undefined || (offer && (await confirm('Make a recovery phrase?')));

  const made = await createProfile(location, { name: flags.name, password, recovery, invite: flags.invite });
  if (!made) throw occupied();
  out.result(made, [
    `Created the profile ${flags.name ? `${flags.name} (${made.profile})` : made.profile}.`,
    ...(made.phrase ? phraseLines(made.phrase) : []),
  ]);
  if (!recovery) out.note(ONLY_KEY);
}

export async function join(
  { out }: Context,
  location: Location,
  enter: (coffer: Coffer) => Promise<Session>,
): Promise<void> {
  const session = await enter(await cofferAt(location, env));
  if (!(await settleIn(process.cwd(), location, session, env))) throw occupied();
  out.result(
    { profile: session.id },
    `This folder now stands for the profile ${session.name ?? session.id}. "coffer get ." downloads its files.`,
  );
}

export function login(context: Context, name: string, flags: Location): Promise<void> {
  return join(context, freshStart(flags), async (coffer) =>
    coffer.signIn(name, await secret('COFFER_PASSWORD', 'Password'), { sync: false }),
  );
}

async function readPhrase(): Promise<string> {
  if (env.COFFER_RECOVERY_PHRASE !== undefined || interactive())
    return secret('COFFER_RECOVERY_PHRASE', 'Recovery phrase');
  if (env.COFFER_PASSWORD?.trim().split(/\s+/).length === 12) return env.COFFER_PASSWORD;
  return decodeText(await readAll(process.stdin)) || secret('COFFER_RECOVERY_PHRASE', 'Recovery phrase');
}

export async function recover(context: Context, name: string | undefined, flags: Location): Promise<void> {
  const location = freshStart(flags);
  if (name === undefined && !location.store)
    throw new UsageError("With a server, give the profile's name or id.");
  await join(context, location, async (coffer) => {
    const words = await readPhrase();
    return coffer.recover(name ?? (await findByPhrase(await openStore(location.store!, env), words)), words, {
      sync: false,
    });
  });
  context.out.note('To choose a new password, run "coffer password".');
}

export async function password(context: Context): Promise<void> {
  const { session } = await openWorkspace(context, { sync: false });
  await session.access.setPassword(await newSecret('COFFER_PASSWORD', 'New password'));
  context.out.result(
    { profile: session.id },
    `The password is set. Sign in elsewhere as ${session.name ?? session.id}.`,
  );
}

export async function phrase(context: Context): Promise<void> {
  const { session } = await openWorkspace(context, { sync: false });
  const words = await session.access.newRecoveryPhrase();
  context.out.result({ profile: session.id, phrase: words }, [
    ...phraseLines(words),
    `Use it with: coffer recover ${session.name ?? session.id}`,
  ]);
}

export async function status(context: Context): Promise<void> {
  const { session, root, location } = await openWorkspace(context, { sync: false });
  const { used, quota } = await session.usage();
  context.out.result(
    { profile: session.id, name: session.name, root, ...location, used, quota },
    table([
      ['Profile', session.name ? `${session.name} (${session.id})` : session.id],
      ['Folder', root],
      location.server ? ['Server', location.server] : ['Store', location.store!],
      ['Used', formatBytes(used) + (quota ? ` of ${formatBytes(quota)}` : '')],
    ]),
  );
}

// A team's root secrets. Each is sealed to every member's inbox key, and comes with all the earlier ones.
//
// The log cannot check what is sealed, so a member could hand others something useless. A device therefore tries all
// of its grants, and takes only what matches the log's check. A secret that it cannot get costs it only the records
// under that secret, and it starts a new epoch before it writes.

import { openBox, sealBox } from '../crypto/box.ts';
import { derive } from '../crypto/derive.ts';
import { hasCode, ignoring, isDamage } from '../errors.ts';
import { heldEnvelopeKey, isHeld, sealToInbox } from '../profile/held-envelope.ts';
import type { ProfileLog } from '../profile/log.ts';
import { lostRoots } from '../profile/lost-roots.ts';
import type { Profile } from '../profile/profile.ts';
import { inboxKey } from '../profile/roots.ts';
import { type Bytes, concat, equalBytes, utf8 } from '../util/bytes.ts';
import type { TeamEntry, TeamLog } from './log.ts';

/** By epoch. An epoch whose secret this device could not open has none. */
export type TeamRoots = ReadonlyMap<number, Bytes>;

const ROOT_BYTES = 32;
const WHAT = "The team's key";

/** The public value by which the log commits to a root secret. */
export const teamRootCheck = (root: Bytes): Promise<Bytes> => derive(root, 'team-root-check');

/**
 * Seals `root` to a member, in the entry that follows `previous`. That hash is bound in, so that a grant cannot be copied
 * into another team, whose members would then be passed the secret. `mostSlots` bounds the size of a held grant.
 */
export async function sealGrant(
  member: ProfileLog,
  root: Bytes,
  previous: string | undefined,
  mostSlots: number,
): Promise<{ epoch: number; sealed: Bytes }> {
  const options = { purpose: 'team-grant', scope: `${previous ?? ''}/`, mostSlots } as const;
  const grant = await sealToInbox(member, root, options).catch(ignoring('malformed'));
  // A member whose public key is not valid gets an empty grant. Otherwise nobody could start an epoch.
  return grant ?? { epoch: member.epochs.length - 1, sealed: new Uint8Array(0) };
}

/** All secrets before `epoch` in one box under its own, with zeros for any that the writer lacks. */
export function sealHistory(roots: TeamRoots, epoch: number): Promise<Bytes> {
  const earlier = Array.from({ length: epoch }, (_, each) => roots.get(each) ?? new Uint8Array(ROOT_BYTES));
  return sealBox(roots.get(epoch)!, 'team-history', String(epoch), concat(earlier));
}

/** The team's name in a box under `root`. */
export const sealName = (root: Bytes, name: string): Promise<Bytes> =>
  sealBox(root, 'team-name', '', utf8(name));

function skipUnusable(error: unknown): undefined {
  if (isDamage(error) || hasCode(error, 'wrong-key', 'newer-format')) return undefined;
  throw error;
}

/** The team's latest name, as it was stored. There is none if this device cannot open it. */
export async function openName(log: TeamLog, roots: TeamRoots): Promise<string | undefined> {
  const { body, epoch } = log.entries.findLast((entry) => entry.body.name)!;
  const root = roots.get(epoch);
  const name = root && (await openBox(root, 'team-name', '', body.name!, WHAT).catch(skipUnusable));
  // Anyone can send an invitation, so bytes that are not UTF-8 must not be an error.
  const text = name && new TextDecoder().decode(name);
  return text?.includes('\ufffd') ? undefined : text;
}

/** The grant that `entry` has for `profile`, if any. */
export function grantIn(entry: TeamEntry, profile: string): { epoch: number; sealed: Bytes } | undefined {
  const index = entry.body.grants.findIndex((grant) => grant.profile === profile);
  return index === -1 ? undefined : { epoch: entry.body.grants[index]!.epoch, sealed: entry.sealed[index]! };
}

/** Gives a profile's root secret of an epoch, if it has one. */
type RootOf = (epoch: number) => Bytes | undefined;

async function openGrant(profile: Profile, entry: TeamEntry, rootOf: RootOf): Promise<Bytes | undefined> {
  const grant = grantIn(entry, profile.id);
  if (!grant) return undefined;
  const context = `${entry.body.previous ?? ''}/${profile.id}/${grant.epoch}`;
  if (isHeld(grant.sealed))
    return heldEnvelopeKey(profile.slot).open('team-grant', context, grant.sealed, WHAT);
  const root = rootOf(grant.epoch);
  return root && (await inboxKey(root)).open('team-grant', context, grant.sealed, WHAT);
}

/** The secrets in `known`, and whatever more the entries from number `from` on give this profile. */
export async function openTeamRoots(
  log: TeamLog,
  profile: Profile,
  known: TeamRoots,
  from: number,
): Promise<TeamRoots> {
  let roots = await openGrants(log, profile, known, from, (epoch) => profile.root(epoch));
  for (const side of roots.size < log.epochs.length ? await lostRoots(profile) : [])
    roots = await openGrants(log, profile, roots, from, (epoch) => side[epoch]);
  return roots;
}

/** Does that with the root secrets of one side of the profile's log. */
async function openGrants(
  log: TeamLog,
  profile: Profile,
  known: TeamRoots,
  from: number,
  rootOf: RootOf,
): Promise<TeamRoots> {
  const roots = new Map(known);
  const take = async (epoch: number, root: Bytes | undefined): Promise<void> => {
    if (roots.has(epoch) || root?.length !== ROOT_BYTES) return;
    if (equalBytes(await teamRootCheck(root), log.epochs[epoch]!.check)) roots.set(epoch, root);
  };
  // Newest first: in an honest log, the first grant that is tried opens everything.
  for (const entry of log.entries.slice(from).reverse()) {
    if (roots.size === log.epochs.length) break;
    const { epoch, body } = entry;
    if (!roots.has(epoch)) await take(epoch, await openGrant(profile, entry, rootOf).catch(skipUnusable));
    for (const given of profile.slot.readingTeamRoots ?? []) await take(epoch, given.slice());
    const root = roots.get(epoch);
    if (!root || !body.history) continue;
    const history = await openBox(root, 'team-history', String(epoch), body.history, WHAT).catch(
      skipUnusable,
    );
    for (let earlier = 0; history && earlier < epoch; earlier++)
      await take(earlier, history.slice(earlier * ROOT_BYTES, (earlier + 1) * ROOT_BYTES));
  }
  return roots;
}

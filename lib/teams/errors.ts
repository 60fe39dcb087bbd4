// The errors that several parts of the teams' code raise.

import { CofferError } from '../errors.ts';
import { type Role, TEAM_LOG } from './entry.ts';

/** An outsider gets this too, so that nobody can find out which teams exist. */
export const unknownTeam = (): CofferError =>
  new CofferError('unknown-team', 'This team does not exist here. It may have been deleted.');

/** For someone who has left, was removed, or has not yet accepted. */
export const notAMember = (): CofferError =>
  new CofferError('not-a-member', 'You are not a member of this team.');

/** For a change that would leave the team with no admin. */
export const lastAdmin = (): CofferError =>
  new CofferError(
    'last-admin',
    'A team must always have an admin. Make someone else an admin first, or delete the team.',
  );

/** For a profile's log that lacks a removal which the team's log has recorded. */
export const keysRolledBack = (): CofferError =>
  new CofferError(
    'rolled-back',
    "The store shows a member's keys from before one of their devices was removed. It was restored from a backup, or tampered with. That member must repair their profile, or remove the device again.",
  );

/** For a device that cannot repair, because the team's copy of its profile's log does not have it as live. */
export const otherOwnKeys = (): CofferError =>
  new CofferError(
    'rolled-back',
    'This team knows other keys of yours than the restored store does. Repair on a device that has saved a change in it, or ask an admin to remove you and invite you again.',
  );

/** For a member whose role is below `least`. */
export const needsRole = (least: Role): CofferError =>
  least === 'admin'
    ? new CofferError('forbidden', 'Only an admin of the team can do this.')
    : new CofferError('forbidden', "You can read this team's files, but not change them.");

/** Fails with `tampered` unless `condition` holds. No honest client writes an entry that breaks one of these rules. */
export function requireValid(condition: unknown, fault: string): asserts condition {
  if (!condition) throw new CofferError('tampered', `${TEAM_LOG} is not valid: ${fault}.`);
}

// Fills the limits of teams quickly. The entries are real, but their writers skip the reading that a device does first.

import { hashId } from '../../lib/crypto/hash.ts';
import { randomId } from '../../lib/crypto/random.ts';
import { layout } from '../../lib/store/layout.ts';
import { plainRecord } from '../../lib/store/plain-record.ts';
import { teamApi } from '../../lib/teams/api.ts';
import { encodeEntry } from '../../lib/teams/entry.ts';
import { writeTeamEntry } from '../../lib/teams/entry-writer.ts';
import { EMPTY_LOG, extendTeamLog } from '../../lib/teams/log.ts';
import { newProfile } from './helpers.ts';

async function entryAfter(log, profile, change, roots = new Map()) {
  return (await writeTeamEntry({ log, roots, profile, recordsBy: async () => ({}) }, change)).stored;
}

/** The input of `team/append` that makes a team. Unlike `teams.create`, it does not read the names of all the others. */
export async function teamCreation({ profile }, name) {
  const { entry } = await entryAfter(EMPTY_LOG, profile, { action: { kind: 'create' }, name });
  return { team: await hashId(entry), index: 0, entry };
}

/** Makes `count` teams, and returns their ids. */
export async function addTeams(session, count) {
  const ids = [];
  for (let number = 0; number < count; number++) {
    const creation = await teamCreation(session, `Team ${number}`);
    await session.profile.call(teamApi.append, creation);
    ids.push(creation.team);
  }
  return ids;
}

/** Has `count` new profiles join a new team. Their entries go straight into the store, and whoever reads them verifies them. */
export async function addMembers({ owner }, count, store) {
  const roots = new Map([[0, owner.root(0)]]);
  let { log } = owner;
  async function append(author, change) {
    const stored = await entryAfter(log, author, change, roots);
    const position = layout.teamLogEntry(log.id, log.entries.length);
    await store.put(`${position}won-${randomId()}`, plainRecord(stored));
    log = await extendTeamLog(log.id, log, stored);
  }
  for (let number = 0; number < count; number++) {
    const { profile } = (await newProfile({ store, name: `member${number}` })).session;
    const action = { kind: 'invite', profile: profile.id, role: 'writer' };
    await append(owner.profile, { action, logs: [profile.log] });
    await append(profile, { action: { kind: 'accept' } });
    await store.put(layout.joinedTeams(profile.id) + log.id, new Uint8Array(0));
  }
}

/** The input of `team/append` for an invitation that goes past the client's own check of the team's size. */
export async function uncheckedInvitation({ owner }, invitee) {
  await owner.refresh();
  const { log, profile } = owner;
  const body = {
    previous: log.entries.at(-1).hash,
    by: { profile: profile.id, slot: profile.slot.id },
    time: Date.now(),
    action: { kind: 'invite', profile: invitee, role: 'reader' },
    pins: [],
    accept: {},
    grants: [],
  };
  return {
    team: log.id,
    index: log.entries.length,
    entry: await encodeEntry(body, [], profile.slot.signing),
  };
}

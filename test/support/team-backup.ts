import { expect } from 'vitest';
import { createCoffer, MemoryStore } from '../../lib/index.ts';
import { startApi } from './api.ts';
import { backUp } from './clock.ts';
import { noise, pathsOf } from './helpers.ts';
import { newTeam } from './teams.ts';

/** Ann's team with one file, and a backup of it. `fresh` opens it as a device does that has seen nothing. */
export async function backedUp(served, roles) {
  const clock = { time: Date.now() };
  const now = () => clock.time;
  const raw = new MemoryStore(now);
  const place = { now, ...(served ? { server: (await startApi({ store: raw, now })).url } : { store: raw }) };
  const people = await newTeam(roles, place);
  await people.ann.team.files.write('old', 'old');
  async function fresh({ session, phrase }, name = 'Legal') {
    const team = await (await createCoffer(place).recover(session.id, phrase)).teams.open(name);
    await team.files.sync();
    return team;
  }
  return { ...people, raw, place, clock, fresh, restore: await backUp(raw) };
}

/** Repairs a person's profile, and gives what that did in their first team. */
export const repair = async ({ session }, options) => (await session.upkeep.repair(options)).teams?.[0];

export const rolesIn = async (team) => (await team.members()).map(({ name, role }) => `${name} ${role}`);

export async function expectAllToSee(teams, paths) {
  for (const { files } of teams) {
    await files.sync();
    expect([pathsOf(files), files.problems]).toEqual([paths, []]);
  }
}

/** Restores the store to before `admin` removed `member` and then moved the file "kept" to a new pack. */
export async function loseRepackingAndRemoval({ team }, member, raw) {
  await team.files.writeMany([
    { path: 'kept', data: 'kept' },
    { path: 'large', data: noise(90_000) },
  ]);
  await team.files.remove('large', { permanent: true });
  const restore = await backUp(raw);
  await team.remove(member);
  await team.upkeep.collect();
  await restore();
}

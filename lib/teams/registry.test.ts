// How often the store's side of teams verifies a log.

import { expect, test } from 'vitest';
import { intercept, newProfile } from '../../test/support/helpers.ts';
import { addTeams } from '../../test/support/many-teams.ts';
import { newTeam } from '../../test/support/teams.ts';
import { LIMITS } from '../limits.ts';
import { TeamRegistry } from './registry.ts';

/** A registry that has seen nothing yet, and the keys that it fetches. */
function watchedRegistry(store) {
  const fetched = [];
  const watched = intercept(store, (method, [key], proceed) => {
    if (method === 'get') fetched.push(key);
    return proceed();
  });
  return { registry: new TeamRegistry(watched), fetched };
}

test('members who all come back after a restart have the log verified once', async () => {
  const { store, id } = await newTeam({ bea: 'writer' });
  const { registry, fetched } = watchedRegistry(store);
  const logs = await Promise.all(Array.from({ length: 5 }, () => registry.find(id)));
  expect(logs.map(({ entries }) => entries.length)).toEqual([3, 3, 3, 3, 3]);
  expect(fetched).toHaveLength(3);
});

test('a request that waited for the first reading still sees what was added before it came', async () => {
  const { store, id, ann } = await newTeam();
  let later;
  const slow = intercept(store, async (method, _args, proceed) => {
    if (method === 'get' && !later) {
      await ann.team.rename('Tax');
      later = registry.find(id);
    }
    return proceed();
  });
  const registry = new TeamRegistry(slow);
  expect((await registry.find(id)).entries).toHaveLength(1);
  expect((await later).entries).toHaveLength(2);
});

test('one profile that lists all its teams does not push another team out of memory', async () => {
  const { store, id } = await newTeam();
  const { session } = await newProfile({ store });
  const teams = await addTeams(session, LIMITS.teams);
  const { registry } = watchedRegistry(store);
  for (const team of [id, ...teams]) await registry.find(team);
  expect(registry.hasSeen(id)).toBe(true);
});

import { afterEach, expect, test, vi } from 'vitest';
import { newProfile } from '../../test/support/helpers.ts';
import { createCoffer, MemoryStore } from '../index.ts';
import { openNote } from '../profile/device-note.ts';
import { layout } from '../store/layout.ts';
import { deleteBelow, listAll } from '../store/store.ts';
import { cachedLogPrefix, cachedTeamLog } from './log-reader.ts';

const RENAMES = 20;

afterEach(() => vi.restoreAllMocks());

/** A team with a long log, on a device that has started once since. `start` opens it as a new process would. */
async function longLog() {
  const store = new MemoryStore();
  const cache = new MemoryStore();
  const { session } = await newProfile({ name: 'ann', store, cache });
  const key = await session.access.remember('laptop');
  const team = await session.teams.create('Legal');
  for (let count = 0; count < RENAMES; count++) await team.rename(`Legal ${count}`);
  async function start(onUnlocked) {
    const { teams } = await createCoffer({ store, cache }).open(key);
    onUnlocked?.();
    const opened = await teams.open(team.id);
    await opened.files.sync();
    return opened;
  }
  await start();
  return { store, cache, session, team, start };
}

test('a new start checks only the entries that are new, and ends with the same log', async () => {
  const { session, team, start } = await longLog();
  await team.rename('Tax');
  expect(await cachedTeamLog(session.profile, team.id)).toEqual(team.owner.log);
  const verify = vi.spyOn(crypto.subtle, 'verify');
  const opened = await start(() => verify.mockClear());
  expect(verify.mock.calls.length).toBeLessThan(5);
  expect(opened.name).toBe('Tax');
  expect(opened.owner.log).toEqual(team.owner.log);
  await opened.files.write('a', 'text');
});

test("a saved log holds each sealed secret once, since those are most of a large team's log", async () => {
  const { cache, session, team } = await longLog();
  const [{ key }] = await listAll(cache, `${layout.localTeam(session.id, team.id)}verified-log/`);
  const saved = Buffer.from(await openNote(session.profile, key, await cache.get(key)));
  const [secret] = team.owner.log.entries[0].sealed;
  expect(saved.includes(secret)).toBe(true);
  expect(saved.lastIndexOf(secret)).toBe(saved.indexOf(secret));
});

test('a saved log is passed over if it is damaged, or if the entries beside it were taken back', async () => {
  const { cache, session, team } = await longLog();
  const [saved] = await listAll(cache, `${layout.localTeam(session.id, team.id)}verified-log/`);
  await cache.put(saved.key, new Uint8Array(100));
  expect(await cachedTeamLog(session.profile, team.id)).toEqual(team.owner.log);
  await cache.delete([(await listAll(cache, cachedLogPrefix(session.id, team.id))).at(-1).key]);
  expect((await cachedTeamLog(session.profile, team.id)).entries).toHaveLength(RENAMES);
});

test('a saved log hides neither a damaged entry from a check, nor a store that went back in time', async () => {
  const { store, team, start } = await longLog();
  const [entry] = await listAll(store, layout.teamLogEntry(team.id, 3));
  const original = await store.get(entry.key);
  await store.put(entry.key, original.slice(0, -9));
  expect((await (await start()).upkeep.check()).damaged).toHaveLength(1);
  await store.put(entry.key, original);
  await deleteBelow(store, layout.teamLogEntry(team.id, RENAMES));
  await expect(start()).rejects.toMatchObject({ code: 'rolled-back' });
});

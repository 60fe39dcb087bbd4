// What a restore, or a store that pretends to one, must not undo in a team: the removal of a device, what a member's
// other devices have seen, and files that only a removed admin's records hold.

import { describe, expect, test } from 'vitest';
import { createCoffer } from '../../lib/index.ts';
import { setQuota } from '../../lib/server/admin/rules.ts';
import { openTeamRoots } from '../../lib/teams/roots.ts';
import { describeRepair } from '../../lib/upkeep/describe-repair.ts';
import { backUp } from '../support/clock.ts';
import { codeOf, keysIn, newProfile, noise, pathsOf } from '../support/helpers.ts';
import { expectAllToShow } from '../support/rogue.ts';
import {
  backedUp,
  expectAllToSee,
  loseRepackingAndRemoval,
  repair,
  rolesIn,
} from '../support/team-backup.ts';

/** One of `victim`'s devices was removed after the backup, and everyone saw that. The restore has let its thief back in. */
async function withThief(served, roles, victim) {
  const world = await backedUp(served, roles);
  await newProfile({ name: 'pal', ...world.place });
  const stolen = await world[victim].device();
  await (await stolen.teams.open('Legal')).files.write('before', 'x');
  const restore = await backUp(world.raw);
  await world[victim].session.access.revoke(stolen.profile.slot.id);
  for (const name of ['ann', ...Object.keys(roles)]) await world[name].team.files.sync();
  await restore();
  const session = await createCoffer(world.place).open(stolen.key);
  const team = await session.teams.open('Legal');
  await team.files.write('planted', 'x');
  return { ...world, thief: { session, team } };
}

/** Whether the thief's keys open the team's newest secret, given the log as `team` has it. */
async function readsOn(thief, team) {
  await thief.session.profile.refresh().catch(() => undefined);
  const roots = await openTeamRoots(team.owner.log, thief.session.profile, new Map(), 0);
  return roots.has(team.owner.epoch);
}

describe("a removed device that forks the team's log after a restore", () => {
  test("keeps nobody in whom it invited with an admin's rights, and its changes are set aside", async () => {
    const { ann, thief } = await withThief(true, {}, 'ann');
    await thief.team.add('pal', { role: 'admin' });
    expect(await repair(ann)).toMatchObject({ removed: ['pal'], setAside: true });
    expect(await rolesIn(ann.team)).toEqual(['ann admin']);
    expect(pathsOf(ann.team.files)).toEqual(['before', 'old']);
    expect(await readsOn(thief, ann.team)).toBe(false);
  });

  test("is shut out by an admin's repair, before its owner has repaired", async () => {
    const { ann, bea, cy, thief, fresh } = await withThief(true, { bea: 'writer', cy: 'writer' }, 'bea');
    await thief.team.owner.renewKeys({ rotate: true });
    expect((await repair(cy)).problem?.code).toBe('needs-force');
    expect(await repair(ann)).toMatchObject({ removed: [], takenOut: [], setAside: true });
    await ann.team.files.write('after', 'x');
    expect(await readsOn(thief, ann.team)).toBe(false);

    for (const person of [cy, bea]) expect((await repair(person)).problem).toBeUndefined();
    await ann.team.upkeep.repair();
    await expectAllToSee([cy.team, bea.team, await fresh(bea)], ['after', 'before', 'old']);
  });

  test("is shut out by its owner's repair, though they are no admin", async () => {
    const { bea, thief } = await withThief(false, { bea: 'writer' }, 'bea');
    await thief.team.owner.renewKeys({ rotate: true });
    expect(await repair(bea)).toMatchObject({ setAside: true });
    await bea.team.files.write('after', 'x');
    expect(pathsOf(bea.team.files)).toEqual(['after', 'before', 'old']);
    expect(await readsOn(thief, bea.team)).toBe(false);
  });

  test('costs its owner their place until they have repaired, if it has given the team other keys', async () => {
    const { ann, bea, thief, fresh } = await withThief(false, { bea: 'writer' }, 'bea');
    await thief.session.access.addPasskey('spare', { credential: 'c', secret: noise(32) });
    await thief.team.owner.renewKeys({ rotate: true });
    const report = await ann.session.upkeep.repair();
    expect(report.teams).toMatchObject([{ removed: [], takenOut: ['bea'], setAside: true }]);
    expect(describeRepair(report).warnings.join()).toContain('bea');
    expect(await readsOn(thief, ann.team)).toBe(false);

    await repair(bea);
    await ann.team.add('bea');
    expect((await repair(bea)).problem).toBeUndefined();
    await ann.team.upkeep.repair();
    await expectAllToSee([bea.team, await fresh(bea)], ['before', 'old']);
    expect(await readsOn(thief, ann.team)).toBe(false);
  });
});

test('the only admin writes on after putting their devices back with a phrase that they had replaced', async () => {
  const { ann, restore, fresh } = await backedUp(false, {});
  const laptop = await ann.device();
  const team = await laptop.teams.open('Legal');
  const phrase = await laptop.access.newRecoveryPhrase();
  // The team never hears of this one before the restore.
  await laptop.access.addPasskey('key', { credential: 'c', secret: noise(32) });
  await restore();
  await ann.device();

  const report = await laptop.upkeep.repair({ phrase: ann.phrase });
  expect(report.teams[0].problem).toBeUndefined();
  await team.files.write('after', 'x');
  await expectAllToSee([await fresh({ ...ann, phrase })], ['after', 'old']);
});

test.each([
  ['listing the members', (team) => team.members()],
  ['renaming the team', (team) => team.rename('Law')],
  ['writing', (team) => team.files.makeFolder('secret')],
])("a longer fork does not wipe out what a member's other device has seen, by %s", async (_how, act) => {
  const { ann, cy, raw, id, fresh } = await backedUp(false, { cy: 'writer' });
  const elsewhere = await fresh(ann);
  const before = await keysIn(raw, `teams/${id}/log/`);
  await ann.team.remove('cy');
  await raw.delete((await keysIn(raw, `teams/${id}/log/`)).filter((key) => !before.includes(key)));
  await cy.team.owner.renewKeys({ rotate: true });
  await cy.team.owner.renewKeys({ rotate: true });

  expect(await codeOf(act(elsewhere))).toBe('rolled-back');
  expect(await codeOf(elsewhere.files.makeFolder('secret'))).toBe('rolled-back');
  expect(await codeOf(fresh(ann))).toBe('rolled-back');
});

describe('a repair does not discard what is set aside, unless it is forced,', () => {
  /** The removed admin Cy, who knows nothing of that, works on in the restored team until Bea puts the log back. */
  async function afterCy(work) {
    const world = await backedUp(false, { bea: 'reader', cy: 'admin' });
    const { ann, bea, cy, raw, fresh } = world;
    await ann.team.files.writeMany([
      { path: 'kept', data: 'kept' },
      { path: 'large', data: noise(90_000) },
    ]);
    await ann.team.files.remove('large', { permanent: true });
    const restore = await backUp(raw);
    await cy.team.leave();
    await bea.team.members();
    await restore();
    await work(await fresh(cy));
    await repair(bea);
    return { admin: await fresh(ann), bea };
  }

  test('if a snapshot there has replaced the whole index', async () => {
    const { admin, bea } = await afterCy((team) => team.journal.compact());
    expect(await codeOf(admin.upkeep.repair())).toBe('needs-force');
    await admin.acceptSetAside();
    await expectAllToSee([admin, bea.team], ['kept', 'old']);
  });

  test('if only it knows where a collection has put the files', async () => {
    const { admin } = await afterCy((team) => team.upkeep.collect());
    expect(await codeOf(admin.upkeep.repair())).toBe('needs-force');
    await admin.acceptSetAside();
    expect(await admin.files.readText('kept')).toBe('kept');
  });

  test('and does if it is', async () => {
    const { admin } = await afterCy((team) => team.journal.compact());
    await admin.upkeep.repair({ force: true });
    await expectAllToSee([admin], []);
  });
});

test("a repair finds a repacked file where only a removed admin's snapshot says that the backup has it", async () => {
  const { ann, bea, cy, raw, fresh } = await backedUp(false, { bea: 'reader', cy: 'admin' });
  await loseRepackingAndRemoval(ann, 'cy', raw);
  await (await fresh(cy)).journal.compact();

  expect(await repair(ann)).toMatchObject({ index: 'whole', missingVersions: 0, setAside: true });
  expect(await (await fresh(bea)).files.readText('kept')).toBe('kept');
});

test.each(['list', 'put'])(
  "a repair after a fork keeps the device's changes if an author is shut out during a %s",
  async (method) => {
    const { ann, bea, cy, raw, fresh, restore } = await backedUp(false, { bea: 'admin', cy: 'writer' });
    await ann.team.rename('Law');
    await ann.team.files.makeFolder('only Ann has this');
    await restore();
    const other = await fresh(bea);
    const writer = await fresh(cy);
    await other.owner.renewKeys({ rotate: true });
    await writer.files.write('late', 'x');

    // Bea's removal of Cy does not see his commit, which Ann's repair has merged by then.
    other.owner.recordsBy = async () => ({});
    const call = raw[method].bind(raw);
    const isDue = (key) => key.startsWith('teams/') && key.includes(method === 'put' ? '/pages/' : '/data/');
    const shutOut = async () => {
      delete raw[method];
      await other.owner.change(async () => ({ action: { kind: 'remove', profile: cy.session.id } }));
    };
    const interrupted = {
      async put(key, body) {
        if (isDue(key)) await shutOut();
        return call(key, body);
      },
      async *list(prefix, options) {
        if (isDue(prefix)) await shutOut();
        yield* call(prefix, options);
      },
    };
    raw[method] = interrupted[method];
    expect(await repair(ann)).toMatchObject({ index: 'whole', setAside: true });
    expect((await fresh(bea)).files.stat('only Ann has this')).toBeDefined();
  },
);

test('deleting a profile does not take a team with it whose other members a restore has lost', async () => {
  const { ann, raw, place, fresh } = await backedUp(false, {});
  const bea = await newProfile({ name: 'bea', ...place });
  const restore = await backUp(raw);
  await ann.team.add('bea');
  await bea.session.teams.accept('Legal');
  await ann.team.handOver('bea');
  await restore();
  expect(await codeOf(ann.session.deleteProfile())).toBe('rolled-back');
  await repair(ann);
  await ann.session.deleteProfile();
  await expectAllToSee([await fresh(bea)], ['old']);
});

test('a team that is full when it is restored still gets its removals back', async () => {
  const { ann, cy, raw, id, clock } = await backedUp(true, { cy: 'writer' });
  await ann.team.files.write('large', noise(200_000));
  const restore = await backUp(raw);
  await ann.team.rename('Law');
  await ann.team.remove('cy');
  await restore();
  await setQuota(raw, id, 100_000);
  clock.time += 59_000;
  expect(await repair(ann)).toMatchObject({ logEntries: 2, index: 'whole' });
  expect(await codeOf(cy.team.files.sync())).toBe('not-a-member');
});

test('a removed member cannot make their late changes count by leaving again, and only an admin sets them aside', async () => {
  const { ann, bea, cy, raw } = await backedUp(false, { bea: 'writer', cy: 'writer' });
  await cy.team.files.makeFolder('before');
  const restore = await backUp(raw);
  await ann.team.remove('cy');
  await restore();
  await cy.team.files.makeFolder('planted');
  await cy.team.leave();
  const byWriter = bea.team.owner.change(async () => ({ action: { kind: 'keys' }, reject: {} }));
  expect(await codeOf(byWriter)).toBe('tampered');
  await bea.team.files.sync();

  expect(await repair(ann)).toMatchObject({ setAside: true });
  await expectAllToShow([ann.team, bea.team], ['before/', 'old'], ['set-aside']);
  await ann.team.acceptSetAside();
  await expectAllToSee([ann.team, bea.team], ['before/', 'old', 'planted/']);
});

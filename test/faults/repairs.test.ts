// What may happen between a restore and its repair, or in the middle of the repair, without a silent loss or a false alarm.

import { afterEach, describe, expect, test, vi } from 'vitest';
import { CofferError, createCoffer, MemoryStore } from '../../lib/index.ts';
import { generateKey } from '../../lib/signing.ts';
import * as asyncTools from '../../lib/util/async.ts';
import { backUp, crashAt, withClock } from '../support/clock.ts';
import { codeOf, keysIn, noise, pathsOf } from '../support/helpers.ts';
import { expectAllToShow } from '../support/rogue.ts';
import { backedUp, expectAllToSee, loseRepackingAndRemoval, repair } from '../support/team-backup.ts';

afterEach(() => vi.restoreAllMocks());

const slotOf = (session) => session.profile.slot.id;

/** Another device of `person`, with the team open. `restart` opens it again with nothing but its cache. */
async function laptopOf(person, place) {
  const cache = new MemoryStore();
  const session = await person.device({ cache });
  const team = await session.teams.open('Legal');
  await team.owner.renewKeys();
  async function restart() {
    const reopened = await createCoffer({ ...place, cache }).open(session.key, { sync: false });
    return { session: reopened, team: await reopened.teams.remembered(team.id) };
  }
  return { session, team, restart };
}

describe('a change of rights between the restore and the repair', () => {
  test('is reported, and undoes no erasure', async () => {
    const { ann, bea, cy, raw, place, fresh } = await backedUp(false, { bea: 'admin', cy: 'admin' });
    const laptop = await laptopOf(ann, place);
    await ann.team.files.writeMany([
      { path: 'kept', data: 'kept' },
      { path: 'large', data: noise(90_000) },
    ]);
    await cy.team.files.sync();
    const restore = await backUp(raw);
    await cy.team.files.remove('large', { permanent: true });
    expect((await cy.team.upkeep.collect()).packs).toBe(1);
    await cy.team.files.makeFolder('by cy');
    for (const { team } of [ann, laptop]) await team.files.sync();
    await restore();
    await bea.team.remove('cy');

    for (const { team } of [ann, laptop, await laptop.restart()])
      expect(await codeOf(team.files.sync())).toBe('rolled-back');
    expect(await repair(await laptop.restart())).toMatchObject({ index: 'whole', missingVersions: 0 });
    const newcomer = await fresh(bea);
    await expectAllToSee([ann.team, bea.team, newcomer], ['by cy/', 'kept', 'old']);
    expect(await newcomer.files.readText('kept')).toBe('kept');
  });

  test.each([
    ['writer', ['by cy/', 'old']],
    ['reader', ['old']],
  ])('is reported to a member who is now a %s, and who alone has their changes', async (role, paths) => {
    const { ann, cy, restore } = await backedUp(false, { cy: 'admin' });
    await cy.team.files.makeFolder('by cy');
    await restore();
    await ann.team.add('cy', { role });

    expect(await codeOf(cy.team.files.sync())).toBe('rolled-back');
    expect((await repair(cy)).problem?.code).toBe(role === 'reader' ? 'needs-force' : undefined);
    await repair(cy, { force: true });
    await expectAllToSee([ann.team, cy.team], paths);
  });
});

describe("a device that read a removed member's change after the restore", () => {
  async function withPlanted({ compacts }) {
    const world = await backedUp(false, { bea: 'admin', cy: 'admin' });
    const { ann, bea, cy, restore } = world;
    await ann.team.remove('cy');
    await restore();
    await cy.team.files.makeFolder('planted');
    await bea.team.files.sync();
    if (compacts) await cy.team.journal.compact();
    vi.spyOn(asyncTools, 'sleep').mockResolvedValue(undefined);
    expect(await repair(ann)).toMatchObject({ setAside: true });
    return world;
  }

  test.each([false, true])('does not miss it once it is discarded (compacted: %s)', async (compacts) => {
    const { ann, bea } = await withPlanted({ compacts });
    await ann.team.upkeep.repair();
    await expectAllToSee([bea.team], ['old']);
  });

  test.each([false, true])('does not put it back if the store drops it (compacted: %s)', async (compacts) => {
    const { bea, raw } = await withPlanted({ compacts });
    const { journal, files } = bea.team;
    await expectAllToShow([bea.team], ['old'], ['set-aside']);
    await raw.delete(journal.setAside.map((name) => journal.indexStore.key(name)));
    await files.repair();
    await expectAllToSee([bea.team], ['old']);
  });
});

describe("a writer's repair does not repeat a late change that the store has dropped", () => {
  /** Lets `reader` see what `late` writes, and gives the function that takes it out of the store. */
  async function plant(raw, reader, late) {
    const before = await keysIn(raw, reader.owner.spaceLayout.index);
    await late();
    await reader.files.sync();
    const planted = (await keysIn(raw, reader.owner.spaceLayout.index)).filter(
      (key) => !before.includes(key),
    );
    return () => raw.delete(planted);
  }

  test('by a removed member', async () => {
    const { ann, bea, cy, raw, restore } = await backedUp(false, { bea: 'writer', cy: 'writer' });
    await ann.team.remove('cy');
    await restore();
    const drop = await plant(raw, bea.team, () => cy.team.files.move('old', 'moved'));
    await repair(ann);
    await drop();

    expect((await repair(bea)).problem?.code).toBe('needs-force');
    await repair(bea, { force: true });
    await expectAllToSee([ann.team, bea.team], ['old']);
  });

  test('by their own removed device', async () => {
    const { ann, bea, raw, place } = await backedUp(false, { bea: 'writer' });
    const stolen = await laptopOf(bea, place);
    const phone = await laptopOf(bea, place);
    const restore = await backUp(raw);
    await bea.session.access.revoke(slotOf(stolen.session));
    await ann.team.files.sync();
    await restore();
    const drop = await plant(raw, phone.team, () => stolen.team.files.write('old', 'forged'));
    await repair(bea);
    await repair(ann);
    await drop();

    expect((await repair(phone)).problem?.code).toBe('needs-force');
    await repair(phone, { force: true });
    await expectAllToSee([ann.team, phone.team], ['old']);
    expect(await ann.team.files.readText('old')).toBe('old');
  });
});

test("a reader waits for the second step of a removal, which accepts the removed admin's snapshot", async () => {
  const { ann, bea, cy } = await backedUp(false, { bea: 'reader', cy: 'admin' });
  await bea.team.files.sync();
  const { owner } = ann.team;
  const { recordsBy } = owner;
  let reading;
  vi.spyOn(owner, 'recordsBy')
    .mockImplementationOnce(async (authors) => {
      const found = await recordsBy(authors);
      await cy.team.journal.compact();
      return found;
    })
    .mockImplementationOnce(async (authors) => {
      // The second step goes on once the reader has paused, or has given up.
      await new Promise((resume) => {
        vi.spyOn(asyncTools, 'sleep').mockImplementationOnce(() => {
          resume();
          return removal;
        });
        reading = codeOf(bea.team.files.sync()).finally(resume);
      });
      return recordsBy(authors);
    });
  const removal = ann.team.remove('cy');
  await removal;
  expect(await reading).toBe('no error');
  expect([pathsOf(bea.team.files), bea.team.files.problems]).toEqual([['old'], []]);
});

test('a former member whose removed device the restore let back in is invited only once it is out again', async () => {
  const { ann, bea, raw } = await backedUp(false, { bea: 'writer' });
  const stolen = await bea.device();
  const lost = await bea.device();
  const restore = await backUp(raw);
  await lost.access.revoke(slotOf(stolen));
  await ann.team.files.makeFolder('notes the removal');
  await ann.team.remove('bea');
  await restore();
  await repair(ann);

  expect(await codeOf(ann.team.add('bea'))).toBe('rolled-back');
  await bea.session.access.revoke(slotOf(stolen));
  await ann.team.add('bea');
  await expectAllToSee([await bea.session.teams.accept('Legal')], ['notes the removal/', 'old']);
});

describe("a device's removal that only the team remembers, where the member's own log has forked,", () => {
  async function withLostRemoval(role) {
    const world = await backedUp(false, { bea: role });
    const { ann, bea, raw } = world;
    const stolen = await bea.device();
    const lost = await bea.device();
    const restore = await backUp(raw);
    await lost.access.revoke(slotOf(stolen));
    await ann.team.files.makeFolder('sealed to the lost side');
    await restore();
    return { ...world, stolen, lost };
  }

  async function expectBackIn({ ann, bea, place, stolen }) {
    expect(await codeOf(createCoffer(place).open(stolen.key))).toBe('revoked');
    await ann.team.files.makeFolder('after');
    await bea.team.files.makeFolder('by bea');
    await expectAllToSee([ann.team, bea.team], ['after/', 'by bea/', 'old', 'sealed to the lost side/']);
  }

  test.each(['writer', 'admin'])('is repeated by their repair (%s)', async (role) => {
    const world = await withLostRemoval(role);
    const { ann, bea } = world;
    await bea.device();
    await repair(ann);
    expect(await codeOf(bea.team.files.sync())).toBe('rolled-back');
    const report = await bea.session.upkeep.repair();
    expect(report).toMatchObject({ shut: [{ kind: 'device' }], teams: [{ index: 'none', givenUp: 1 }] });
    await expectBackIn(world);
  });

  test('takes force if the device that made it has been removed since', async () => {
    const world = await withLostRemoval('writer');
    const { ann, bea, lost } = world;
    await repair(ann);
    await bea.session.access.revoke(slotOf(lost));
    expect((await repair(bea)).problem?.code).toBe('needs-force');
    expect((await repair(bea, { force: true })).problem).toBeUndefined();
    await expectBackIn(world);
  });
});

test("a device whose own log has forked still opens the team's lost changes after a restart", async () => {
  const { ann, raw, place, fresh } = await backedUp(false, {});
  const laptop = await laptopOf(ann, place);
  const restore = await backUp(raw);
  await laptop.session.access.revoke(slotOf(await ann.device()));
  await laptop.team.files.move('old', 'renamed');
  await restore();
  await ann.device();

  // The profile's repair succeeds, and the team's is cut off.
  const put = raw.put.bind(raw);
  const outage = vi.spyOn(raw, 'put').mockImplementation(async (key, body) => {
    if (key.startsWith('teams/') && key.includes('/log/')) throw new CofferError('network', 'down');
    return put(key, body);
  });
  expect(await codeOf(laptop.session.upkeep.repair())).toBe('network');
  outage.mockRestore();
  expect((await repair(await laptop.restart())).problem).toBeUndefined();
  await expectAllToSee([await fresh(ann)], ['renamed']);
});

test("a repair after a fork needs no force if it is cut off while it replaces the device's copy", async () => {
  const { ann, bea, raw, place } = await backedUp(false, { bea: 'writer' });
  const laptop = await laptopOf(ann, place);
  const restore = await backUp(raw);
  await laptop.team.rename('Law');
  await restore();
  await bea.team.owner.renewKeys({ rotate: true });

  vi.spyOn(laptop.team.journal, 'reload').mockRejectedValueOnce(new CofferError('network', 'down'));
  expect(await codeOf(laptop.session.upkeep.repair())).toBe('network');
  expect(await repair(await laptop.restart())).toMatchObject({ index: 'whole' });
});

test("a second admin's repair does not advise inviting someone whom the first took out", async () => {
  const { ann, bea, cy, raw, place } = await backedUp(false, { bea: 'admin', cy: 'writer' });
  const stolen = await laptopOf(cy, place);
  const restore = await backUp(raw);
  await cy.session.access.revoke(slotOf(stolen.session));
  for (const { team } of [ann, bea]) await team.files.sync();
  await restore();
  await stolen.session.access.addPasskey('spare', { credential: 'c', secret: noise(32) });
  await stolen.team.owner.renewKeys({ rotate: true });
  for (const admin of [ann, bea])
    expect(await repair(admin)).toMatchObject({ takenOut: ['cy'], uninvited: [] });
});

test('a repair does not believe a removed admin who says that a lost file lies in another object', async () => {
  const { ann, cy, raw, id, fresh } = await backedUp(false, { cy: 'admin' });
  await loseRepackingAndRemoval(ann, 'cy', raw);
  const { journal } = await fresh(cy);
  const [node] = journal.state.tree.children('', 'kept');
  const [version] = node.versions;
  const { content } = version.body;
  const object = 'a'.repeat(32);
  await raw.put(`teams/${id}/space/data/${object}`, noise(100_000));
  await raw.delete(await keysIn(raw, content.parts[0].object));
  const body = { ...version.body, content: { ...content, parts: [{ ...content.parts[0], object }] } };
  await journal.change((draft) =>
    draft.amend(node, { versions: [{ ...version, body: { ...body, moved: draft.stamp() } }] }),
  );
  await journal.compact();

  expect(await repair(ann, { force: true })).toMatchObject({ missingVersions: 1 });
});

describe('a repair that is run again after it was cut off discards nothing', () => {
  test('in a profile', async () => {
    const { session, device, raw, hooks, upkeep, files } = await withClock();
    const removed = await device();
    const restore = await backUp(raw);
    await session.access.revoke(slotOf(removed));
    await restore();
    await removed.files.write('mine after all', 'x');
    await crashAt(hooks, '/snapshots/', () => upkeep.repair());

    expect(await upkeep.repair()).toMatchObject({ setAside: true });
    await session.access.acceptSetAside();
    expect(pathsOf(files)).toEqual(['mine after all']);
  });

  test('in a team', async () => {
    const { ann, cy, raw, restore } = await backedUp(false, { cy: 'writer' });
    await ann.team.owner.change(async () => ({ action: { kind: 'remove', profile: cy.session.id } }));
    await restore();
    await cy.team.files.write('wanted', 'x');
    const put = raw.put.bind(raw);
    const outage = vi.spyOn(raw, 'put').mockImplementation(async (key, body) => {
      if (key.includes('/pages/')) throw new CofferError('network', 'down');
      return put(key, body);
    });
    expect(await codeOf(ann.team.upkeep.repair())).toBe('network');
    outage.mockRestore();

    expect(await ann.team.upkeep.repair()).toMatchObject({ setAside: true });
    expect(await ann.team.upkeep.repair()).toMatchObject({ setAside: false });
  });
});

test('a repair on a device whose cache is full puts everything back, and discards nothing', async () => {
  const { ann, raw, fresh } = await backedUp(false, {});
  const removed = await ann.device();
  const cache = new MemoryStore();
  const laptop = await ann.device({ cache });
  const team = await laptop.teams.open('Legal');
  const restore = await backUp(raw);
  await laptop.access.revoke(slotOf(removed));
  await team.files.makeFolder('new');
  await restore();
  await removed.files.makeFolder('planted');

  vi.spyOn(cache, 'put').mockRejectedValue(new CofferError('disk-full', 'full'));
  expect(await laptop.upkeep.repair()).toMatchObject({ setAside: true, teams: [{ index: 'whole' }] });
  await expectAllToSee([await fresh(ann)], ['new/', 'old']);
});

test("a repair does not discard, unless it is forced, a signing key that only a removed device's snapshot holds", async () => {
  const { session, device, raw, upkeep } = await withClock();
  const removed = await device();
  await generateKey(await (await device()).keystore(), 'mine', { type: 'P-256' });
  const restore = await backUp(raw);
  // The removal has no look at the index, so this device never sees the key.
  await session.profile.change(async () => ({ revoke: [slotOf(removed)] }));
  await restore();
  await removed.journal.compact();

  expect(await upkeep.repair()).toMatchObject({ setAside: true });
  expect(await codeOf(upkeep.repair())).toBe('needs-force');
  await session.access.acceptSetAside();
  expect((await session.keystore()).chain('mine')).toHaveLength(1);
});

test('retention keeps the last version that the store has, until a later one is uploaded again', async () => {
  const { files, upkeep, raw, wait } = await withClock();
  await upkeep.setRetention({ versionDays: 30 });
  await files.write('lease', 'in the backup');
  const { version } = files.stat('lease');
  const restore = await backUp(raw);
  await files.write('lease', 'lost');
  await restore();
  expect(await upkeep.repair()).toMatchObject({ missingVersions: 1 });

  wait(31);
  await upkeep.collectIfDue();
  expect(await files.readText('lease', { version })).toBe('in the backup');
  await files.write('lease', 'again');
  wait(31);
  expect((await upkeep.collect()).versions).toBe(2);
});

test('retention does not take an empty version for the last that the store has', async () => {
  const { files, upkeep, raw, wait } = await withClock();
  await upkeep.setRetention({ versionDays: 30 });
  for (const path of ['lease', 'emptied']) await files.write(path, 'in the backup');
  const { version } = files.stat('lease');
  const restore = await backUp(raw);
  for (const path of ['lease', 'emptied']) await files.write(path, '');
  await files.write('lease', 'lost');
  await restore();
  await upkeep.repair();

  wait(31);
  await upkeep.collect();
  expect(await files.readText('lease', { version })).toBe('in the backup');
  expect(files.versions('emptied')).toHaveLength(1);
});

test('a repair after a fork carries the index over once', async () => {
  const { session, files, device, raw, upkeep } = await withClock();
  await session.access.remember('laptop');
  const restore = await backUp(raw);
  await device();
  await files.makeFolder('carried');
  await restore();
  const other = await device();

  const reading = vi.spyOn(session.journal.state, 'rows');
  await upkeep.repair();
  expect(reading).toHaveBeenCalledOnce();
  await other.files.sync();
  expect(pathsOf(other.files)).toEqual(['carried/']);
});

// The simulation with everything on at once. Three people on five devices work in a team and in their private files,
// through the app and through synced folders, while members and devices come and go, retention erases, hints get lost,
// clocks are wrong and devices crash. Meanwhile the store is backed up, and later restored. What must hold:
//
// 1. The devices that are in agree on files, versions, trash and members, and their folders hold what the store shows.
// 2. An acknowledged version can be read, unless someone erased it, retention had run out, or the backup predates it.
//    In that last case a check reports it or its writer was told, and a synced folder's copy survives.
// 3. Whoever was out before the restore is out again once a device that knew has repaired. They can then neither write,
//    nor open what is written.
// 4. A lost hint only delays: an hour later, every device that listens has heard.

import assert from 'node:assert/strict';
import { createCoffer } from '../../lib/index.ts';
import { DAY, HOUR, MINUTE } from '../../lib/limits.ts';
import { sharedLength } from '../../lib/teams/restore-log.ts';
import { digest } from '../support/data.ts';
import { codeOf } from '../support/helpers.ts';
import { checkFoldersConverge, replaceDamaged } from './everything-folders.ts';
import { RETENTION_DAYS } from './everything-ledger.ts';
import { startNews } from './everything-news.ts';
import { checkCannotRead, checkRightsStayLost } from './everything-outsiders.ts';
import { Recovery } from './everything-recovery.ts';
import { play, shownAt } from './run.ts';
import { BEAS_FIRST, BEAS_SECOND, newTeamWorld, REFUSALS } from './teams.ts';

/** What an operation may also fail with once the store has been restored. */
const AFTER_RESTORE = ['rolled-back', 'needs-force', 'missing-object'];
const WEIGHTS = { workInFolder: 7, useApp: 5, write: 2, erase: 1, cleanUp: 3, changeMembers: 2, listen: 2 };
const ACTIONS = Object.entries(WEIGHTS).flatMap(([action, weight]) => Array(weight).fill(action));

/** The team's world, with retention switched on in every place, and a fixed date so that a seed can be played again. */
export function newFirmWorld() {
  async function prepare({ ann, bea }) {
    for (const { upkeep } of [ann.team, ann.session, bea.session])
      await upkeep.setRetention({ versionDays: RETENTION_DAYS, trashDays: RETENTION_DAYS });
  }
  return newTeamWorld({
    prepare,
    startTime: Date.UTC(2027, 0, 1),
    isPaged: (index) => index === BEAS_SECOND,
  });
}

/** One seed, from the first write to the last check. */
export class Run extends Recovery {
  /** Lets all devices work at once. Each of `plans` is a device, an action and its details, which come before chance does. */
  async #work(title, length, plans = []) {
    const { world, random, tally } = this;
    const act = (device) => {
      const planned = plans.findIndex(([each]) => each === device);
      if (device.mustRepair && random.chance(0.8)) return this.do(device, 'repair');
      if (device.isOut && random.chance(0.3)) return this.do(device, 'changeMembers');
      if (planned >= 0 && random.chance(0.7)) return this.do(...plans.splice(planned, 1)[0]);
      return this.do(device, random.pick(ACTIONS));
    };
    this.log(`== ${title}`);
    const refusals = this.isRestored ? [...REFUSALS, ...AFTER_RESTORE] : REFUSALS;
    world.scheduled = true;
    try {
      await play(world, random, length, tally, act, { refusals, mishaps: 0.004 });
    } finally {
      world.stopScheduling();
    }
    this.log(
      `== Peace. The clocks are off by ${this.devices.map(({ skew }) => Math.round(skew / DAY))} days`,
    );
    tally.wrongClocks += this.devices.filter(({ skew }) => skew !== 0).length;
    // A device that crashed while it added to a log holds that place for a minute.
    world.time += 2 * MINUTE;
    for (const device of this.devices) {
      device.cutOff = false;
      device.asleep = 0;
      if (device.hasCrashed) await this.reboot(device);
    }
  }

  /** Has `device` write a file of a new name, which it returns. */
  async #writeProbe(device, ledger) {
    const path = `probe ${this.story.length}`;
    const data = ledger.model.newData();
    const { written } = await (await this.open(device, ledger)).files.writeMany([{ path, data }]);
    ledger.model.written.set(written[0].version, digest(data));
    return path;
  }

  /** Those who are out cannot write, and cannot open what someone who is in writes now. */
  async #checkOutsiders() {
    for (const ledger of this.ledgers) {
      const insiders = await this.insiders(ledger);
      const outsiders = this.usersOf(ledger).filter((device) => !insiders.includes(device));
      if (outsiders.length === 0) continue;
      for (const device of outsiders)
        assert.match(await codeOf(this.#writeProbe(device, ledger)), /^(revoked|not-a-member|rolled-back)$/);
      const { log } = (await this.remembered(this.devices[0])).owner;
      const mayWrite = ({ person }) => {
        const { accepted, role } = log.members.get(this.world.ids[person]) ?? {};
        return ledger !== this.team || (accepted && role !== 'reader');
      };
      const writer = this.random.pick(insiders.filter(mayWrite));
      await this.#writeProbe(writer, ledger);
      await checkCannotRead(outsiders, (await this.open(writer, ledger)).journal);
      this.tally.outsidersTried += outsiders.length;
    }
  }

  /** A write must reach every device through the news alone, within the hour for which an instance trusts its memory. */
  async #checkNews() {
    const ledger = this.random.pick([this.team, this.team, this.own.ann]);
    const devices = await this.insiders(ledger);
    for (const device of devices) await this.do(device, 'listen');
    const path = await this.#writeProbe(devices[0], ledger);
    const hears = async (device) => {
      await this.do(device, 'listen');
      return (await this.open(device, ledger)).files.stat(path) !== undefined;
    };
    const late = [];
    for (const device of devices) if (!(await hears(device))) late.push(device);
    this.world.time += HOUR;
    for (const device of late) assert(await hears(device), `${device.name} never hears of "${path}".`);
    this.tally.delayedByLostHints += late.length;
  }

  /** Checks one place at the end, after two collections that are far enough apart to delete whatever they would. */
  async #checkPlace(ledger) {
    this.log(`== Checking ${ledger.name}`);
    const devices = await this.insiders(ledger);
    const places = [];
    for (const device of devices) places.push(await this.open(device, ledger));
    for (const { files, journal } of places) if (journal.offlineQueue?.waiting.size) await files.sync();
    const [first] = places;
    for (let count = this.random.pick([0, 2]); count > 0; count--) {
      await first.upkeep.collect({ force: true });
      this.world.time += 9 * DAY;
    }
    const fresh = await this.openAfresh(ledger);
    // A writer's repair may have put back a commit without one that it follows. That gap is an admin's to close.
    if (ledger === this.team && fresh.files.problems.some(({ code }) => code === 'incomplete')) {
      await first.upkeep.repair();
      await fresh.files.sync();
    }
    const readable = await ledger.checkVersions(fresh);

    await replaceDamaged(ledger, first);
    const folders = ledger.folders.filter(({ device }) => devices.includes(device));
    await checkFoldersConverge(folders, ({ device }) => this.open(device, ledger), fresh);
    ledger.checkTexts(readable);
    const pictureOf = ({ files, owner }) => [
      files.list('', { recursive: true }),
      files.trash(),
      shownAt(files),
      owner?.log.members,
    ];
    const expected = pictureOf(fresh);
    for (const [index, place] of places.entries()) {
      await place.files.sync();
      assert.deepEqual(pictureOf(place), expected, `${devices[index].name} differs on ${ledger.name}.`);
    }
  }

  async play() {
    const { world, random, tally, devices } = this;
    const ann = () => random.pick(this.usersOf(this.own.ann));
    startNews(world, random, tally);
    await this.#work('Before the backup', 10, [
      [random.pick(devices), 'write'],
      [ann(), 'changeMembers', random.pick(['roles', 'roles', 'removals'])],
    ]);
    const plans = [
      [random.pick(devices), 'backUp'],
      [ann(), 'changeMembers', 'removals'],
    ];
    await this.#work('During the backup', 6, random.chance(0.2) ? plans : plans.slice(0, 1));
    if (!this.backedUp) await this.do(devices[0], 'backUp');
    const revocation = random.chance(0.6) ? [[devices[BEAS_FIRST], 'changeMembers', 'revocations']] : [];
    await this.#work('After the backup', 9, [
      [ann(), 'changeMembers', random.pick(['roles', 'removals', 'removals'])],
      ...revocation,
    ]);

    const known = await this.restore();
    if (random.chance(0.5)) await this.fork(known);
    await this.#work('After the restore', 10);
    await this.repairAll();
    const { log } = (await this.remembered(devices[0])).owner;
    if (sharedLength(log, known.log) < known.log.entries.length) tally.forks++;
    this.excuseLeavers(log, known);
    checkRightsStayLost(known.log, log, world.ids);
    if (known.wasRevoked)
      assert.equal(
        await codeOf(createCoffer({ store: world.store }).open(devices[BEAS_SECOND].key)),
        'revoked',
      );
    await this.#checkOutsiders();

    await this.#work('After the repairs', 8, [[ann(), 'changeMembers']]);
    // Someone who was out during the repairs, and has joined again since, still has to make theirs.
    await this.repairAll();
    const admin = await this.open(devices[0], this.team);
    await admin.files.sync();
    await devices[BEAS_FIRST].session.profile.refresh();
    await this.#checkOutsiders();
    await this.reunite(admin);
    await this.#checkNews();
    for (const ledger of this.ledgers) await this.#checkPlace(ledger);
  }

  async stop() {
    for (const { folders } of this.ledgers) for (const folder of folders) await folder.stop();
  }
}

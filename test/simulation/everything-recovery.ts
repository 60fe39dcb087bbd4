// The restore in the simulation with everything on, and what the operator and the users then do by the manual.

import assert from 'node:assert/strict';
import { ignoring } from '../../lib/errors.ts';
import { MemoryStore } from '../../lib/index.ts';
import { restore } from '../../lib/server/backup/restore.ts';
import { isRolledBack } from '../../lib/space/repair.ts';
import { Firm } from './everything-firm.ts';
import { startNews } from './everything-news.ts';
import { BEAS_FIRST, BEAS_SECOND, REFUSALS } from './teams.ts';

/** The steps that are taken in peace, with no device crashing or waiting its turn. */
export class Recovery extends Firm {
  isRestored = false;

  /** The team as `device` last saw it. */
  async remembered(device) {
    const team = await device.session.teams.remembered(this.team.id);
    await team.journal.load();
    return team;
  }

  #isRevoked(device) {
    return this.devices[BEAS_FIRST].session.profile.log.slots.get(device.slot)?.revoked === true;
  }

  /** The devices that may be using a place. */
  usersOf(ledger) {
    return this.devices.filter(({ person }) => ledger === this.team || ledger === this.own[person]);
  }

  /** Restores the backup into a new store. Returns the team's log as Ann knew it, its length in the backup, and whether Bea had revoked a device. */
  async restore() {
    const { world, random, tally, devices } = this;
    world.store = new MemoryStore(() => world.time);
    await restore(this.backups, world.store);
    startNews(world, random, tally);
    this.isRestored = true;
    tally.restores++;
    for (const device of devices) {
      device.wasTold = false;
      if (random.chance(0.3)) await this.reboot(device);
      await device.session.journal.load();
    }
    const annsTeams = await Promise.all(this.usersOf(this.own.ann).map((device) => this.remembered(device)));
    const restored = new Map();
    for (const ledger of this.ledgers) {
      const sessions = this.usersOf(ledger).flatMap((device) =>
        device.index === BEAS_SECOND ? [] : device.session,
      );
      const places = ledger === this.team ? annsTeams.filter(({ role }) => role) : sessions;
      // A device that was cut off in the middle of a snapshot has its pages in memory only, and cannot put them back.
      const witnesses = places.filter(({ journal }) => journal.replica.isFromRecordsAlone);
      restored.set(ledger, await this.openAfresh(ledger));
      await ledger.noteRestore(restored.get(ledger), this.backedUp.get(ledger), witnesses);
    }
    const logs = annsTeams.map(({ owner }) => owner.log).sort((a, b) => b.entries.length - a.entries.length);
    const storedLength = restored.get(this.team).owner.log.entries.length;
    return { log: logs[0], storedLength, wasRevoked: this.#isRevoked(devices[BEAS_SECOND]) };
  }

  /** A device that has seen no more of the team's log than the store has adds to it, before anyone can repair. */
  async fork({ storedLength }) {
    const unaware = [];
    for (const device of this.devices) {
      const team = await this.remembered(device).catch(ignoring('revoked', 'rolled-back'));
      if (team && team.owner.log.entries.length <= storedLength) unaware.push(device);
    }
    if (unaware.length > 0)
      await this.do(this.random.pick(unaware), 'renewKeys').catch(ignoring(...REFUSALS, 'rolled-back'));
  }

  /** Someone who leaves gives up their device's copy of the team, so it cannot tell them afterwards what the store had lost. */
  excuseLeavers(log, { storedLength }) {
    const leavings = log.entries.slice(storedLength).filter(({ body }) => body.action.kind === 'leave');
    for (const device of this.devices)
      device.wasTold ||= leavings.some(({ body }) => body.by.profile === this.world.ids[device.person]);
  }

  /** Every device comes back and repairs, with Ann's first. Force is the last resort. Then what is set aside is accepted. */
  async repairAll() {
    const { devices } = this;
    const inOrder = devices.toSorted((a, b) => a.person.localeCompare(b.person));
    for (let pass = 0, isDue = true; isDue; pass++) {
      assert(pass < 6, 'The repairs do not end.');
      isDue = false;
      for (const device of inOrder) {
        const hasRepaired = await this.do(device, 'repair', { force: pass >= 2 }).catch((error) => {
          ignoring('revoked', 'needs-force')(error);
          return error.code === 'needs-force';
        });
        // Someone who is out on both sides of a fork has nothing to repair, and may go on seeing `rolled-back`.
        isDue ||= hasRepaired && (await this.insiders(this.team)).includes(device);
      }
    }
    const admin = await this.open(devices[0], this.team);
    const { session } = devices[BEAS_FIRST];
    this.tally.setAside += admin.journal.setAside.length + session.journal.setAside.length;
    await admin.acceptSetAside();
    // A writer's repair may have put back a commit without an erasure that it follows. That gap is an admin's to close.
    if (admin.journal.problems.some(({ code }) => code === 'incomplete')) await admin.upkeep.repair();
    if (session.journal.setAside.length > 0) await session.access.acceptSetAside();
  }

  /** Brings everyone back into the team. They become writers, so that their folders can pass on what they have held back. */
  async reunite(admin) {
    for (const name of ['bea', 'cy']) {
      const invite = () => admin.add(name, { role: 'writer' });
      // The team may remember a device's removal that the store has lost, and that Bea's own device never noted.
      if (await isRolledBack(invite())) {
        assert.equal(name, 'bea');
        await this.devices[BEAS_FIRST].session.access.revoke(this.devices[BEAS_SECOND].slot);
        await invite();
      }
      const device = this.devices.find(({ person }) => person === name);
      const accept = () => device.session.teams.accept(admin.id);
      if (await isRolledBack(accept())) await this.do(device, 'repair', { force: true }).then(accept);
    }
    await this.repairAll();
  }

  /** The devices that have a right to a place, by what Ann's and Bea's first devices know. */
  async insiders(ledger) {
    const { log } = (await this.remembered(this.devices[0])).owner;
    const isMember = ({ person }) => ledger !== this.team || log.members.has(this.world.ids[person]);
    return this.usersOf(ledger).filter((device) => isMember(device) && !this.#isRevoked(device));
  }
}

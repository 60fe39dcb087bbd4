// What the users of one place, which is a team or a profile's private files, are entitled to find there. The ledger sees
// each change as a device drafts it, so it judges an erasure at the moment at which it is decided.

import assert from 'node:assert/strict';
import { onTestFinished } from 'vitest';
import { readContent } from '../../lib/content/download.ts';
import { ignoring } from '../../lib/errors.ts';
import { DAY } from '../../lib/limits.ts';
import { Journal } from '../../lib/space/index/journal.ts';
import { readAll } from '../../lib/util/streams.ts';
import { digest } from '../support/data.ts';
import { Users } from './folders-user.ts';
import { liveVersions, newModel, shownAt } from './run.ts';

export const RETENTION_DAYS = 20;

/** The same as `digest` gives for the bytes, since no file here is longer than one segment. */
export const digestOf = (content) => Buffer.from(content.parts[0].digest, 'base64url').toString('hex');

/** Calls `listener` with every draft of any journal, and with that journal, until the test ends. */
export function watchDrafts(listener) {
  for (const method of ['change', 'changeOrQueue']) {
    const original = Journal.prototype[method];
    Journal.prototype[method] = function (edit) {
      const watched = (draft) => {
        const result = edit(draft);
        listener(this, draft);
        return result;
      };
      // One of the two methods calls the other.
      return original.call(this, edit.isWatched ? edit : Object.assign(watched, { isWatched: true }));
    };
    onTestFinished(() => void (Journal.prototype[method] = original));
  }
}

/** One node's record in a draft, as the story tells it. */
export function describeChange(tree, { id, place, trash, versions = [] }) {
  const before = tree.get(id);
  const words = [`${place.name} #${id.slice(6, 11)}`];
  if (before?.place.stamp !== place.stamp) words.push(`in #${place.parent.slice(6, 11)}`);
  if (trash) words.push(trash.gone ? 'gone' : trash.at ? 'trashed' : 'restored');
  for (const { id, body } of versions)
    words.push(`${!body ? 'erases' : body.moved ? 'moves' : 'adds'} ${id}`);
  return words.join(' ');
}

/** The record of one place through one seed. Versions go by their ids, and contents by their digests. */
export class Ledger {
  /** The device that wrote each version, whether or not it was acknowledged. */
  authors = new Map();
  /** The store's time at which each version was first replaced or trashed. Retention may count from then. */
  #doneSince = new Map();
  /** The device that first erased each version. */
  #erased = new Map();
  #erasedContents = new Set();
  /** The contents that someone replaced or deleted in the store, as against in a synced folder. */
  #discardedContents = new Set();
  #unexplained = [];
  /** The versions that were written before the restore, and that the backup does not have. */
  notBackedUp = new Set();
  #mustBePutBack = new Set();
  #mustStayErased = new Set();
  /** The texts that a synced folder has held, since the restore if there has been one. */
  held = new Set();
  folders = [];

  constructor(name, id, { random, log, tally }) {
    Object.assign(this, { name, id, tally });
    this.users = new Users(random, log);
    this.model = { ...newModel(false), newData: () => this.#newData(random) };
  }

  /** Some files are large enough for repacking to be worth it. */
  #newData(random) {
    const text = `put ${this.users.texts.size}`.padEnd(random.pick([0, 0, 20_000]));
    this.users.texts.set(text, { discarded: false, placed: 1 });
    return new TextEncoder().encode(text);
  }

  /** Notes what `device` drafts at the store's `time`. */
  note(device, { tree, items }, time) {
    const bodies = new Map(
      [...tree.all()].flatMap(({ versions = [] }) => versions.map((v) => [v.id, v.body])),
    );
    const markDone = (id) => {
      if (!this.#doneSince.has(id)) this.#doneSince.set(id, time);
      if (!device.isSyncing && bodies.get(id)) this.#discardedContents.add(digestOf(bodies.get(id).content));
    };
    for (const { trash, versions = [] } of items) {
      for (const id of trash?.seen ?? []) {
        markDone(id);
        this.model.mayBeTrashed.add(id);
      }
      for (const { id, follows, body } of versions) {
        if (!body) {
          this.#noteErasure(device, id, bodies.get(id), time);
          markDone(id);
        } else if (body.moved) this.tally.repacked++;
        else {
          this.authors.set(id, device);
          follows.forEach(markDone);
        }
      }
    }
  }

  #noteErasure(device, id, body, time) {
    const wasAskedFor = this.model.erasures.some(({ version }) => version === id);
    const hasExpired = time - (this.#doneSince.get(id) ?? Infinity) > RETENTION_DAYS * DAY;
    if (wasAskedFor) this.tally.erased++;
    else if (hasExpired) this.tally.expired++;
    // A writer takes back, and does not acknowledge, a version whose upload was collected while it slept.
    else if (this.model.written.has(id)) this.#unexplained.push(id);
    if (!this.#erased.has(id)) this.#erased.set(id, device);
    this.#erasedContents.add(digestOf(body.content));
  }

  /**
   * Checks `restored`, which is the place as the backup has it, and notes what is now at stake. `acknowledged` are the
   * versions from before the backup began, and `witnesses` are the place as the devices have it that can put all of it back.
   */
  async noteRestore(restored, acknowledged, witnesses) {
    const { damaged } = await restored.files.check();
    // A backup can fall between the two steps of a removal, where that admin's last erasure is still set aside.
    const hasSetAside = damaged.some(({ code }) => code === 'set-aside');
    const faults = damaged.filter(
      ({ code, version }) => code !== 'set-aside' && !(hasSetAside && this.#erased.has(version)),
    );
    assert.deepEqual(faults, [], `The backup of ${this.name} is damaged.`);
    const inBackup = liveVersions(restored);
    for (const id of damaged.length === 0 ? acknowledged : [])
      assert(inBackup.has(id) || this.#erased.has(id), `The backup of ${this.name} lacks ${id}.`);
    for (const id of this.authors.keys()) if (!inBackup.has(id)) this.notBackedUp.add(id);
    for (const { journal } of witnesses)
      for (const { versions = [] } of journal.state.tree.all())
        for (const { id, body } of versions) (body ? this.#mustBePutBack : this.#mustStayErased).add(id);
    this.held = new Set(this.folders.flatMap((folder) => folder.texts()));
  }

  /** Checks every version in `place`, which a new device has just read. Returns the contents that it could read. */
  async checkVersions(place) {
    const { name, model, tally } = this;
    assert.deepEqual(
      this.#unexplained,
      [],
      `Nobody asked to erase these of ${name}, and they had not expired.`,
    );
    assert.deepEqual(place.files.problems, []);
    const live = liveVersions(place);
    const shown = new Set(shownAt(place.files));
    const reported = new Set((await place.files.check()).damaged.map(({ version }) => version));
    const contentStore = place.stores.get(undefined);
    const readable = new Set();
    for (const [id, content] of live) {
      assert(!this.#mustStayErased.has(id), `The erased version ${id} of ${name} is back.`);
      const reading = readAll(readContent(place.space.transfers.cipher, { path: id, content, contentStore }));
      const bytes = await reading.catch(ignoring('missing-object'));
      assert.equal(!bytes, reported.has(id), `The check is wrong about the version ${id} of ${name}.`);
      if (bytes) readable.add(digest(bytes));
      if (!model.written.has(id)) continue;
      if (bytes) assert.equal(digest(bytes), model.written.get(id));
      else assert(this.notBackedUp.has(id), `The content of the version ${id} of ${name} is lost.`);
      assert(shown.has(id) || model.mayBeTrashed.has(id), `The version ${id} of ${name} does not show.`);
    }
    for (const id of model.written.keys()) {
      if (live.has(id) || this.#erased.has(id)) continue;
      assert(this.notBackedUp.has(id), `The version ${id} of ${name} is lost.`);
      const author = this.authors.get(id);
      assert(!this.#mustBePutBack.has(id), `No repair put back the version ${id} of ${name}.`);
      assert(author.wasTold, `The version ${id} of ${name} was lost silently.`);
    }
    tally.versions += model.written.size;
    tally.lossesReported += reported.size;
    return readable;
  }

  /** Sync may take a text out of the folders only if someone discarded it, and the store can give it back or erased it. */
  checkTexts(readable) {
    const present = new Set(this.folders.flatMap((folder) => folder.texts()));
    for (const text of this.held) {
      if (present.has(text) || this.users.texts.get(text).discarded) continue;
      const content = digest(text);
      const what = `"${text.trim()}" of ${this.name}`;
      assert(this.#discardedContents.has(content), `Nobody discarded ${what}, but no folder has it.`);
      assert(
        readable.has(content) || this.#erasedContents.has(content),
        `Sync took the only copy of ${what}.`,
      );
    }
  }
}

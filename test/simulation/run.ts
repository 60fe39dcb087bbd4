import assert from 'node:assert/strict';
import { DAY } from '../../lib/limits.ts';
import { readContent } from '../../lib/content/download.ts';
import { usedObjects } from '../../lib/storage/litter.ts';
import { Shelves } from '../../lib/storage/shelves.ts';
import { readAll } from '../../lib/util/streams.ts';
import { digest, noise } from '../support/data.ts';
import { keysIn } from '../support/helpers.ts';
import { seeded } from '../support/random.ts';

/** What an operation may fail with while other devices work and the network fails. */
const EXPECTED = [
  'network',
  'not-found',
  'already-exists',
  'not-a-file',
  'not-a-folder',
  'invalid-input',
  'expired',
];

const shownAt = (files, path = '') => {
  const top = files.stat(path);
  const entries = !top ? [] : top.kind === 'file' ? [top] : files.list(path, { recursive: true });
  return entries.flatMap((entry) =>
    entry.kind === 'file' ? files.versions(entry.path).map(({ id }) => id) : [],
  );
};

const liveVersions = ({ journal }) =>
  new Map(
    [...journal.state.tree.all()].flatMap(({ versions = [] }) =>
      versions.filter(({ body }) => body).map(({ id, body }) => [id, body.content]),
    ),
  );

/** What the users were told, and what they asked to lose. */
const newModel = () => ({
  written: new Map(),
  mayBeTrashed: new Set(),
  mayBeErased: new Set(),
  erased: new Set(),
});

/** Runs a deletion. `covered` is asked at the moment that the device decides on it, which is after its sync. */
async function deleting({ journal }, covered, into, work) {
  let ids = [];
  const watched = (method) => (edit) => {
    delete journal[method];
    return journal[method]((draft) => {
      for (const id of (ids = covered())) into.add(id);
      return edit(draft);
    });
  };
  const method = into.trash ? 'changeOrQueue' : 'change';
  journal[method] = watched(method);
  await work().finally(() => delete journal[method]);
  return ids;
}

function operations(model, random, session) {
  const { files, journal, upkeep } = session;
  const fresh = () =>
    Array.from({ length: 1 + random.below(2) }, () => random.pick(['a', 'b', 'c', 'd'])).join('/');
  const entries = files.list('', { recursive: true });
  const path = random.pick(entries)?.path ?? 'a';
  const file = random.pick(entries.filter(({ kind }) => kind === 'file'))?.path ?? 'a';
  const [target, choice] = [fresh(), random.below(1000)];
  const uploads = Array.from({ length: 1 + random.below(4) }, (_, index) => ({
    path: index === 0 && choice % 2 ? file : `${fresh()}.${index}`,
    data: noise(random.chance(0.02) ? (1 << 20) + 1 : random.pick([0, 10, 10, 20_000]), random.below(1e9)),
  }));
  const version = () => files.versions(file)[choice % files.versions(file).length].id;
  const erase = async (covered, work) =>
    (await deleting(session, covered, model.mayBeErased, work)).forEach((id) => model.erased.add(id));
  const write = () =>
    files.writeMany(uploads, {
      onWritten: (batch) =>
        batch.forEach((each) =>
          model.written.set(each.version, digest(uploads.find(({ path }) => path === each.path).data)),
        ),
    });
  const collect = () => (choice % 3 ? upkeep.collect() : upkeep.collectIfDue());
  async function eraseVersion() {
    const id = version();
    await erase(
      () => [id],
      () => files.removeVersion(file, id),
    );
  }
  return [
    write,
    write,
    write,
    write,
    collect,
    collect,
    eraseVersion,
    eraseVersion,
    () => files.sync(),
    () => journal.fold(),
    () => journal.fold({ whole: false }),
    () => journal.fold({ whole: false }),
    () => files.makeFolder(target),
    () => files.move(path, target),
    () =>
      deleting(
        session,
        () => shownAt(files, path),
        Object.assign(model.mayBeTrashed, { trash: true }),
        () => files.remove(path),
      ),
    () =>
      files.restore(
        files
          .trash()
          .slice(0, 1)
          .map(({ id }) => id),
      ),
    () =>
      erase(
        () => shownAt(files, path),
        () => files.remove(path, { permanent: true }),
      ),
    () =>
      erase(
        () => [...liveVersions(session).keys()].filter((id) => !shownAt(files).includes(id)),
        () => files.emptyTrash(),
      ),
    async function restoreVersion() {
      const id = version();
      // A stale reader finds nothing where another device has just erased or repacked.
      const copy = await files
        .restoreVersion(file, id)
        .catch((error) => assert.match(error.code, new RegExp([...EXPECTED, 'missing-object'].join('|'))));
      if (copy && model.written.has(id)) model.written.set(copy, model.written.get(id));
    },
  ];
}

async function play(world, model, random, length, tally) {
  const { devices } = world;
  const [running, surprises] = [[], []];
  for (const device of devices)
    if (random.chance(0.4)) device.skew = random.pick([-400 * DAY, -DAY, 60_000, 30 * DAY, 400 * DAY]);
  for (let begun = 0; ;) {
    await world.settle();
    const ready = devices.filter(({ busy }) => busy || begun < length);
    if (ready.length === 0) break;
    const awake = ready.filter(({ asleep }) => asleep <= begun);
    const device = random.pick(awake.length > 0 ? awake : ready);
    const [fails, sleeps] = [random.chance(0.012), random.chance(0.012)];
    world.time += 20;
    if (!device.busy) {
      begun++;
      if (random.chance(device.cutOff ? 0.5 : 0.02)) device.cutOff = !device.cutOff;
      const work = world.begin(device, async () => random.pick(operations(model, random, device.session))());
      running.push(
        work.then(
          () => tally.acknowledged++,
          (error) => EXPECTED.includes(error.code) || error.crashed || surprises.push(error),
        ),
      );
    } else if (fails) {
      const how = random.pick(['crashed', 'crashed', 'cutOff']);
      tally[how]++;
      world.interrupt(device, how);
    } else if (sleeps) {
      // A lid is closed between two calls, for longer than the grace period.
      tally.slept++;
      device.asleep = begun + 2 + random.below(6);
      world.time += 9 * DAY;
    } else world.step(device);
  }
  await Promise.all(running);
  if (surprises[0]) throw surprises[0];
}

async function verify(session, model) {
  const [live, shown] = [liveVersions(session), new Set(shownAt(session.files))];
  assert.deepEqual(session.files.problems, []);
  for (const id of model.erased) assert(!live.has(id), `The erased version ${id} is back.`);
  for (const [id, written] of model.written) {
    if (!live.has(id)) assert(model.mayBeErased.has(id), `The version ${id} is lost.`);
    else {
      assert(
        shown.has(id) || model.mayBeTrashed.has(id) || model.mayBeErased.has(id),
        `The version ${id} does not show.`,
      );
      const file = { path: id, content: live.get(id), shelf: Shelves.of(session.journal).at(undefined) };
      assert.equal(digest(await readAll(readContent(session.machinery.cipher, file))), written);
    }
  }
}

/** Plays one seed. The last device stays out, to be the new one that reads it all at the end. */
export async function simulate(world, seed, tally, length = 24) {
  const [random, model] = [seeded(seed), newModel()];
  await world.reset(random);
  const newcomer = world.devices.pop();
  try {
    await play(world, model, random, length, tally);
  } finally {
    world.devices.push(newcomer);
    world.scheduled = false;
  }
  for (const device of world.devices) device.cutOff = false;
  const sessions = world.devices.map(({ session }) => session);
  for (const { files } of [...sessions.slice(0, -1), ...sessions]) await files.sync();
  const pictures = sessions.map(({ files }) => [
    files.list('', { recursive: true }),
    files.trash(),
    shownAt(files),
  ]);
  for (const picture of pictures) assert.deepEqual(picture, pictures[0]);

  // Long after, two collections leave all that is wanted and nothing else.
  world.time += 1200 * DAY;
  for (const session of sessions.slice(0, 2)) await session.upkeep.collect();
  await newcomer.session.files.sync();
  await verify(newcomer.session, model);
  const used = usedObjects(newcomer.session.journal);
  const stray = (await keysIn(world.store, '/space/data/')).filter((key) => !used.has(key.split('/').at(-1)));
  assert.deepEqual(stray, []);
  tally.versions += model.written.size;
}

// Teams and signature requests at their limits, and at a fifth of that to show the growth. It takes minutes, so it runs
// only when asked for. The measured device is a child process, and it prints the figures that the docs give.

import { randomFillSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { LIMITS, MiB, MINUTE } from '../../lib/limits.ts';
import { FolderStore } from '../../lib/node.ts';
import { layout } from '../../lib/store/layout.ts';
import { listAll } from '../../lib/store/store.ts';
import { sum } from '../../lib/util/collections.ts';
import { encodeJson } from '../../lib/util/json.ts';
import { startApi } from '../support/api.ts';
import { refusalWith, useCappedProcess } from '../support/capped.ts';
import { codeOf, newProfile, scratch } from '../support/helpers.ts';
import { addMembers, addTeams, teamCreation, uncheckedInvitation } from '../support/many-teams.ts';
import { pdfsigValid, pdfToolsMissing, samplePdf } from '../support/pdf.ts';
import { unlessSlow } from '../support/programs.ts';
import { startSender } from '../support/requests.ts';
import { mailedCode, signUnchecked } from '../support/rogue-signer.ts';

const skipped = unlessSlow() || pdfToolsMissing();
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const results = (...values) => values.map((result) => ({ result }));
const print = (line) => process.stdout.write(`${line}\n`);
const newStore = () => new FolderStore(scratch(), { durable: false });
const signIn = (server, { session, phrase }) => ['signIn', { server, id: session.id, phrase }];

/** Prints the processor time that this process, which holds the server, spends on `work`. */
async function timed(title, work) {
  const start = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(start);
  print(`${title}: ${((user + system) / 1e6).toFixed(2)} s`);
  return result;
}

/** A PDF of exactly `size` bytes, nearly all of them random, as those of a scan are. */
function pdfOfSize(size) {
  const nearly = samplePdf({ filler: size - 2000 });
  const filler = size - 2000 + (size - nearly.length);
  const pdf = samplePdf({ filler });
  return randomFillSync(pdf, pdf.indexOf('xxxx'), filler);
}

const KINDS = ['signature', 'initials', 'name', 'date', 'checkbox', ...Array(15).fill('text')];

/** Twenty fields for each signer, in a row of their own. All lie on one page, which is the most work to compare. */
const fieldsFor = (signer) =>
  KINDS.map((kind, column) => ({
    signer,
    kind,
    name: `${kind} ${signer} ${column}`,
    box: { page: 1, x: 20 * column, y: 12 * signer, width: 19, height: 11 },
  }));

const valuesFor = (fields) =>
  Object.fromEntries(
    fields.filter(({ kind }) => ['text', 'checkbox'].includes(kind)).map(({ name }) => [name, 'yes']),
  );

describe.skipIf(skipped)(`at full size${skipped}`, { timeout: 120 * MINUTE }, () => {
  const capped = useCappedProcess();

  /** Runs the jobs on a new device, and prints what each cost it. */
  function measured(title, jobs, peakMib = 400) {
    function onCosts(costs) {
      print(title);
      for (const cost of costs)
        print(`  ${cost.name}: ${cost.seconds.toFixed(2)} s, ${Math.round(cost.peakMib)} MiB`);
    }
    return timed('  the server', () => capped(jobs, { heapMib: 512, peakMib, seconds: 300, onCosts }));
  }

  test.each([100, 500])('a team of %i members', async (size) => {
    const { url, store } = await startApi({ store: newStore() });
    const admin = await newProfile({ server: url });
    const team = await admin.session.teams.create('Office');
    await timed('Adding all but one', () => addMembers(team, size - 2, store));
    const last = await newProfile({ server: url, name: 'last' });
    await team.add('last');
    const joining = [signIn(url, last), ['acceptTeam', team.id], ['writeInTeam', team.id, 'First']];
    expect(await measured('The last member', joining)).toEqual(results(undefined, 'writer', undefined));

    if (size === LIMITS.teamMembers) {
      const extra = (await newProfile({ server: url })).session.id;
      const outcomes = await measured('One more', [
        signIn(url, admin),
        ['openTeam', team.id],
        ['invite', team.id, extra],
        ['call', 'team/append', encodeJson(await uncheckedInvitation(team, extra))],
      ]);
      expect(outcomes.slice(2)).toEqual(many(2, () => refusalWith('500 members')));
    }

    const lost = (await admin.device()).profile.slot.id;
    const outcomes = await measured('An admin', [
      signIn(url, admin),
      ['openTeam', team.id],
      ['writeInTeam', team.id, 'Second'],
      ['writeInTeam', team.id, 'Third'],
      ['listTeams'],
      ['countMembers', team.id],
      ['removeMember', team.id, 'member0'],
      ['revokeDevice', lost],
    ]);
    expect(outcomes).toEqual(results(undefined, 1, undefined, undefined, 1, size, undefined, undefined));

    for (let number = 1; number <= 3; number++) await team.remove(`member${number}`);
    expect(team.owner.log.epochs).toHaveLength(6);
    await team.files.write('Fourth', 'text');
    const stored = await listAll(store, layout.teamLog(team.id));
    const largest = Math.max(...stored.map((entry) => entry.size));
    print(`The log: ${sum(stored, (entry) => entry.size)} bytes, and ${largest} in its largest entry`);
    const restarted = await startApi({ store });
    const opening = [signIn(restarted.url, last), ['openTeam', team.id]];
    expect(await measured('After five new keys and a restart', opening)).toEqual(results(undefined, 4));
    expect((await team.upkeep.check()).damaged).toEqual([]);
  });

  test.each([40, 200])('a profile with %i teams', async (count) => {
    const { url } = await startApi({ store: newStore() });
    const person = await newProfile({ server: url });
    const ids = await timed('Making all but one', () => addTeams(person.session, count - 1));
    const colleague = await newProfile({ server: url, name: 'colleague' });
    await (await person.session.teams.open(ids[0])).add('colleague');
    const shared = await colleague.session.teams.accept(ids[0]);
    const lost = (await person.device()).profile.slot.id;
    const outcomes = await measured('A new device', [
      signIn(url, person),
      ['listTeams'],
      ['listTeams'],
      ['createTeam', 'Last'],
      ['writeInTeam', 'Last', 'First'],
      ['removeMember', ids[0], 'colleague'],
      ['revokeDevice', lost],
    ]);
    expect(outcomes).toEqual(results(undefined, count - 1, count - 1, ...many(4, () => undefined)));
    expect(await codeOf(shared.files.sync())).toBe('not-a-member');

    const teams = await person.session.teams.list();
    expect(teams).toHaveLength(count);
    for (const { id } of teams) {
      const { log } = (await person.session.teams.open(id)).owner;
      expect(log.profiles.get(person.session.id).slots.get(lost).revoked).toBe(true);
      expect(log.exposed).toBe(false);
    }
    const stop = new AbortController();
    const heard = new Set();
    await person.session.watch(
      (_topics, changed) => {
        for (const id of changed) heard.add(id);
        stop.abort();
      },
      { topics: ['teams'], signal: stop.signal },
    );
    expect(heard.size).toBe(count);
    if (count < LIMITS.teams) return;

    const invitation = await colleague.session.teams.create('Elsewhere');
    await invitation.add(person.session.id);
    const refusals = await measured('One more', [
      signIn(url, person),
      ['listTeams'],
      ['createTeam', 'One more'],
      ['acceptTeam', invitation.id],
      ['call', 'team/append', encodeJson(await teamCreation(person.session, 'One more'))],
    ]);
    expect(refusals.slice(2)).toEqual(many(3, () => refusalWith('200 teams')));
  });

  test.each([
    [10, 200, 0.01],
    [50, 1000, 0.01],
    [2, 40, 20],
    [2, 40, 100],
  ])('a request with %i signers, %i fields and %d MiB', async (signerCount, fieldCount, mib) => {
    const pdf = pdfOfSize(Math.round(mib * MiB));
    const world = await startSender({ store: newStore(), pdf });
    const { url, smtp } = world;
    const peakMib = 700 + 3 * mib;
    const signers = many(signerCount, (signer) => `Signer ${signer} <signer${signer}@example.org>`);
    const fields = many(signerCount, fieldsFor).flat();
    expect(fields).toHaveLength(fieldCount);
    const sending = [
      signIn(url, world),
      ['createRequest', encodeJson({ path: 'lease.pdf', signers, fields })],
    ];
    const { id, urls } = (await measured('Sending', sending, peakMib))[1].result;

    const last = signerCount - 1;
    const entriesOf = (signer) => ({ values: valuesFor(fieldsFor(signer)) });
    async function signMeasured(title, signer) {
      const code = await mailedCode(smtp, urls[signer], signer, `signer${signer}@example.org`);
      const signing = ['signRequest', url, urls[signer], { code, ...entriesOf(signer) }];
      expect(await measured(title, [signing], peakMib)).toEqual(results(signer === last));
    }
    await signMeasured('The first signer', 0);
    const between = [...signers.keys()].slice(1, -1);
    if (between.length > 0) await signUnchecked({ urls, smtp }, between, entriesOf);
    await signMeasured('The last signer', last);
    const finishing = [signIn(url, world), ['finishRequest', id]];
    expect(await measured('Finishing', finishing, peakMib)).toEqual(results(undefined, 'completed'));

    await world.files.sync();
    const result = await world.files.readBytes('lease.pdf');
    print(`The result: ${result.length} bytes`);
    expect(pdf.equals(result.subarray(0, pdf.length))).toBe(true);
    const path = join(scratch(), 'lease.pdf');
    writeFileSync(path, result);
    const roots = [];
    for (const name of ['signing', 'timestamp']) {
      const pem = await (await fetch(`${url}/api/${name}/certificate`)).text();
      roots.push(Buffer.from(pem.replace(/-----.*-----/g, ''), 'base64'));
    }
    const record = await world.files.readBytes('lease (signing record).pdf');
    const [verified] = await measured('Verifying', [['verify', path, ...roots]], peakMib);
    expect(verified.result.verdict).toBe('valid');
    // pdfsig comes last, since it blocks this process for longer than the server keeps a connection open.
    expect(pdfsigValid(path)).toBe(signerCount);
    writeFileSync(path, record);
    expect(pdfsigValid(path)).toBe(1);
  });
});

// Things that happen to a signature request at the same moment, or halfway, end in one clear state.

import { expect, test } from 'vitest';
import { MemoryStore } from '../../lib/index.ts';
import { DAY } from '../../lib/limits.ts';
import { codeOf, intercept, keysIn, newProfile, pathsOf } from '../support/helpers.ts';
import { samplePdf } from '../support/pdf.ts';
import { SIGNERS, startRequest, startSender } from '../support/requests.ts';
import { openOvertaken, ownKey } from '../support/rogue-signer.ts';

const signAs = async (world, url, entries) =>
  (await world.open(url)).sign({ signer: await ownKey(), ...entries });
const ONE = { signers: [SIGNERS[0]] };

function deferred() {
  let resolve;
  const promise = new Promise((given) => (resolve = given));
  return { promise, resolve };
}

test('a signer who loses a race signs again on top, with the one code', async () => {
  const world = await startRequest();
  const ada = await openOvertaken(world.urls[0], () => signAs(world, world.urls[1]));
  await ada.sendCode();
  expect((await ada.sign({ code: world.smtp.lastCode('ada@example.org') })).allSigned).toBe(true);
  expect(world.smtp.messages).toHaveLength(1);
  const { state, signers } = await world.requests.status(world.id);
  expect([state, ...signers.flatMap(({ refusedSteps }) => refusedSteps)]).toEqual(['completed']);
});

test('text that another signer fills in meanwhile is shown before it is signed', async () => {
  const world = await startRequest({ request: { fields: [{ signer: 1, name: 'tenant' }] } });
  const ada = await openOvertaken(world.urls[0], () =>
    signAs(world, world.urls[1], { values: { tenant: 'Bob' } }),
  );
  await ada.sendCode();
  expect(await codeOf(ada.sign({ code: world.smtp.lastCode('ada@example.org') }))).toBe('request-changed');
  await ada.document();
  expect((await ada.sign({})).allSigned).toBe(true);
});

test('a cancellation, a refusal or an expiry during signing wins for everyone', async () => {
  let ahead = 0;
  const world = await startSender({ now: () => Date.now() + ahead });
  const endings = {
    cancelled: ({ id }) => world.requests.cancel(id),
    declined: async ({ signers }) => (await world.open(signers[1].url)).decline('Too dear'),
    expired: async () => void (ahead += 31 * DAY),
  };
  for (const [state, end] of Object.entries(endings)) {
    const made = await world.requests.create({ path: 'lease.pdf', signers: SIGNERS });
    const ada = await openOvertaken(made.signers[0].url, () => end(made));
    expect(await codeOf(ada.sign({ signer: await ownKey() })), state).toBe('request-closed');
    for (const status of [await ada.refresh(), await world.requests.status(made.id)])
      expect([status.state, status.signers[0].state]).toEqual([state, 'opened']);
  }
  expect((await world.requests.list())[1].signers[1].reason).toBe('Too dear');
  expect(world.files.versions('lease.pdf')).toHaveLength(1);
});

test('the last signature stands against a later cancellation or expiry', async () => {
  let ahead = 0;
  const world = await startRequest({ request: ONE, now: () => Date.now() + ahead });
  await signAs(world, world.urls[0]);
  ahead = 31 * DAY;
  expect((await world.open(world.urls[0])).status).toMatchObject({ state: 'open', allSigned: true });
  expect(await codeOf(world.requests.cancel(world.id))).toBe('request-closed');
  expect((await world.requests.status(world.id)).state).toBe('completed');
});

test('a tab that closes after the code changes nothing, and a new code works', async () => {
  const world = await startRequest({ request: ONE });
  const closing = await openOvertaken(world.urls[0], () => Promise.reject(new TypeError('closed')));
  await closing.sendCode();
  expect(await codeOf(closing.sign({ code: world.smtp.lastCode('ada@example.org') }))).toBe('network');
  expect((await world.requests.status(world.id)).signers[0].state).toBe('opened');
  await world.sign(world.urls[0]);
  expect((await world.requests.status(world.id)).state).toBe('completed');
});

test('finishing that fails at any write is taken up by another device, and stores each file once', async () => {
  let writesLeft = Infinity;
  const store = intercept(new MemoryStore(), (method, _args, proceed) =>
    method === 'put' && writesLeft-- <= 0 ? Promise.reject(new Error('crash')) : proceed(),
  );
  const world = await startRequest({ request: ONE, store });
  await signAs(world, world.urls[0]);
  await world.files.move('lease.pdf', 'Contracts/flat.pdf');
  let attempts = 0;
  for (let isDone = false; !isDone; attempts++) {
    writesLeft = Infinity;
    const requests = await (await world.device({ patience: [] })).requests();
    // Each attempt gets two writes further than what is done already, or more if that was not enough.
    writesLeft = 2 + Math.floor(attempts / 3);
    isDone = (await codeOf(requests.status(world.id))) === 'no error';
  }
  writesLeft = Infinity;
  expect(attempts).toBeGreaterThan(3);
  await world.files.sync();
  expect(pathsOf(world.files)).toEqual([
    'Contracts/',
    'Contracts/flat (signing record).pdf',
    'Contracts/flat.pdf',
  ]);
  expect(world.files.versions('Contracts/flat.pdf')).toHaveLength(2);
});

test('two devices that finish at once give one record and no conflict', async () => {
  const world = await startRequest({ request: ONE });
  const other = await (await world.device()).requests();
  await signAs(world, world.urls[0]);
  await Promise.all([world.requests, other].map((requests) => requests.status(world.id)));
  await world.files.sync();
  expect(world.files.list().map(({ name, conflict }) => [name, Boolean(conflict)])).toEqual([
    ['lease (signing record).pdf', false],
    ['lease.pdf', false],
  ]);
});

test('a signature that is withdrawn while another device makes the record leaves the request open', async () => {
  const world = await startRequest({ request: ONE });
  await signAs(world, world.urls[0]);
  let withdrawal;
  async function overtaken(target, init) {
    if (String(target).endsWith('/timestamp'))
      await (withdrawal ??= world.requests.replaceLink(world.id, 0, { withdraw: true }));
    return fetch(target, init);
  }
  const other = await (await world.device({ fetch: overtaken })).requests();
  expect(await other.status(world.id)).toMatchObject({ state: 'open', allSigned: false });
});

test('a withdrawal that overtakes the record itself cancels the request, and the other signatures stay', async () => {
  const world = await startRequest();
  await signAs(world, world.urls[0]);
  const signedByAda = await (await world.open(world.urls[0])).document();
  await signAs(world, world.urls[1]);
  const recordIsReady = deferred();
  const withdrawalIsIn = deferred();
  let finishing;
  async function finisherFetch(target, init) {
    if (String(target).endsWith('request/append')) {
      recordIsReady.resolve();
      await withdrawalIsIn.promise;
    }
    return fetch(target, init);
  }
  const finisher = await (await world.device({ fetch: finisherFetch })).requests();
  async function withdrawerFetch(target, init) {
    if (!String(target).endsWith('request/append')) return fetch(target, init);
    finishing = finisher.status(world.id);
    await recordIsReady.promise;
    return fetch(target, init).finally(withdrawalIsIn.resolve);
  }
  const withdrawer = await (await world.device({ fetch: withdrawerFetch })).requests();
  await withdrawer.replaceLink(world.id, 1, { withdraw: true });

  expect(await finishing).toMatchObject({ state: 'cancelled', signers: [{ state: 'signed' }, {}] });
  expect(await world.requests.download(world.id)).toEqual({ document: signedByAda, record: undefined });
  expect(await (await world.open(world.urls[0])).document()).toEqual(signedByAda);
});

test('an edit or a deletion of the file meanwhile loses neither side', async () => {
  const world = await startRequest({ request: ONE });
  await world.files.write('other.pdf', samplePdf());
  const second = await world.requests.create({ path: 'other.pdf', ...ONE });
  await world.files.write('lease.pdf', 'edited');
  await world.files.remove('other.pdf');
  await world.files.write('other.pdf', 'unrelated');
  for (const url of [world.urls[0], second.signers[0].url]) await signAs(world, url);
  const [deleted] = await world.requests.list();
  expect(world.files.stat('lease.pdf').conflict).toBe(true);
  expect(deleted.saved.path).toBe('other (copy).pdf');
  expect(await world.files.readText('other.pdf')).toBe('unrelated');
});

test("a team's PDF gets its result in the team, or in the sender's files once they are out", async () => {
  const world = await startSender();
  const ann = await newProfile({ name: 'ann', server: world.url });
  const team = await ann.session.teams.create('Legal');
  await team.files.write('deal.pdf', samplePdf());
  await team.add('sender');
  await world.session.teams.accept('Legal');
  const ask = () => world.requests.create({ path: 'deal.pdf', team: 'Legal', signers: ['ann'] });
  const first = await ask();
  const second = await ask();
  const links = (await ann.session.inbox.list()).map(({ signatureRequest }) => signatureRequest.url);
  expect(links.toSorted()).toEqual([first, second].map(({ signers }) => signers[0].url).toSorted());
  for (const url of links) await signAs(world, url);

  expect((await world.requests.status(first.id)).saved).toMatchObject({ team: team.id, path: 'deal.pdf' });
  await team.add('sender', { role: 'reader' });
  expect(await codeOf(ask())).toBe('forbidden');
  expect((await world.requests.status(second.id)).saved).toEqual({
    path: 'deal.pdf',
    recordPath: 'deal (signing record).pdf',
  });
  await team.files.sync();
  expect(team.files.versions('deal.pdf')).toHaveLength(2);
});

test('deleting a request that all have signed stores its result first, and frees its objects', async () => {
  const world = await startRequest({ request: ONE });
  await signAs(world, world.urls[0]);
  await world.requests.delete(world.id);
  expect(world.files.versions('lease.pdf')).toHaveLength(2);
  expect(await keysIn(world.store, `/requests/${world.id}/`)).toEqual([]);
  expect(await world.requests.list()).toEqual([]);
  expect(await codeOf(world.open(world.urls[0]))).toBe('link-revoked');
});

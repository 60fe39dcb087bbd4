// The limits of teams, signature requests and relayed lists. A client and a server run in one child process, under a
// cap on memory and processor time.

import { expect, onTestFinished, test } from 'vitest';
import { randomId, randomSecret } from '../../lib/crypto/random.ts';
import { LIMITS, MiB } from '../../lib/limits.ts';
import { FolderStore } from '../../lib/node.ts';
import { RequestFollower } from '../../lib/requests/follower.ts';
import { sealObject } from '../../lib/requests/sealed.ts';
import { hashId } from '../../lib/crypto/hash.ts';
import { layout } from '../../lib/store/layout.ts';
import { plainRecord } from '../../lib/store/plain-record.ts';
import { membersAfter } from '../../lib/teams/members.ts';
import { encodeJson } from '../../lib/util/json.ts';
import { listen } from '../support/api.ts';
import { refusalWith, useCappedProcess } from '../support/capped.ts';
import { codeOf, keysIn, newProfile, scratch } from '../support/helpers.ts';
import { uncheckedInvitation } from '../support/many-teams.ts';
import { startRequest } from '../support/requests.ts';
import { ownKey } from '../support/rogue-signer.ts';

const capped = useCappedProcess();
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** A profile in a folder store, and `signIn(more)`, which gives the job that opens it through a server. */
async function profileInFolder() {
  const folder = scratch();
  const person = await newProfile({ store: new FolderStore(folder, { durable: false }) });
  const signIn = (more) => ['signIn', { folder, id: person.session.id, phrase: person.phrase, ...more }];
  return { ...person, signIn };
}

const termsOf = (profile, signerCount, parts, plan = randomId()) =>
  plainRecord({
    profile,
    expires: 8e15,
    ownerKey: randomSecret(),
    signers: many(signerCount, () => ({ verifyKey: randomSecret(), tokenHash: randomSecret() })),
    parts,
    plan,
  });

test('a request with too many signers or fields, or too large a PDF, is refused by the client and the server', async () => {
  const { session, files, store, signIn } = await profileInFolder();
  await files.write('large.pdf', new Uint8Array(100 * MiB + 1));
  const signers = (count) => many(count, (index) => `signer${index}@example.org`);
  const fields = many(1001, (index) => ({ signer: 0, name: `${index}` }));
  // A document may name one part many times, and each of them counts.
  const part = randomId();
  const tooLarge = termsOf(session.id, 1, Array(17).fill(part), part);
  await store.put(layout.requestData(session.id, await hashId(tooLarge)) + part, new Uint8Array(8 * MiB));
  const before = await keysIn(store, '/requests/');

  const outcomes = await capped(
    [
      signIn(),
      ['createRequest', encodeJson({ path: 'large.pdf', signers: signers(51) })],
      ['createRequest', encodeJson({ path: 'large.pdf', signers: signers(1), fields })],
      ['createRequest', encodeJson({ path: 'large.pdf', signers: signers(50), fields: fields.slice(1) })],
      ['saveTemplate', encodeJson({ name: 'Lease', ordered: false, fields })],
      ['call', 'request/create', encodeJson({ terms: termsOf(session.id, 51, [part]) })],
      ['call', 'request/create', encodeJson({ terms: tooLarge })],
    ],
    { peakMib: 230 },
  );
  const limits = ['50 signers', '1000 fields', '100 MiB', '1000 fields', '50 signers', '100 MiB'];
  expect(outcomes).toEqual([{}, ...limits.map((limit) => refusalWith(limit))]);
  expect(await keysIn(store, '/requests/')).toEqual(before);
});

test.each([
  ['says so', 100 * MiB + 1, 0],
  ['says that it is small', 1000, 20],
])('a signer stops fetching a PDF past the limit whose plan %s', async (_name, size, mostFetches) => {
  const { requestDocumentBytes } = LIMITS;
  LIMITS.requestDocumentBytes = 16_000;
  onTestFinished(() => void Object.assign(LIMITS, { requestDocumentBytes }));
  const key = randomSecret();
  const part = await sealObject(key, 'document', new Uint8Array(1000));
  const about = { title: '', message: '', created: 0, ordered: false, fields: [], authority: key };
  const signers = [{ name: 'Ada', signatureField: '' }];
  const plan = await sealObject(
    key,
    'plan',
    encodeJson({ ...about, signers, original: { size, sha256: key } }),
  );
  const profile = randomId();
  const terms = termsOf(profile, 1, Array(32).fill(part.name), plan.name);
  let fetches = 0;
  async function get(path) {
    if (path.endsWith(plan.name)) return plan.sealed;
    fetches++;
    return part.sealed;
  }
  const follower = new RequestFollower(
    { profile, request: await hashId(terms), key },
    { read: async () => ({ terms, events: [], opened: [] }), objects: { get } },
  );
  expect(await codeOf(async () => follower.document(await follower.refresh()))).toBe('limit-exceeded');
  expect(fetches).toBeLessThanOrEqual(mostFetches);
});

test('a signature whose picture takes it past 8 MiB is refused as too large, and uses up no try', async () => {
  const world = await startRequest({ request: { fields: [{ signer: 0, name: 'landlord' }] } });
  const photo = Buffer.alloc(LIMITS.requestStepBytes);
  // Only the header of a JPEG is read. This one gives three colours, and one pixel each way.
  photo.write('ffd8ffc00011080001000103011100021100031100', 'hex');
  const link = await world.open(world.urls[0]);
  const signing = link.sign({ signer: await ownKey(), signature: photo });
  await expect(signing).rejects.toMatchObject(refusalWith('8 MiB'));
  expect(await keysIn(world.store, '/events/')).toEqual([]);
});

test('the rule that clients and the server share admits 500 members, and no more', () => {
  const invite = (members, index) =>
    membersAfter(members, 'admin', { kind: 'invite', profile: `${index}`, role: 'reader' }, index + 1);
  const full = many(499, (index) => index).reduce(
    invite,
    membersAfter(new Map(), 'admin', { kind: 'create' }, 0),
  );
  expect(full.size).toBe(500);
  expect(() => invite(full, 500)).toThrow(expect.objectContaining(refusalWith('500 members')));
});

test('a full team and a profile with all its teams are refused one more', async () => {
  const { session, store, signIn } = await profileInFolder();
  const team = await session.teams.create('Full');
  await team.add((await newProfile({ store })).session.id);
  await session.teams.create('Other');
  const last = (await newProfile({ store })).session.id;
  const before = await keysIn(store, 'teams/');

  const outcomes = await capped([
    // Filling the real limits through a server takes minutes, and limits-full-size.test.ts does that.
    signIn({ limits: { teamMembers: 2, teams: 2 } }),
    ['invite', team.id, last],
    ['call', 'team/append', encodeJson(await uncheckedInvitation(team, last))],
    ['createTeam', 'One more'],
  ]);
  expect(outcomes).toEqual([{}, ...many(2, () => refusalWith('2 members')), refusalWith('2 teams')]);
  expect(await keysIn(store, 'teams/')).toEqual(before);
});

test('the relay gives up on a trusted list that has no end', async () => {
  const piece = Buffer.alloc(MiB, ' ');
  const url = await listen((_request, response) => {
    response.on('drain', () => response.write(piece)).write(piece);
  });
  const { signIn } = await profileInFolder();
  const env = { COFFER_TRUST_LISTS: `${url}/eu-lotl.xml`, COFFER_RELAY_ALLOW: '127.0.0.1' };
  const outcomes = await capped([signIn({ env }), ['call', 'pki/trust-list', encodeJson({ name: 'EU' })]]);
  expect(outcomes).toEqual([{}, refusalWith('32 MiB', 'unavailable')]);
});

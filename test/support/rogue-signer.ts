/** A link's holder whose program checks nothing, and a way to get in between a signer's reading and their writing. */
import { ServerHost } from '../../lib/host/server-host.ts';
import { createCoffer } from '../../lib/index.ts';
import { PrivateKey } from '../../lib/pki/algorithms/private-key.ts';
import { Certificate } from '../../lib/pki/certificate.ts';
import { createSigner, spkiOf } from '../../lib/pki/signer.ts';
import { requestApi } from '../../lib/requests/api.ts';
import { RequestFollower } from '../../lib/requests/follower.ts';
import { makeEvent } from '../../lib/requests/history.ts';
import { addressSaltOf, parseSigningUrl, signerKeysOf } from '../../lib/requests/keys.ts';
import { signStep } from '../../lib/requests/pdf/sign-step.ts';
import { sealObject } from '../../lib/requests/sealed.ts';
import { serverServices } from '../../lib/signing/services.ts';
import { concat } from '../../lib/util/bytes.ts';
import { party } from './pki.ts';

export const ownKey = async (name = 'Own key') => (await party(name)).signer;

/** What a link's holder has, with no `SigningLink` around it. */
async function holderOf(url) {
  const server = new URL(url).origin;
  const host = new ServerHost(server, {});
  const address = parseSigningUrl(url);
  const { token, signing } = await signerKeysOf(address.secret);
  const pass = { profile: address.profile, request: address.request, token };
  const follower = new RequestFollower(address, {
    read: () => host.call(requestApi.open, pass),
    append: (appending) => host.call(requestApi.answer, { ...pass, ...appending }),
    objects: host.guestObjects(requestApi.fetch, pass),
  });
  return { server, host, address, signing, pass, follower };
}

/**
 * Hands in a step as the signer at `position`. `alter` changes the document first, and the result is then properly
 * signed by `signer`. With `bytes`, those are the step.
 */
export async function handInStep(url, position, { alter = (pdf) => pdf, signer, bytes }) {
  const { server, address, signing, follower } = await holderOf(url);
  async function signedStep(standing) {
    const before = await follower.document(standing);
    const altered = new Uint8Array(alter(before));
    const whose = { request: address.request, plan: standing.plan, signer: position };
    const added = await signStep(altered, whose, {}, signer ?? (await ownKey()), {
      services: serverServices(server),
    });
    return Buffer.concat([altered.subarray(before.length), added]);
  }
  await follower.append(signing, async (standing) => {
    const { name, sealed } = await sealObject(address.key, 'step', bytes ?? (await signedStep(standing)));
    return { action: { kind: 'sign', signer: position, step: name }, object: sealed };
  });
}

const addressedPass = async ({ pass, address }, position, email) => ({
  ...pass,
  address: email,
  salt: await addressSaltOf(address.key, position),
});

/** Asks for a signer's code without fetching the document, and reads it from the mail. */
export async function mailedCode(smtp, url, position, email) {
  const holder = await holderOf(url);
  await holder.host.call(requestApi.code, await addressedPass(holder, position, email));
  return smtp.lastCode(email);
}

/**
 * Has the signers at `positions` sign in turn, each with a mailed code. They pass the document from hand to hand, and so
 * save the time of checking each other's signatures. `entriesOf(position)` gives what one fills in.
 */
export async function signUnchecked({ urls, smtp }, positions, entriesOf) {
  const { follower: first } = await holderOf(urls[0]);
  const standing = await first.refresh();
  const { plan } = standing;
  let document = await first.document(standing);
  for (const position of positions) {
    const { server, host, address, signing, pass, follower } = await holderOf(urls[position]);
    const { email } = plan.signers[position];
    const addressed = await addressedPass({ pass, address }, position, email);
    const key = await PrivateKey.generate('P-256');
    const code = await mailedCode(smtp, urls[position], position, email);
    const { chain } = await host.call(requestApi.certify, { ...addressed, code, publicKey: spkiOf(key) });
    const certificates = chain.map((bytes) => new Certificate(bytes));
    const whose = { request: address.request, plan, signer: position };
    const step = await signStep(document, whose, entriesOf(position), createSigner(key, certificates), {
      services: serverServices(server),
    });
    const { name, sealed } = await sealObject(address.key, 'step', step);
    const history = await follower.history();
    const event = await makeEvent(history, { kind: 'sign', signer: position, step: name }, signing);
    await host.call(requestApi.answer, { ...pass, index: history.events.length, event, object: sealed });
    document = concat([document, step]);
  }
}

/** Opens a link such that `meanwhile` runs once, just before its first answer reaches the server. */
export function openOvertaken(url, meanwhile) {
  let pending = meanwhile;
  async function overtaken(target, init) {
    if (String(target).endsWith('request/answer') && pending) {
      const work = pending;
      pending = undefined;
      await work();
    }
    return fetch(target, init);
  }
  return createCoffer({ server: new URL(url).origin, fetch: overtaken, patience: [] }).openRequest(url);
}

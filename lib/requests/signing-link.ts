// A signature request as one signer has it open. It needs no profile: the link holds all that is needed.

import type { TransferOptions } from '../content/content.ts';
import { CofferError } from '../errors.ts';
import type { Host } from '../host/host.ts';
import type { SigningKey } from '../crypto/signature.ts';
import { LIMITS, MINUTE } from '../limits.ts';
import { PrivateKey } from '../pki/algorithms/private-key.ts';
import { Certificate } from '../pki/certificate.ts';
import { createSigner, type Signer, spkiOf } from '../pki/signer.ts';
import type { ServerServices } from '../signing/services.ts';
import type { Cancellable } from '../util/async.ts';
import { type Bytes, concat, equalBytes, utf8 } from '../util/bytes.ts';
import { requestApi, type SignerPass } from './api.ts';
import { type Course, endedError, hasSigned, isTurnOf } from './course.ts';
import { type PlannedEvent, RequestFollower, type Standing } from './follower.ts';
import { addressSaltOf, parseSigningUrl, signerKeysOf } from './keys.ts';
import type { PlannedField, SignerEntries } from './plan.ts';
import { sealObject } from './sealed.ts';
import { type RequestStatus, statusOf } from './status.ts';

/** Give `code` or `signer`. After a `sign` that got past the code and then failed, neither is needed for some minutes. */
export interface SignRequestOptions extends SignerEntries, TransferOptions {
  /** The code that {@link SigningLink.sendCode} had mailed. */
  code?: string | undefined;
  /** The signer's own key, in place of a confirmed address. */
  signer?: Signer | undefined;
  /**
   * If others have filled in text or choices since {@link SigningLink.document} last gave the PDF, `sign` fails with
   * `request-changed`, so that the signer can look again. With this it signs on top.
   */
  acceptChanges?: boolean | undefined;
}

/** What a link gives, once it has been found good. */
interface OpenedLink {
  host: Host;
  services: ServerServices;
  follower: RequestFollower;
  pass: SignerPass;
  key: Bytes;
  signing: SigningKey;
  position: number;
  /** Whether the root for addresses in the plan is the server's. The sender wrote the plan, and could name their own. */
  hasServersRoot: boolean;
}

/** The kinds of field that say who signed and when, and so change nothing that another signer agrees to. */
const IDENTIFYING_KINDS: readonly PlannedField['kind'][] = ['signature', 'initials', 'name', 'date'];

/** A certificate is not used in its last minute, since the timestamp must still fall within its life. */
const CERTIFICATE_MARGIN = MINUTE;
const REASON_CHARACTERS = 1000;

/** One signer's side of a request. Get one from `coffer.openRequest`. */
export class SigningLink {
  readonly #link: OpenedLink;
  #standing: Standing;
  /** The steps in the document that the signer was last given. */
  #seen: Course['steps'];
  /** The key that was certified for the address, and until when by this device's clock. It is never stored. */
  #certified: { signer: Signer; until: number } | undefined;

  private constructor(link: OpenedLink, standing: Standing) {
    this.#link = link;
    this.#standing = standing;
    this.#seen = standing.course.steps;
  }

  /** @internal Fails with `link-revoked` if the link was replaced, or its request deleted. */
  static async open(
    host: Host,
    services: ServerServices,
    url: string,
    options: TransferOptions,
  ): Promise<SigningLink> {
    const address = parseSigningUrl(url);
    const { token, signing } = await signerKeysOf(address.secret);
    const pass = { profile: address.profile, request: address.request, token };
    const follower = new RequestFollower(address, {
      read: ({ signal }) => host.call(requestApi.open, pass, { signal }),
      append: (appending, { signal }) => host.call(requestApi.answer, { ...pass, ...appending }, { signal }),
      objects: host.guestObjects(requestApi.fetch, pass),
    });
    const standing = await follower.refresh(options);
    const position = standing.history.links.findIndex(({ verifyKey }) =>
      equalBytes(verifyKey, signing.publicKey),
    );
    if (position < 0)
      throw new CofferError('link-revoked', 'The sender has replaced this link. Ask them for the new one.');
    const { root } = await host.call(requestApi.authority, {}, { signal: options.signal });
    const hasServersRoot = equalBytes(root, standing.plan.authority);
    const { key } = address;
    return new SigningLink(
      { host, services, follower, pass, key, signing, position, hasServersRoot },
      standing,
    );
  }

  /** The request as of the last call. An address counts as confirmed only if this server's own root says so. */
  get status(): RequestStatus {
    const status = statusOf(this.#standing);
    if (!this.#link.hasServersRoot) for (const signer of status.signers) signer.identifiedBy &&= 'own-key';
    return status;
  }

  /** This signer's position in `status.signers`. */
  get position(): number {
    return this.#link.position;
  }

  /** This signer's fields, in the order in which they come in the document. */
  get fields(): PlannedField[] {
    return this.#standing.plan.fields.filter(({ signer }) => signer === this.position);
  }

  /** Reads what is new, and checks every new signature. */
  async refresh(options: TransferOptions = {}): Promise<RequestStatus> {
    this.#standing = await this.#link.follower.refresh(options);
    return this.status;
  }

  /** The PDF as of the last call: the sender's, and each signature that has passed its check. */
  async document(options: TransferOptions = {}): Promise<Uint8Array> {
    const standing = this.#standing;
    const document = await this.#link.follower.document(standing, options);
    this.#seen = standing.course.steps;
    // A copy, since a caller may hand it to another thread.
    return document.slice();
  }

  /** The record of who did what, as a PDF that the sender has signed. There is none until the request is completed. */
  record(options: Cancellable = {}): Promise<Uint8Array | undefined> {
    return this.#link.follower.record(this.#standing, options);
  }

  /** Has the server mail a code to this signer's address, in `language` if it can. */
  async sendCode({ language, signal }: Cancellable & { language?: string | undefined } = {}): Promise<void> {
    await this.refresh({ signal });
    this.#requireTurn(this.#standing);
    await this.#link.host.call(requestApi.code, { ...(await this.#addressedPass()), language }, { signal });
  }

  /**
   * Fills in this signer's fields, signs, and hands the result in. If another signer gets in first, it signs again on top
   * of their signature. The entries are checked before the code is used up.
   *
   * @example await link.sign({ code: '123456', values: { Title: 'Director' } });
   */
  async sign(options: SignRequestOptions): Promise<RequestStatus> {
    const { follower, signing, services, key, pass, position } = this.#link;
    const { checkEntries, signStep } = await import('./pdf/sign-step.ts');
    const { checkStep } = await import('./pdf/check-step.ts');
    const makeStep = async (standing: Standing): Promise<PlannedEvent> => {
      this.#standing = standing;
      this.#requireTurn(standing);
      if (!options.acceptChanges) this.#requireSeen(standing);
      const before = await follower.document(standing, options);
      const whose = { request: pass.request, plan: standing.plan, signer: position };
      await checkEntries(before, whose, options);
      const signer = options.signer ?? (await this.#certifiedSigner(options));
      const added = await signStep(before, whose, options, signer, { services, signal: options.signal });
      const { name, sealed } = await sealObject(key, 'step', added);
      if (sealed.length > LIMITS.requestStepBytes)
        throw new CofferError(
          'limit-exceeded',
          'A signature with its pictures and validation data can take at most 8 MiB.',
        );
      // A step that the others would refuse must not use up one of the link's tries.
      await checkStep(before, concat([before, added]), whose);
      return { action: { kind: 'sign', signer: position, step: name }, object: sealed };
    };
    this.#standing = await follower.append(signing, makeStep, options);
    this.#certified = undefined;
    return this.status;
  }

  /** Declines to sign, which ends the request for everyone. The sender and the other signers see `reason`. */
  async decline(reason = '', options: Cancellable = {}): Promise<RequestStatus> {
    const { follower, signing, key, position } = this.#link;
    if (reason.length > REASON_CHARACTERS)
      throw new CofferError('limit-exceeded', `A reason can have at most ${REASON_CHARACTERS} characters.`);
    const { sealed } = await sealObject(key, 'reason', utf8(reason));
    const makeRefusal = async (standing: Standing): Promise<PlannedEvent> => {
      this.#standing = standing;
      this.#requireUnanswered(standing);
      return { action: { kind: 'decline', signer: position, reason: sealed } };
    };
    this.#standing = await follower.append(signing, makeRefusal, options);
    return this.status;
  }

  #requireUnanswered({ course }: Standing): void {
    if (hasSigned(course, this.position))
      throw new CofferError('already-exists', 'You have signed this document already.');
    if (course.state !== 'open') throw endedError(course.state);
  }

  #requireTurn(standing: Standing): void {
    this.#requireUnanswered(standing);
    const { course, plan } = standing;
    if (isTurnOf(course, plan, this.position)) return;
    const { name } = plan.signers[course.steps.length]!;
    throw new CofferError('not-your-turn', `It is not your turn yet: ${name} signs first.`);
  }

  #requireSeen({ course, plan }: Standing): void {
    const unseen = course.steps.filter(({ digest }) => !this.#seen.some((step) => step.digest === digest));
    const filled = new Set(unseen.flatMap((step) => step.filled));
    if (plan.fields.some(({ name, kind }) => filled.has(name) && !IDENTIFYING_KINDS.includes(kind)))
      throw new CofferError(
        'request-changed',
        'Another signer has just filled in their part. Look at the document again, and then sign.',
      );
  }

  async #addressedPass(): Promise<SignerPass & { address: string; salt: Bytes }> {
    const { pass, key, position, hasServersRoot } = this.#link;
    const { email } = this.#standing.plan.signers[position]!;
    if (email === undefined)
      throw new CofferError(
        'no-key',
        'You were asked by your profile and not by an e-mail address, so sign with a key of your own.',
      );
    if (!hasServersRoot)
      throw new CofferError(
        'no-key',
        "This request names another authority for addresses than the server's, so a code cannot confirm yours. Ask the sender for a new request, or sign with a key of your own.",
      );
    return { ...pass, address: email, salt: await addressSaltOf(key, position) };
  }

  /** A key for the occasion. The server's authority certifies it for the address, in return for the code. */
  async #certifiedSigner({ code, signal }: SignRequestOptions): Promise<Signer> {
    if (this.#certified && Date.now() < this.#certified.until) return this.#certified.signer;
    const pass = await this.#addressedPass();
    if (code === undefined)
      throw new CofferError('wrong-code', 'Give the code that was mailed to you, or a key of your own.');
    const key = await PrivateKey.generate('P-256');
    const { chain } = await this.#link.host.call(
      requestApi.certify,
      { ...pass, code, publicKey: spkiOf(key) },
      { signal },
    );
    const signer = createSigner(
      key,
      chain.map((bytes) => new Certificate(bytes)),
    );
    this.#certified = { signer, until: Date.now() + LIMITS.signerCertificateLife - CERTIFICATE_MARGIN };
    return signer;
  }
}

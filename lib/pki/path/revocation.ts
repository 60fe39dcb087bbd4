import { randomBytes } from '../../crypto/random.ts';
import { DAY, MINUTE } from '../../limits.ts';
import type { PublicKey } from '../algorithms/public-key.ts';
import type { Certificate } from '../certificate.ts';
import { ALL_REASONS, Crl, pointsOf, readPoints, REASON, type Revocation } from '../crl.ts';
import { webAddresses } from '../name.ts';
import { ocspRequest, OcspResponse } from '../ocsp.ts';
import { OID } from '../oids.ts';
import { derBlocks } from '../pem.ts';
import { readable } from '../report.ts';
import type { Signed } from '../signed.ts';
import { type Evidence, noEvidence, type PkiRequest } from './options.ts';

const CLOCK_SLACK = 5 * MINUTE;
/** How long an answer that gives no end date is taken to hold. */
const UNDATED_LASTS = DAY;

/** What the revocation check needs from the validator. */
export interface RevocationContext {
  time: number;
  /** Grows as things are fetched. */
  evidence: Evidence;
  fetch(request: PkiRequest): Promise<Uint8Array<ArrayBuffer> | undefined>;
  /** Whether `signed` has a good signature by `key`. */
  accepts(signed: Signed, key: PublicKey): boolean;
  /** A weak signature can still revoke a certificate, but cannot clear one. */
  isStrong(signed: Signed, key: PublicKey): boolean;
  /** The key of a certificate that is valid under the same root, with what showed that. */
  vouchedKey(certificate: Certificate): Promise<{ key: PublicKey; used: Evidence } | undefined>;
}

/** `revoked` may lie after the time in question. `used` is what the answer rests on. */
export interface Status {
  known: boolean;
  revoked?: Revocation | undefined;
  used: Evidence;
}

export function addEvidence(
  into: Evidence,
  { certificates = [], crls = [], ocsp = [] }: Partial<Evidence>,
): void {
  into.certificates.push(...certificates);
  into.crls.push(...crls);
  into.ocsp.push(...ocsp);
}

/** Finds out whether one certificate is revoked: from what is at hand, then by OCSP, then from its lists. */
export class RevocationCheck {
  readonly #context: RevocationContext;
  readonly #certificate: Certificate;
  readonly #issuer: Certificate;
  readonly #issuerKey: PublicKey;

  constructor(
    context: RevocationContext,
    certificate: Certificate,
    issuer: Certificate,
    issuerKey: PublicKey,
  ) {
    this.#context = context;
    this.#certificate = certificate;
    this.#issuer = issuer;
    this.#issuerKey = issuerKey;
  }

  async run(): Promise<Status> {
    const { evidence, fetch } = this.#context;
    const certificate = this.#certificate;
    let status = await this.#fromEvidence();
    for (const url of status.known ? [] : certificate.addresses(OID.ocsp)) {
      const nonce = randomBytes(16);
      const reply = await fetch({
        purpose: 'ocsp',
        url,
        body: ocspRequest(certificate, this.#issuer, nonce),
      });
      evidence.ocsp.push(
        ...readable(reply ? [reply] : [], (bytes) => new OcspResponse(bytes)).filter(
          (response) => !response.contradicts(nonce),
        ),
      );
      if ((status = await this.#fromEvidence()).known) return status;
    }
    const deltasOf = ({ extensions, issuer }: Certificate | Crl): string[] =>
      readPoints(extensions.get(OID.freshestCrl), issuer).flatMap(({ names }) => webAddresses(names));
    const fetchLists = async (url: string): Promise<Crl[]> => {
      const reply = await fetch({ purpose: 'crl', url });
      return readable(readable(reply ? [reply] : [], derBlocks).flat(), (bytes) => new Crl(bytes));
    };
    for (const url of status.known ? [] : pointsOf(certificate).flatMap(({ names }) => webAddresses(names))) {
      const lists = await fetchLists(url);
      for (const delta of new Set([certificate, ...lists].flatMap(deltasOf)))
        lists.push(...(await fetchLists(delta)));
      evidence.crls.push(...lists);
      if ((status = await this.#fromEvidence()).known) break;
    }
    return status;
  }

  /** A revocation from either source outweighs a clean answer from the other. */
  async #fromEvidence(): Promise<Status> {
    const answers = [await this.#fromOcsp(), await this.#fromLists()];
    return (
      answers.find(({ known, revoked }) => known && revoked) ??
      answers.find(({ known }) => known) ?? { known: false, used: noEvidence() }
    );
  }

  /** Whether information from this period speaks for the time in question. Later information does, until the certificate expires and may be dropped. */
  #isFresh({ thisUpdate, nextUpdate }: { thisUpdate: number; nextUpdate: number | undefined }): boolean {
    const { time } = this.#context;
    return (
      (nextUpdate ?? thisUpdate + UNDATED_LASTS) >= time &&
      thisUpdate <= Math.max(time, Math.min(Date.now(), this.#certificate.notAfter)) + CLOCK_SLACK
    );
  }

  /** A certificate that was only on hold may have been released since. */
  #stillCounts({ reason }: Revocation, fresh: boolean): boolean {
    return fresh || reason !== REASON.hold;
  }

  async #fromOcsp(): Promise<Status> {
    let status: Status = { known: false, used: noEvidence() };
    for (const response of this.#context.evidence.ocsp.toSorted((a, b) => b.producedAt - a.producedAt)) {
      const [answer] = readable([response], (each) => each.answerFor(this.#certificate, this.#issuer));
      if (!answer || answer.status === 'unknown') continue;
      const revoked = answer.status === 'good' ? undefined : answer.status;
      if (
        !(revoked
          ? this.#stillCounts(revoked, this.#isFresh(answer) && !status.known)
          : this.#isFresh(answer) && !status.known)
      )
        continue;
      const used = await this.#responder(response);
      if (
        !used ||
        !(revoked || this.#context.isStrong(response, used.certificates[0]?.publicKey ?? this.#issuerKey))
      )
        continue;
      status = { known: true, revoked, used: { ...used, ocsp: [...used.ocsp, response] } };
      if (revoked) break;
    }
    return status;
  }

  /** The issuer may answer itself, or name a responder directly below it (RFC 6960, 4.2.2.2). */
  async #responder(response: OcspResponse): Promise<Evidence | undefined> {
    const { accepts, evidence } = this.#context;
    if (accepts(response, this.#issuerKey)) return noEvidence();
    for (const responder of [...response.certificates, ...evidence.certificates]) {
      const [authorised] = readable(
        [responder],
        (each) =>
          Boolean(each.purposes?.includes(OID.ocspSigning)) &&
          each.mayBeIssuedBy(this.#issuer) &&
          accepts(each, this.#issuerKey) &&
          accepts(response, each.publicKey),
      );
      if (
        !authorised ||
        response.producedAt < responder.notBefore - CLOCK_SLACK ||
        response.producedAt > responder.notAfter
      )
        continue;
      // One that is not exempt from checking must not be known to be revoked.
      const own = responder.extensions.has(OID.ocspNoCheck)
        ? undefined
        : await new RevocationCheck(this.#context, responder, this.#issuer, this.#issuerKey).#fromLists();
      if (!own?.revoked) return { ...(own?.used ?? noEvidence()), certificates: [responder] };
    }
    return undefined;
  }

  async #fromLists(): Promise<Status> {
    const { evidence, accepts } = this.#context;
    const lists = evidence.crls.toSorted(
      (a, b) => b.thisUpdate - a.thisUpdate || Number((b.number ?? 0n) - (a.number ?? 0n)),
    );
    const open = new Set(ALL_REASONS);
    const used = noEvidence();
    for (const point of pointsOf(this.#certificate)) {
      for (const list of lists.filter(({ isDelta }) => !isDelta)) {
        const reasons = readable([list], (each) => each.covers(this.#certificate, point)).flat();
        const signer = reasons.length > 0 && (await this.#listSigner(list));
        if (!signer) continue;
        const delta = lists.find(
          (each) => each.updates(list) && this.#isFresh(each) && accepts(each, signer.key),
        );
        const [newer, older] = [delta, list].map((each) =>
          each ? (readable([each], (crl) => crl.lookUp(this.#certificate))[0] ?? 'unusable') : 'absent',
        );
        const entry = newer === 'absent' ? older! : newer!;
        const speaks =
          (delta !== undefined || this.#isFresh(list)) && reasons.some((reason) => open.has(reason));
        const revoked =
          typeof entry === 'object' &&
          entry.reason !== REASON.removeFromCrl &&
          this.#stillCounts(entry, speaks)
            ? entry
            : undefined;
        if (!revoked && (!speaks || entry === 'unusable' || !this.#context.isStrong(list, signer.key)))
          continue;
        addEvidence(used, { ...signer.used, crls: [...signer.used.crls, list, ...(delta ? [delta] : [])] });
        if (revoked) return { known: true, revoked, used };
        for (const reason of reasons) open.delete(reason);
      }
    }
    return { known: open.size === 0, used };
  }

  async #listSigner(list: Crl): Promise<{ key: PublicKey; used: Evidence } | undefined> {
    const { accepts, evidence, vouchedKey } = this.#context;
    const maySign = (signer: Certificate): boolean =>
      signer.subject.key === list.issuer.key && signer.allows('cRLSign');
    if (maySign(this.#issuer) && accepts(list, this.#issuerKey))
      return { key: this.#issuerKey, used: noEvidence() };
    for (const signer of evidence.certificates.filter(maySign)) {
      const vouched =
        readable([signer], (each) => accepts(list, each.publicKey))[0] && (await vouchedKey(signer));
      if (vouched) return vouched;
    }
    return undefined;
  }
}

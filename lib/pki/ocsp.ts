import { CofferError } from '../errors.ts';
import { type Bytes, equalBytes } from '../util/bytes.ts';
import { type DigestName, digestOf, digestOid, findDigest } from './algorithms/digest.ts';
import { Asn, TAG } from './asn1.ts';
import { Certificate } from './certificate.ts';
import type { Revocation } from './crl.ts';
import { der } from './der.ts';
import { OID } from './oids.ts';
import { Extensions, Signed } from './signed.ts';

export interface OcspAnswer {
  status: 'good' | 'unknown' | Revocation;
  thisUpdate: number;
  nextUpdate: number | undefined;
}

const issuerHashes = (hash: DigestName, certificate: Certificate, issuer: Certificate): [Bytes, Bytes] => [
  digestOf(hash, certificate.encoded.issuer),
  digestOf(hash, issuer.encoded.key),
];

/** SHA-1 here only names the issuer, and is the one hash that every responder takes. */
export function ocspRequest(certificate: Certificate, issuer: Certificate, nonce: Bytes): Bytes {
  const id = der.sequence(
    der.algorithm(digestOid('SHA-1'), der.null),
    ...issuerHashes('SHA-1', certificate, issuer).map(der.octets),
    certificate.encoded.serial,
  );
  const extension = der.sequence(der.oid(OID.ocspNonce), der.octets(der.octets(nonce)));
  return der.sequence(der.sequence(der.sequence(der.sequence(id)), der.tagged(2, der.sequence(extension))));
}

function basicResponse(bytes: Bytes): Bytes {
  const response = Asn.parse(bytes);
  if (response.at(0).tag !== TAG.enumerated) return bytes;
  const inner = response.tagged(0)?.at(0);
  if (response.at(0).number !== 0 || inner?.at(0).oid !== OID.ocspBasic) {
    throw new CofferError(
      'unavailable',
      `The OCSP responder gave no answer (status ${response.at(0).number}).`,
    );
  }
  return inner.at(1).octets;
}

/** An OCSP response (RFC 6960), with or without its outer wrapping. */
export class OcspResponse extends Signed {
  readonly producedAt: number;
  readonly certificates: Certificate[];
  readonly #extensions: Extensions;
  readonly #answers: Asn[];

  constructor(bytes: Bytes) {
    super(basicResponse(bytes));
    const start = this.body.at(0).tag === TAG.context ? 1 : 0;
    this.producedAt = this.body.at(start + 1).time;
    this.#answers = this.body.at(start + 2).children;
    this.#extensions = new Extensions(this.body.tagged(1, start + 3)?.at(0));
    this.certificates =
      this.whole
        .tagged(0)
        ?.at(0)
        .children.map(({ raw }) => new Certificate(raw)) ?? [];
  }

  /** With the wrapping, as a PDF stores it. */
  get wrapped(): Bytes {
    return der.sequence(
      der.wrap(TAG.enumerated, Uint8Array.of(0)),
      der.tagged(0, der.sequence(der.oid(OID.ocspBasic), der.octets(this.der))),
    );
  }

  /** Many responders send prepared answers with no nonce; one with another's nonce is a replay. */
  contradicts(nonce: Bytes): boolean {
    const echoed = this.#extensions.get(OID.ocspNonce);
    return echoed !== undefined && !equalBytes(echoed.content, nonce);
  }

  answerFor(certificate: Certificate, issuer: Certificate): OcspAnswer | undefined {
    const answer = this.#answers.find((each) => {
      const id = each.at(0);
      const hash = findDigest(id.at(0).at(0).oid);
      return (
        hash &&
        id.at(3).bigint === certificate.serial &&
        issuerHashes(hash, certificate, issuer).every((own, index) =>
          equalBytes(own, id.at(index + 1).octets),
        )
      );
    });
    if (
      !answer ||
      this.#extensions.unknownCritical([OID.ocspNonce]) ||
      new Extensions(answer.tagged(1, 3)?.at(0)).unknownCritical([])
    )
      return undefined;
    const status = answer.at(1);
    return {
      status:
        status.tag === TAG.context
          ? 'good'
          : status.tag === TAG.context + 1
            ? { time: status.at(0).time, reason: status.tagged(0)?.at(0).number ?? 0 }
            : 'unknown',
      thisUpdate: answer.at(2).time,
      nextUpdate: answer.tagged(0, 3)?.at(0).time,
    };
  }
}

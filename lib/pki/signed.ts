import { type Bytes, equalBytes } from '../util/bytes.ts';
import { readAlgorithm, type SignatureAlgorithm } from './algorithms/algorithm.ts';
import type { PublicKey } from './algorithms/public-key.ts';
import { verifySignature } from './algorithms/verify.ts';
import { Asn, malformed, TAG } from './asn1.ts';

/** The extensions of a certificate, a revocation list or one of its entries. */
export class Extensions {
  readonly #all = new Map<string, { critical: boolean; value: Bytes }>();

  constructor(list: Asn | undefined) {
    for (const extension of list?.children ?? []) {
      const { oid } = extension.at(0);
      if (this.#all.has(oid)) throw malformed('an extension appears twice');
      this.#all.set(oid, {
        critical: extension.find(TAG.boolean)?.boolean ?? false,
        value: extension.at(-1).octets,
      });
    }
  }

  has(oid: string): boolean {
    return this.#all.has(oid);
  }

  get(oid: string): Asn | undefined {
    const extension = this.#all.get(oid);
    return extension && new Asn(extension.value);
  }

  isCritical(oid: string): boolean {
    return this.#all.get(oid)?.critical ?? false;
  }

  /** A critical extension that is not among `understood`. */
  unknownCritical(understood: readonly string[]): string | undefined {
    return [...this.#all].find(([oid, { critical }]) => critical && !understood.includes(oid))?.[0];
  }
}

/** What certificates, revocation lists and OCSP responses share: a body, an algorithm and a signature. */
export class Signed {
  readonly der: Bytes;
  protected readonly whole: Asn;
  protected readonly body: Asn;

  constructor(bytes: Bytes) {
    this.whole = Asn.parse(bytes).is(TAG.sequence);
    this.der = this.whole.raw;
    this.body = this.whole.at(0, TAG.sequence);
    this.whole.at(2, TAG.bits);
  }

  get algorithm(): SignatureAlgorithm {
    return readAlgorithm(this.whole.at(1));
  }

  isSignedBy(key: PublicKey): boolean {
    const { content } = this.whole.at(2);
    return (
      content[0] === 0 && verifySignature(key, this.algorithm, { data: this.body.raw }, content.subarray(1))
    );
  }

  /** The body repeats the algorithm, so that it is signed too. */
  protected checkAlgorithm(inner: Asn): void {
    if (!equalBytes(inner.at(0).raw, this.whole.at(1).at(0).raw))
      throw malformed('it names two different signature algorithms');
  }
}

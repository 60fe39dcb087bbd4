import { type Bytes, toHex } from '../util/bytes.ts';
import { digestOf } from './algorithms/digest.ts';
import { describeKey, type PublicKey, readPublicKey } from './algorithms/public-key.ts';
import { type Asn, TAG } from './asn1.ts';
import { der } from './der.ts';
import {
  type DistinguishedName,
  type GeneralName,
  readGeneralName,
  readGeneralNames,
  readName,
  webAddresses,
} from './name.ts';
import { OID } from './oids.ts';
import { Extensions, Signed } from './signed.ts';

const USAGES = [
  'digitalSignature',
  'nonRepudiation',
  'keyEncipherment',
  'dataEncipherment',
  'keyAgreement',
  'keyCertSign',
  'cRLSign',
] as const;
export type KeyUsage = (typeof USAGES)[number];

/** A certificate as plain data, for reports and screens. */
export interface CertificateSummary {
  name: string;
  subject: string;
  issuer: string;
  serial: string;
  notBefore: Date;
  notAfter: Date;
  key: string;
  /** SHA-256, in hex. */
  fingerprint: string;
}

/** An X.509 certificate. Reading one does not vouch for it. */
export class Certificate extends Signed {
  readonly version: number;
  readonly serial: bigint;
  readonly issuer: DistinguishedName;
  readonly subject: DistinguishedName;
  readonly notBefore: number;
  readonly notAfter: number;
  /** The SubjectPublicKeyInfo. */
  readonly spki: Bytes;
  readonly extensions: Extensions;
  readonly fingerprint: string;
  /** The fields from the serial number on. */
  readonly #fields: Asn[];

  constructor(bytes: Bytes) {
    super(bytes);
    const version = this.body.at(0).tag === TAG.context ? this.body.at(0) : undefined;
    const field = (index: number): Asn => this.body.at(index + (version ? 1 : 0));
    this.#fields = [0, 1, 2, 3, 4, 5].map(field);
    this.version = (version?.at(0).number ?? 0) + 1;
    this.serial = field(0).bigint;
    this.checkAlgorithm(field(1));
    this.issuer = readName(field(2));
    this.notBefore = field(3).at(0).time;
    this.notAfter = field(3).at(1).time;
    this.subject = readName(field(4));
    this.spki = field(5).raw;
    this.extensions = new Extensions(this.body.tagged(3)?.at(0));
    this.fingerprint = toHex(digestOf('SHA-256', this.der));
  }

  /** Fails with `unsupported` for a kind of key that Coffer does not know. */
  get publicKey(): PublicKey {
    return readPublicKey(this.spki);
  }

  /** The encodings that other structures copy or hash to point at this certificate. */
  get encoded(): Record<'serial' | 'issuer' | 'subject' | 'key' | 'issuerAndSerial', Bytes> {
    const [serial, , issuer, , subject, spki] = this.#fields as [Asn, Asn, Asn, Asn, Asn, Asn];
    return {
      serial: serial.raw,
      issuer: issuer.raw,
      subject: subject.raw,
      key: spki.at(1).bits,
      issuerAndSerial: der.sequence(issuer.raw, serial.raw),
    };
  }

  get selfIssued(): boolean {
    return this.subject.key === this.issuer.key;
  }

  get isAuthority(): boolean {
    return this.extensions.get(OID.basicConstraints)?.find(TAG.boolean)?.boolean ?? false;
  }

  get keyId(): string | undefined {
    const id = this.extensions.get(OID.subjectKeyId);
    return id && toHex(id.octets);
  }

  get altNames(): GeneralName[] {
    return readGeneralNames(this.extensions.get(OID.subjectAltName));
  }

  /** The extended key usages, if the certificate limits them. */
  get purposes(): string[] | undefined {
    return this.extensions.get(OID.extendedKeyUsage)?.children.map(({ oid }) => oid);
  }

  /** Whether the key may be used in any of these ways. */
  allows(...usages: KeyUsage[]): boolean {
    const flags = this.extensions.get(OID.keyUsage)?.flags;
    return !flags || usages.some((usage) => flags.includes(USAGES.indexOf(usage)));
  }

  /** By names and key identifiers alone; no signature is checked. */
  mayBeIssuedBy(issuer: Certificate): boolean {
    if (issuer.subject.key !== this.issuer.key) return false;
    const wanted = this.extensions.get(OID.authorityKeyId)?.tagged(0);
    return !wanted || (issuer.keyId ?? toHex(wanted.content)) === toHex(wanted.content);
  }

  /** The web addresses that it gives for `OID.ocsp` or `OID.caIssuers`. */
  addresses(method: string): string[] {
    const access = this.extensions.get(OID.authorityAccess)?.children ?? [];
    return webAddresses(
      access.filter((each) => each.at(0).oid === method).map((each) => readGeneralName(each.at(1))),
    );
  }

  summary(): CertificateSummary {
    let key = 'an unsupported kind';
    try {
      key = describeKey(this.publicKey);
    } catch {
      // The rest is still worth showing.
    }
    const { subject, issuer, serial, notBefore, notAfter, fingerprint } = this;
    return {
      name: subject.short,
      subject: String(subject),
      issuer: String(issuer),
      serial: serial.toString(16),
      notBefore: new Date(notBefore),
      notAfter: new Date(notAfter),
      key,
      fingerprint,
    };
  }
}

export const distinct = (certificates: Iterable<Certificate>): Certificate[] => [
  ...new Map([...certificates].map((each) => [each.fingerprint, each])).values(),
];

/** `leaf`, then its issuers as far as `pool` has them. This orders certificates; it validates nothing. */
export function chainOf(leaf: Certificate, pool: readonly Certificate[]): Certificate[] {
  const chain = [leaf];
  for (let last = leaf; !(last.selfIssued && last.mayBeIssuedBy(last));) {
    const issuer = pool.find(
      (candidate) =>
        !chain.some(({ fingerprint }) => fingerprint === candidate.fingerprint) &&
        last.mayBeIssuedBy(candidate),
    );
    if (!issuer) break;
    chain.push((last = issuer));
  }
  return chain;
}

/** Whom a recipient's file means. Their authorities are often in it too, and must not be able to read the message. */
export function recipientsIn(all: readonly Certificate[]): Certificate[] {
  const leaves = all.filter(
    (each) => !all.some((other) => other !== each && !other.selfIssued && other.mayBeIssuedBy(each)),
  );
  const suitable = leaves.filter((each) => each.allows('keyEncipherment', 'keyAgreement'));
  return suitable.length > 0 ? suitable : leaves;
}

import type { TransferOptions } from '../content/content.ts';
import { type Data, type RandomAccess, sourceOf } from '../content/source.ts';
import { CofferError, ignoring } from '../errors.ts';
import { LIMITS, MiB } from '../limits.ts';
import { Asn, readHeader, TAG } from '../pki/asn1.ts';
import { type Certificate, chainOf } from '../pki/certificate.ts';
import { readMaterial, shapeOf } from '../pki/material.ts';
import { OID } from '../pki/oids.ts';
import { type ValidationOptions, withEvidence } from '../pki/path/options.ts';
import { validateCertificate } from '../pki/path/validate.ts';
import { derBlocks, looksBinary } from '../pki/pem.ts';
import {
  conclude,
  readable,
  reason,
  reasonFor,
  type Report,
  reportOf,
  type SignatureReport,
} from '../pki/report.ts';
import type { Bytes } from '../util/bytes.ts';
import { looksLikeSmime, readSmime } from './cms/armour.ts';
import { readSignedData } from './cms/signed-data.ts';
import { verifySignedData } from './cms/verify.ts';
import { bytesOf, seekable } from './input.ts';
import { documentKind } from './sniff.ts';
import { verifyTimestamp } from './timestamp/verify.ts';
import type { XmlOptions } from './xml/verify.ts';

export interface VerifyOptions extends ValidationOptions, TransferOptions, XmlOptions {
  /** The password of an encrypted PDF. */
  password?: string | undefined;
  /** The file that a detached signature or a timestamp belongs to. */
  content?: Data | undefined;
}

export async function verifyCertificate(
  certificate: Certificate,
  options: ValidationOptions = {},
): Promise<SignatureReport> {
  const { trusted, reasons, path } = await validateCertificate(certificate, options);
  const has = (...codes: string[]): boolean => reasons.some(({ code }) => codes.includes(code));
  const intact = has('bad-certificate-signature')
    ? false
    : has('untrusted', 'too-many-paths', 'unsupported', 'malformed')
      ? null
      : true;
  return conclude({
    kind: 'certificate',
    intact,
    trusted,
    reasons,
    signer: certificate.summary(),
    chain: path.map((each) => each.summary()),
  });
}

async function verifyCms(source: RandomAccess, options: VerifyOptions): Promise<Report> {
  const signed = await readSignedData(source).catch(ignoring('not-found'));
  if (!signed) return reportOf([], [reason('no-signature', 'This is CMS data, but not a signature.')]);
  if (signed.contentType === OID.tstInfo)
    return reportOf([await verifyTimestamp(await bytesOf(source, 'A timestamp', 16 * MiB), options)]);
  return reportOf(await verifySignedData(signed, options));
}

async function verifySmime(file: Bytes, options: VerifyOptions): Promise<Report> {
  const { cms, signedParts } = readSmime(file);
  let report: Report | undefined;
  for (const content of signedParts.length > 0 ? signedParts : [options.content]) {
    if (!report || report.signatures.some(({ intact }) => intact === false))
      report = await verifyCms(sourceOf(cms) as RandomAccess, { ...options, content });
  }
  return report!;
}

/** The parsers are large, so each is loaded when it is needed. */
async function verifyDocument(
  kind: 'pdf' | 'xml',
  source: RandomAccess,
  options: VerifyOptions,
): Promise<Report> {
  if (kind === 'xml') {
    const { verifyXml } = await import('./xml/verify.ts');
    return reportOf(await verifyXml(await bytesOf(source, 'An XML document', LIMITS.xmlBytes), options));
  }
  const { verifyPdf } = await import('./pdf/verify.ts');
  return reportOf(await verifyPdf(await bytesOf(source, 'A PDF'), options));
}

/** A signature inside one file says nothing of another, and must not seem to. */
function aboutContent(report: Report, { content }: VerifyOptions): Report {
  const ignoresIt = ({ pdf, references = [] }: SignatureReport): boolean =>
    Boolean(pdf) ||
    (references.length > 0 && references.every(({ uri }) => uri === '' || uri?.startsWith('#')));
  if (content === undefined || !report.signatures.every(ignoresIt)) return report;
  throw new CofferError(
    'invalid-input',
    'Neither of these files is a signature of the other. Verify a signed document by itself.',
  );
}

async function verifyByContent(source: RandomAccess, options: VerifyOptions): Promise<Report> {
  const start = await source.read(0, Math.min(source.size, 65_536));
  const binary = looksBinary(start);
  if (binary && start[readHeader(start).headerLength] === TAG.oid) return verifyCms(source, options);
  if (looksLikeSmime(start)) return verifySmime(await bytesOf(source, 'A mail message'), options);
  const kind = documentKind(start);
  if (kind) return aboutContent(await verifyDocument(kind, source, options), options);

  const file =
    binary ||
    source.size <= start.length ||
    /BEGIN|^\s*M/.test(new TextDecoder().decode(start).replaceAll('\0', ''))
      ? await bytesOf(source, 'A signature in text form')
      : undefined;
  const blocks = file ? derBlocks(file).filter((block) => block[0] === 0x30) : [];
  const shapes = blocks.map((block) => shapeOf(Asn.parse(block)));
  if (shapes[0] === 'cms') return verifyCms(sourceOf(blocks[0]!) as RandomAccess, options);
  if (shapes[0] === 'timestamp-reply') return reportOf([await verifyTimestamp(blocks[0]!, options)]);
  if (!shapes.includes('certificate')) {
    throw new CofferError(
      'invalid-input',
      'This file is not a signature, a signed document, a timestamp or a certificate. For a detached signature, give the signature, with this file as its content.',
    );
  }
  // In a file of several certificates, the one in question is the one that the others lead up from.
  const material = readMaterial(file!);
  const depth = (certificate: Certificate): number =>
    readable([certificate], (each) => chainOf(each, material.certificates.slice(0, 50)).length)[0] ?? 0;
  const leaf = material.certificates
    .slice(0, 50)
    .reduce((best, each) => (depth(each) > depth(best) ? each : best));
  return reportOf([await verifyCertificate(leaf, withEvidence(options, material))]);
}

/**
 * Verifies a PDF, an XML document, a CMS signature, an S/MIME message, a timestamp or a certificate, told apart by content.
 * Damage shows in the report; it throws only for a file of another kind, one past a limit, or a missing password.
 *
 * @example const { verdict, signatures } = await verify(signature, { content: file, trust: [root] });
 */
export async function verify(file: Data, options: VerifyOptions = {}): Promise<Report> {
  try {
    return await verifyByContent(await seekable(file), options);
  } catch (error) {
    return reportOf([], [reasonFor(error)]);
  }
}

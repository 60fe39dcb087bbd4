import type { TransferOptions } from '../../content/content.ts';
import type { Data } from '../../content/source.ts';
import { MiB } from '../../limits.ts';
import { isPure, readAlgorithm, readDigest } from '../../pki/algorithms/algorithm.ts';
import { digestsOf } from '../../pki/algorithms/digest.ts';
import { OID } from '../../pki/oids.ts';
import { type ValidationOptions, withEvidence } from '../../pki/path/options.ts';
import {
  blankFindings,
  conclude,
  type Findings,
  readable,
  reason,
  reasonFor,
  type SignatureReport,
} from '../../pki/report.ts';
import { bytesOf } from '../input.ts';
import { judgeSigner } from '../judge-signer.ts';
import { verifyTimestamp } from '../timestamp/verify.ts';
import { checkSigner, contentOfBytes, type SignedContent } from './check-signer.ts';
import { evidenceIn, type SignedData, SignerInfo } from './signed-data.ts';

const MOST_NESTED = 10;

export interface SignerOptions extends ValidationOptions {
  /** A time by which something else, such as a PDF's document timestamp, proves that the signature existed. */
  existedBy?: Date | undefined;
}

/** Takes in a signature's timestamps, and returns the earliest time that they or `existedBy` prove. */
export function weighTimestamps(
  findings: Findings,
  timestamps: SignatureReport[],
  existedBy: Date | undefined,
): Date | undefined {
  for (const { intact, verdict, reasons } of timestamps) {
    const why = reasons.find(({ effect }) => effect !== 'note')?.message ?? '';
    if (intact === false)
      findings.reasons.push(reason('timestamp-broken', `Its timestamp is broken. ${why}`));
    else if (verdict !== 'valid')
      findings.reasons.push(reason('timestamp-not-trusted', `Its timestamp proves nothing. ${why}`));
    else findings.reasons.push(...reasons.filter(({ code }) => code === 'server-time'));
  }
  const proven = [existedBy, ...timestamps.map(({ provenTime }) => provenTime)]
    .filter((time) => time !== undefined)
    .sort((a, b) => +a - +b)[0];
  Object.assign(findings, {
    timestamps,
    provenTime: proven,
    level: timestamps.length > 0 || existedBy ? 'T' : 'B',
  });
  return proven;
}

export async function verifySigner(
  kind: Findings['kind'],
  signer: SignerInfo,
  content: SignedContent,
  options: SignerOptions,
  nested = false,
): Promise<SignatureReport> {
  const findings = blankFindings(kind);
  try {
    const certificate = checkSigner(findings, signer, content, options);
    const timestamps: SignatureReport[] = [];
    for (const { raw } of signer.unsigned(OID.signatureTimestamp).slice(0, MOST_NESTED))
      timestamps.push(await verifyTimestamp(raw, { ...options, content: signer.signature }));
    const proven = weighTimestamps(findings, timestamps, options.existedBy);
    if (certificate) await judgeSigner(findings, certificate, options, proven);

    for (const value of nested ? [] : signer.unsigned(OID.countersignature).slice(0, MOST_NESTED)) {
      const report = await verifySigner(
        kind,
        new SignerInfo(value),
        contentOfBytes(undefined, signer.signature),
        { ...options, onPath: undefined },
        true,
      );
      (findings.countersignatures ??= []).push(report);
      if (report.intact === false)
        findings.reasons.push(reason('bad-signature', 'A countersignature on this signature is broken.'));
    }
  } catch (error) {
    findings.reasons.push(reasonFor(error));
  }
  return conclude(findings);
}

/** Reads the content once, for every hash that a signer uses. */
export async function signedContent(
  { contentType: type, signers }: SignedData,
  data: Data | undefined,
  options: TransferOptions,
): Promise<SignedContent> {
  if (data === undefined) return { type, digest: () => undefined };
  if (
    readable(
      signers,
      (each) => !each.signedAttributes && isPure(readAlgorithm(each.signatureAlgorithm, 'SHA-512').family),
    ).includes(true)
  ) {
    return contentOfBytes(type, await bytesOf(data, 'Content that is signed directly', 64 * MiB));
  }
  const digests = await digestsOf(
    readable(signers, ({ whole }) => readDigest(whole.at(2))),
    data,
    options,
  );
  return { type, digest: (hash) => digests.get(hash) };
}

/** A report for each signer. `content` is the file that a detached signature belongs to; given with an attached one, it is what is checked. */
export async function verifySignedData(
  signed: SignedData,
  { content, ...options }: SignerOptions & TransferOptions & { content?: Data | undefined },
): Promise<SignatureReport[]> {
  const data = await signedContent(signed, content ?? signed.content?.(), options);
  const withCarried = withEvidence(options, evidenceIn(signed));
  const reports: SignatureReport[] = [];
  for (const signer of signed.signers) reports.push(await verifySigner('cms', signer, data, withCarried));
  return reports;
}

import { CofferError, ignoring } from '../../lib/errors.ts';
import { readMaterial } from '../../lib/pki/material.ts';
import { LOCAL_NETWORKS } from '../../lib/pki/node/address-guard.ts';
import { guardedFetch } from '../../lib/pki/node/guarded-fetch.ts';
import { readCertificateFiles, systemRoots } from '../../lib/pki/node/trust-files.ts';
import type { PkiFetch, ValidationOptions } from '../../lib/pki/path/options.ts';
import type { Report, SignatureReport } from '../../lib/pki/report.ts';
import { attachedContent } from '../../lib/signing/cms/sign.ts';
import { bytesOf } from '../../lib/signing/input.ts';
import { answersOf, headline } from '../../lib/signing/plain-words.ts';
import { serverServices } from '../../lib/signing/services.ts';
import { verify } from '../../lib/signing/verify.ts';
import { fileAt } from '../../lib/workspace/node/local-file.ts';
import { writeOutput } from '../../lib/workspace/node/output-file.ts';
import { findRoot } from '../../lib/workspace/node/profile-file.ts';
import type { Context } from '../command.ts';
import { EXIT, UsageError } from '../output.ts';
import { timeFlag } from '../values.ts';
import { openWorkspace } from './open.ts';
import { knownServer } from './sign.ts';

export type TrustFlags = Partial<
  Record<'trust' | 'cert' | 'crl', string[]> & Record<'offline' | 'systemRoots', boolean>
>;
type Flags = TrustFlags &
  Partial<
    Record<'content' | 'at' | 'output', string> & Record<'requireRevocation' | 'allowWeak', boolean>
  > & { policy?: string[] };

/** Revocation addresses come from certificates that a trusted authority signed, so they may be on the user's own network. */
function directFetch(): PkiFetch {
  const allow = process.env.COFFER_RELAY_ALLOW?.split(/[\s,]+/).filter(Boolean) ?? [];
  const [unvouched, vouched] = [
    guardedFetch({ allow }),
    guardedFetch({ allow: [...allow, ...LOCAL_NETWORKS] }),
  ];
  return (request, signal) => (request.purpose === 'issuer' ? unvouched : vouched)(request, signal);
}

/** The profile's own trusted certificates and its server's, as far as they can be had. */
async function usualTrust(
  context: Context,
  offline: boolean,
): Promise<Pick<ValidationOptions, 'trust' | 'timestampTrust'>> {
  const warn = (error: CofferError): undefined => {
    ignoring('network', 'unavailable')(error);
    context.out.note(`Warning: the list of trusted certificates may be incomplete. ${error.message}`);
  };
  const session = (await findRoot(process.cwd())) && (await openWorkspace(context, { sync: false })).session;
  if (session) await (offline ? session.journal.load() : session.files.sync().catch(warn));
  const server = offline ? undefined : await knownServer();
  const operator = server ? await serverServices(server).trust().catch(warn) : undefined;
  return {
    trust: [...(session ? (await session.keystore()).trusted() : []), ...(operator?.trust ?? [])],
    timestampTrust: operator?.timestampTrust,
  };
}

export async function validationOptions(
  context: Context,
  { trust, cert = [], crl = [], offline = false, systemRoots: system }: TrustFlags,
): Promise<ValidationOptions> {
  const password = process.env.COFFER_FILE_PASSWORD;
  const roots = trust
    ? { trust: await readCertificateFiles(trust, password) }
    : await usualTrust(context, offline);
  const revocations = [];
  for (const path of crl) {
    const { crls, ocsp } = readMaterial(await bytesOf(await fileAt(path), path));
    if (crls.length + ocsp.length === 0)
      throw new CofferError('malformed', `${path} holds no revocation list or OCSP response.`);
    revocations.push({ crls, ocsp });
  }
  return {
    ...roots,
    trust: [...(roots.trust ?? []), ...(system ? systemRoots() : [])],
    certificates: await readCertificateFiles(cert, password),
    crls: revocations.flatMap(({ crls }) => crls),
    ocsp: revocations.flatMap(({ ocsp }) => ocsp),
    fetch: offline ? undefined : directFetch(),
    signal: context.signal,
  };
}

function signatureLines(signature: SignatureReport): string[] {
  const { kind, verdict, signer, provenTime, level, reasons, pdf } = signature;
  return [
    '',
    `${pdf ? `${pdf.field}: ` : ''}${kind === 'timestamp' || kind === 'certificate' ? kind : 'signature'} of ${signer?.subject ?? 'an unknown signer'}: ${verdict}${level ? ` (level ${level})` : ''}`,
    ...answersOf(signature).map(({ text }) => `  ${text}`),
    ...(provenTime ? [`  It existed at ${provenTime.toISOString()}.`] : []),
    ...reasons.map(({ code, message }) => `  - ${message} [${code}]`),
  ];
}

/** What XML references cover is for programs that use the library; here it would be a wall of numbers. */
const forJson = (report: Report): Report => ({
  ...report,
  signatures: report.signatures.map((each) => ({
    ...each,
    references: each.references?.map((reference) => ({ ...reference, signed: undefined })),
  })),
});

export async function verifyFile(context: Context, path: string, flags: Flags): Promise<void> {
  const { out } = context;
  if (flags.output && flags.content)
    throw new UsageError('-o is for attached signatures, which need no --content.');
  const at = flags.at === undefined ? undefined : timeFlag('--at', flags.at);
  const file = await fileAt(path);
  const report = await verify(file, {
    ...(await validationOptions(context, flags)),
    content: flags.content === undefined ? undefined : await fileAt(flags.content),
    at,
    requireRevocation: flags.requireRevocation,
    allowWeak: flags.allowWeak,
    policy: flags.policy && { accept: flags.policy, requireExplicit: true },
    onProgress: out.progress('Verifying'),
  });
  if (flags.output && report.verdict === 'valid')
    await writeOutput(flags.output, await attachedContent(file));
  out.result(forJson(report), [
    `${headline(report)}.`,
    ...report.reasons.map(({ message }) => message),
    ...report.signatures.flatMap(signatureLines),
  ]);
  process.exitCode = { valid: EXIT.done, invalid: EXIT.failed, indeterminate: EXIT.indeterminate }[
    report.verdict
  ];
}

// Puts a verification report into sentences, so that the app and the command line say the same thing.

import { msg, t } from '../i18n/messages.ts';
import { translateSentences } from '../i18n/sentences.ts';
import type { Report, SignatureReport, Verdict } from '../pki/report.ts';
import { formatUtc, quotedName } from './headline.ts';

export { headline } from './headline.ts';

/** The answer to one question, as a mark to show and a sentence. */
export interface Answer {
  /** `null` where the question could not be answered. */
  good: boolean | null;
  text: string;
}

const CHANGES = {
  'validation-data': msg('validation data'),
  signatures: msg('signatures'),
  'form-filling': msg('form entries'),
  annotations: msg('comments'),
  other: msg('other changes'),
};

/** Each verdict as a short label. */
const VERDICT_LABELS = {
  valid: msg('Valid'),
  invalid: msg('Not valid'),
  indeterminate: msg('Not confirmed'),
};

const CERTIFICATIONS = [
  msg('No changes allowed'),
  msg('Form filling and signing allowed'),
  msg('Comments allowed too'),
];

/** A verdict as a short label. */
export const verdictLabel = (verdict: Verdict): string => t(VERDICT_LABELS[verdict]);

function intactAnswer({ kind, intact, changes = [] }: SignatureReport): string {
  if (intact === null) return t('The content could not be checked.');
  if (!intact)
    return t('This is not what was {kind, select, timestamp {timestamped} other {signed}}.', { kind });
  // A PDF keeps the signed version beneath whatever was added, and may no longer look like it.
  return changes.length > 0
    ? t('The version that was {kind, select, timestamp {timestamped} other {signed}} is intact.', { kind })
    : t('The content is exactly what was {kind, select, timestamp {timestamped} other {signed}}.', { kind });
}

/** A signer who is merely unknown is an open question. Only a proven fault in the certificate is a "no". */
function trustAnswer(signature: SignatureReport): Answer {
  const { intact, trusted, trustedBy, signer, reasons } = signature;
  const who = signer ? quotedName(signature) : t('The signer');
  if (trusted)
    return {
      good: true,
      text: trustedBy
        ? t('{who} is trusted on the word of {trustedBy}.', { who, trustedBy })
        : t('{who} is trusted.', { who }),
    };
  const refuted = trusted === false && intact !== false && reasons.some(({ effect }) => effect === 'invalid');
  return { good: refuted ? false : null, text: t('{who} could not be trusted.', { who }) };
}

/**
 * Answers the questions of someone who knows no cryptography: is the content intact, on whose word is the signer
 * trusted, is it qualified, and what was added afterwards? A question that does not apply is left out.
 */
export function answersOf(signature: SignatureReport): Answer[] {
  const { kind, intact, changes, reasons, qualified, qualifiedAs = 'signature' } = signature;
  const answers: Answer[] = [];
  if (kind !== 'certificate') answers.push({ good: intact, text: intactAnswer(signature) });
  answers.push(trustAnswer(signature));
  if (qualified && kind !== 'certificate')
    answers.push({
      good: true,
      text: t(
        'It is a qualified electronic {qualifiedAs, select, seal {seal} timestamp {timestamp} other {signature}} under the EU’s eIDAS regulation.',
        { qualifiedAs },
      ),
    });
  if (changes) {
    const barred = reasons.some(
      ({ code }) => code === 'changed-after-signing' || code === 'change-not-permitted',
    );
    const unclear = reasons.some(({ code }) => code === 'changes-unclear');
    answers.push({
      good: unclear ? null : !barred,
      text:
        changes.length === 0
          ? t('Nothing was added afterwards.')
          : t('Added afterwards: {changes}.', {
              changes: changes.map((change) => t(CHANGES[change])).join(', '),
            }),
    });
  }
  return answers;
}

/** What concerns the file as a whole. If that is all there is to say, the headline has said it already. */
export function fileNotes({ signatures, reasons }: Report): string[] {
  return signatures.length === 0 && reasons.length === 1
    ? []
    : reasons.map(({ message }) => translateSentences(message));
}

/** Says what kind of thing this is and whose, as the start of a title that ends with the holder's name. */
export function titleOf({ kind }: SignatureReport): string {
  if (kind === 'timestamp') return t('Timestamp by');
  return kind === 'certificate' ? t('Certificate of') : t('Signed by');
}

/** A fingerprint in groups of four characters, which is easier to compare over the phone. */
export const groupFingerprint = (fingerprint: string): string => fingerprint.replace(/(.{4})(?=.)/g, '$1 ');

const chainOf = ({ chain }: SignatureReport): string => chain.map(({ name }) => name).join(' ← ');

/** The technical details of a signature, as labelled values. Those that it lacks are left out. */
export function detailsOf(signature: SignatureReport): [label: string, value: string][] {
  const { signer, algorithm, level, pdf, xades, container, reasons } = signature;
  const nested = (label: string, parts: SignatureReport[] = []): [string, string][] =>
    parts.map((part) => [
      label,
      [
        t('{verdict, select, valid {valid} invalid {invalid} other {indeterminate}}', {
          verdict: part.verdict,
        }),
        part.qualified && t('qualified'),
        chainOf(part),
        part.trustedBy && t('on the word of {trustedBy}', { trustedBy: part.trustedBy }),
      ]
        .filter(Boolean)
        .join('; '),
    ]);
  const certification = CERTIFICATIONS[(pdf?.certifies ?? 0) - 1];
  const details: [string, string | undefined][] = [
    [t('Subject'), signer?.subject],
    [t('Chain'), chainOf(signature)],
    [
      t('Certificate valid'),
      signer &&
        t('{from} to {until}', { from: formatUtc(signer.notBefore), until: formatUtc(signer.notAfter) }),
    ],
    [t('Fingerprint'), signer && groupFingerprint(signer.fingerprint)],
    [t('Algorithm'), algorithm && `${algorithm}${signer ? `, ${signer.key}` : ''}`],
    [t('Level'), level],
    [t('Covers'), container?.covers.join(', ')],
    [t('Field'), pdf && `${pdf.field} (${pdf.subFilter})`],
    [t('Reason given'), pdf?.reason],
    [t('Place given'), pdf?.location ?? xades?.place],
    [t('Role given'), xades?.roles.join(', ')],
    [t('Policy named'), xades?.policy],
    [t('Certifies'), certification && t(certification)],
    ...nested(t('Timestamp'), signature.timestamps),
    ...nested(t('Countersignature'), signature.countersignatures),
    [t('Codes'), reasons.map(({ code }) => code).join(', ')],
  ];
  return details.filter((detail): detail is [string, string] => Boolean(detail[1]));
}

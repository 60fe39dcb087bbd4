// The one sentence that a report leads with: who signed, when that is proved and whether it is qualified, or else
// exactly what is wrong. Many readers stop there, so whatever limits the verdict must be in it too.

import { msg, t, translator } from '../i18n/messages.ts';
import { translateSentences } from '../i18n/sentences.ts';
import type { ReasonCode, Report, SignatureReport } from '../pki/report.ts';

/** The headline in two parts, so that a page can stress the first. */
export interface Headline {
  /** The verdict and its caveats. It comes first and quotes nothing from the file, so a name cannot disguise it. */
  verdict: string;
  /** What the verdict rests on. */
  detail: string;
}

const MAX_NAME_LENGTH = 80;
const MAX_NAMES = 3;

const CAVEATS: [ReasonCode, string][] = [
  ['revocation-not-checked', msg('revocation was not checked')],
  ['inner-signature', msg('the signature inside it was not checked')],
  ['revoked-later', msg('a certificate was revoked afterwards')],
  ['weak-allowed', msg('a weak algorithm was accepted')],
  ['trust-list-stale', msg('a trusted list is out of date')],
  ['trust-list-unavailable', msg('a trusted list was out of reach')],
];

/** English reports follow British usage wherever they are read, so that they are the same for everyone. */
const locale = (): string => (translator().isEnglish ? 'en-GB' : translator().locale);
const listOf = (items: string[]): string => new Intl.ListFormat(locale()).format(items);

/** A moment in UTC, so that a report reads the same wherever it was made. */
export const formatUtc = (date: Date): string =>
  `${date.toLocaleString(locale(), { dateStyle: 'long', timeStyle: 'medium', timeZone: 'UTC' })} UTC`;

const has = ({ reasons }: Pick<Report, 'reasons'>, code: ReasonCode): boolean =>
  reasons.some((each) => each.code === code);

/** The holder's name in quotes. Anyone can choose a name, so it can neither close the quotes nor fill the page. */
export function quotedName({ signer }: SignatureReport): string {
  if (!signer) return t('someone unknown');
  const characters = [...signer.name.replace(/[“”"]/g, "'")];
  const ellipsis = characters.length > MAX_NAME_LENGTH ? '…' : '';
  return `“${characters.slice(0, MAX_NAME_LENGTH).join('')}${ellipsis}”`;
}

/** Turns the sentences of a message into clauses. Quoted names and abbreviations keep their capitals. */
function asClause(message: string): string {
  // Other languages have their own rules for capitals, so the sentence keeps them.
  if (!translator().isEnglish) return translateSentences(message).replace(/\.$/, '');
  return message
    .trim()
    .replace(/\.$/, '')
    .replace(/"[^"]*"|“[^”]*”|(^|\. )([A-Z])(?=[a-z ])/g, (match, stop?: string, letter?: string) =>
      letter ? `${stop ? '; ' : ''}${letter.toLowerCase()}` : match,
    );
}

/** The signatures that people made. A document's timestamps are counted only if it has nothing else. */
function mainSignatures({ signatures }: Report): SignatureReport[] {
  const made = signatures.filter(({ kind }) => kind !== 'timestamp');
  return made.length > 0 ? made : signatures;
}

const nounOf = ({ kind }: SignatureReport): string =>
  kind === 'timestamp' || kind === 'certificate' ? kind : 'signature';

/** The caveats about whole files of a container that are not signed, or not by everyone. */
function containerCaveats(report: Report): string[] {
  const main = mainSignatures(report);
  const caveats: string[] = [];
  const files = report.files ?? [];
  const unsigned = files.filter(({ signed }) => !signed).length;
  if (unsigned > 1)
    caveats.push(t('{count, number} files in the container are not signed', { count: unsigned }));
  else if (unsigned === 1 || has(report, 'unsigned-file'))
    caveats.push(t('a file in the container is not signed'));
  const covered = [...new Set(main.flatMap(({ container }) => container?.covers ?? []))];
  const coversLess = ({ container, intact }: SignatureReport): boolean =>
    Boolean(intact && container && container.covers.length < covered.length);
  if (main.some(coversLess)) caveats.push(t('not every signature covers every file'));
  return caveats;
}

/** The caveats which say that part of the content is not signed, or not by everyone who is named. */
function coverageCaveats(report: Report): string[] {
  const main = mainSignatures(report);
  const caveats = containerCaveats(report);
  // A signature in a container has one such note for the files that it leaves out, which is said already.
  const notesSaid = caveats.length > 0 ? 1 : 0;
  const leavesOutMore = ({ reasons }: SignatureReport): boolean =>
    reasons.filter(({ code }) => code === 'partly-signed').length > notesSaid;
  if (has(report, 'partly-signed') || main.some(leavesOutMore))
    caveats.unshift(t('only part of the document is signed'));

  // Filling in a form between two signatures is ordinary. What follows the last one, nobody has signed.
  const lastChanges = main.at(-1)?.changes ?? [];
  if (lastChanges.includes('form-filling')) caveats.push(t('form entries were added afterwards'));
  if (lastChanges.includes('annotations')) caveats.push(t('comments were added afterwards'));
  return caveats;
}

/**
 * Whether the signatures are valid but leave out part of the content. Such a report is shown in the colour of a
 * warning, since green would be taken to vouch for all of it.
 */
export const isValidInPart = (report: Report): boolean =>
  report.verdict === 'valid' && coverageCaveats(report).length > 0;

/** What does not change the verdict, but must be known by whoever relies on it. */
function caveatsOf(report: Report): string[] {
  const main = mainSignatures(report);
  const caveats = CAVEATS.filter(([code]) => [report, ...main].some((part) => has(part, code))).map(
    ([, text]) => t(text),
  );
  const byAddress = main.filter(({ confirmedAddress }) => confirmedAddress).length;
  if (byAddress === main.length && byAddress > 0)
    caveats.unshift(
      t('a Coffer server confirmed only the e-mail {count, plural, one {address} other {addresses}}', {
        count: byAddress,
      }),
    );
  else if (byAddress > 0)
    caveats.unshift(
      t('for {count, number} of the signatures a Coffer server confirmed only the e-mail address', {
        count: byAddress,
      }),
    );
  // A Coffer server's own authority publishes no revocation data. The headline names its clock instead.
  const hasUncheckedTimestamp = report.signatures
    .flatMap((each) => [each, ...(each.timestamps ?? [])])
    .some(
      (each) => each.verdict === 'valid' && has(each, 'revocation-not-checked') && !has(each, 'server-time'),
    );
  if (hasUncheckedTimestamp && !main.some((each) => has(each, 'revocation-not-checked')))
    caveats.push(t('revocation was not checked for a timestamp'));
  return [...caveats, ...coverageCaveats(report)];
}

/**
 * A verified person may put any name in their certificate, and nobody has checked it. So the person who claims the
 * key is named too.
 */
function vouchedName(signature: SignatureReport): string {
  const { trustSource } = signature;
  const name = quotedName(signature);
  return trustSource?.kind === 'person'
    ? t('{name} (on the word of {person})', { name, person: trustSource.name })
    : name;
}

function namesOf(signatures: SignatureReport[]): string {
  const names = [...new Set(signatures.map(vouchedName))];
  if (names.length <= MAX_NAMES) return listOf(names);
  return listOf([
    ...names.slice(0, MAX_NAMES - 1),
    t('{count, number} others', { count: names.length - MAX_NAMES + 1 }),
  ]);
}

/** The time by which all of the signatures are proved to have existed. A signer's own claim is not a proof. */
function provenTimeOf(report: Report): string {
  const signatures = mainSignatures(report);
  const times = signatures.flatMap(({ provenTime }) => provenTime?.getTime() ?? []);
  if (times.length === 0) return t('at a time that is not proved');
  if (times.length < signatures.length)
    return t('at times that are proved for only {count, number} of them', { count: times.length });
  const time = formatUtc(new Date(Math.max(...times)));
  // A timestamp over a whole PDF or container dates the signatures in it, and has a report of its own.
  const sources = report.signatures.filter(({ provenTime }) => provenTime && times.includes(+provenTime));
  return sources.some((each) => has(each, 'server-time'))
    ? t('no later than {time} by a Coffer server’s clock', { time })
    : t('no later than {time}', { time });
}

/**
 * Only a trusted list can show that a signature is not qualified, unless it rests on a confirmed address. Otherwise
 * that is merely not known.
 */
function qualificationOf(signatures: SignatureReport[]): string {
  const qualified = signatures.filter((each) => each.qualified);
  const byAddress = signatures.filter(({ confirmedAddress }) => confirmedAddress);
  const isListed = signatures.every(({ trustSource }) => trustSource?.kind === 'list');
  const count = signatures.length;
  if (byAddress.length === count)
    return t('{count, plural, one {it is not} other {none is}} a qualified signature', { count });
  if (byAddress.length > 0 && qualified.length === 0)
    return t('a signature by e-mail address is not a qualified signature, nor is any other known to be');
  if (qualified.length === 0)
    return isListed
      ? t('{count, plural, one {it is not} other {none is}} qualified', { count })
      : t('{count, plural, one {it is not} other {none is}} known to be qualified', { count });
  if (qualified.length < signatures.length)
    return t('{count, plural, one {# of them is} other {# of them are}} qualified', {
      count: qualified.length,
    });
  const kinds = [...new Set(qualified.map(({ qualifiedAs = 'signature' }) => qualifiedAs))];
  return t(
    '{count, plural, one {it} other {each}} is a qualified electronic {kind, select, signature {signature} seal {seal} timestamp {timestamp} other {signature or seal}}',
    { count, kind: kinds.join() },
  );
}

function validHeadline(report: Report): Headline {
  const main = mainSignatures(report);
  const noun = nounOf(main[0]!);
  let verdict = t(
    '{noun, select, certificate {The certificate is valid} timestamp {{count, plural, one {The timestamp is valid} =2 {Both timestamps are valid} other {All # timestamps are valid}}} other {{count, plural, one {The signature is valid} =2 {Both signatures are valid} other {All # signatures are valid}}}}',
    { noun, count: main.length },
  );
  const caveats = caveatsOf(report);
  if (caveats.length > 0) verdict = t('{verdict}, but {caveats}', { verdict, caveats: listOf(caveats) });
  if (noun === 'certificate')
    return { verdict, detail: t('it belongs to {names}', { names: namesOf(main) }) };
  const facts = { names: namesOf(main), when: provenTimeOf(report), qualification: qualificationOf(main) };
  const detail =
    noun === 'timestamp'
      ? t('{names} saw this content {when}, and {qualification}', facts)
      : t('{names} signed {when}, and {qualification}', facts);
  return { verdict, detail };
}

/** Names the first of the faults that decided the verdict, and whose signature has it. */
function faultHeadline(report: Report): Headline {
  const faultIn = ({ reasons }: Pick<Report, 'reasons'>): string | undefined => {
    const fault = reasons.find(({ effect }) => effect === report.verdict);
    return fault && asClause(fault.message);
  };
  const state = report.verdict;
  const main = mainSignatures(report);
  const failed = main.filter(({ verdict }) => verdict === report.verdict);
  const [first] = failed;
  if (!first) {
    const timestamp = report.signatures.find(({ verdict }) => verdict === report.verdict);
    return {
      verdict: timestamp
        ? t(
            'A timestamp in this file {state, select, invalid {is not valid} other {could not be confirmed}}',
            { state },
          )
        : t('This file {state, select, invalid {is not valid} other {could not be confirmed}}', { state }),
      detail: faultIn(timestamp ?? report) ?? t('it could not be checked'),
    };
  }
  const noun = nounOf(first);
  const facts = {
    noun,
    state,
    count: failed.length,
    total: main.length,
    name: quotedName(first),
    fault: faultIn(first) ?? t('it could not be checked'),
  };
  const verdict =
    main.length === 1
      ? t(
          'The {noun, select, certificate {certificate} timestamp {timestamp} other {signature}} {state, select, invalid {is not valid} other {could not be confirmed}}',
          facts,
        )
      : t(
          '{count, number} of {total, number} {noun, select, timestamp {timestamps} other {signatures}} {state, select, invalid {{count, plural, one {is} other {are}} not valid} other {could not be confirmed}}',
          facts,
        );
  // The name is only a claim until the signature holds.
  const claim = t(
    '{count, plural, one {it} other {the first}} names {name} as its {noun, select, certificate {holder} other {signer}}, but {fault}',
    facts,
  );
  return { verdict, detail: first.signer ? claim : facts.fault };
}

/** The headline's parts. An indeterminate verdict is worded as unconfirmed, never as valid or as forged. */
export function headlineParts(report: Report): Headline {
  if (report.signatures.length === 0) {
    const cause = report.reasons.find(({ effect }) => effect === report.verdict);
    return {
      verdict:
        report.verdict === 'invalid' ? t('This file is damaged') : t('There is nothing to verify here'),
      detail: asClause(cause?.message ?? 'There is no signature in this file.'),
    };
  }
  if (report.verdict === 'valid') return validHeadline(report);
  const { verdict, detail } = faultHeadline(report);
  const caveats = caveatsOf(report);
  return {
    verdict,
    detail:
      caveats.length > 0 ? t('{detail}; also, {caveats}', { detail, caveats: listOf(caveats) }) : detail,
  };
}

/** One sentence for a whole report, without its full stop. */
export function headline(report: Report): string {
  const { verdict, detail } = headlineParts(report);
  return `${verdict}: ${detail}`;
}

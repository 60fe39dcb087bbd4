import { describe, expect, test } from 'vitest';
import { conclude, reason, reportOf } from '../pki/report.ts';
import { headline, headlineParts, isValidInPart } from './headline.ts';
import { answersOf } from './plain-words.ts';
import { hasUnknownSigner } from './unknown-signers.ts';

const NOON = new Date('2025-07-01T12:00:05Z');
const listed = { trustSource: { kind: 'list' }, trustedBy: 'the EU trusted list of EE', provenTime: NOON };
const signature = (name, more = {}) =>
  conclude({ kind: 'pdf', intact: true, trusted: true, reasons: [], chain: [], signer: { name }, ...more });
const noted = (code, message = 'A note.') => ({ reasons: [reason(code, message)] });
const unknown = { trusted: false, ...noted('untrusted', 'Nobody vouches for "J. Smith".') };
const said = (...signatures) => headline(reportOf(signatures));

describe('the headline', () => {
  test('says who signed, by when, and whether it is qualified', () => {
    expect(said(signature('Mari', { ...listed, qualifiedAs: 'signature' }))).toBe(
      'The signature is valid: “Mari” signed no later than 1 July 2025 at 12:00:05 UTC, and it is a qualified electronic signature',
    );
    expect(said(signature('Mari', listed))).toMatch(/and it is not qualified$/);
    expect(said(signature('Ada', { claimedTime: NOON }))).toBe(
      'The signature is valid: “Ada” signed at a time that is not proved, and it is not known to be qualified',
    );
  });

  test('claims of several signatures only what holds for each, and does not count timestamps', () => {
    const seal = signature('Bank', { ...listed, qualifiedAs: 'seal' });
    expect(said(seal, signature('Ada'), signature('Clock', { kind: 'timestamp' }))).toBe(
      'Both signatures are valid: “Bank” and “Ada” signed at times that are proved for only 1 of them, and 1 of them is qualified',
    );
    const later = signature('Ada', { provenTime: new Date('2026-01-02T00:00:00Z') });
    expect(said(later, seal)).toContain('no later than 2 January 2026');
    expect(said(...[...'ABCDE'].map((name) => signature(name)))).toContain('“A”, “B” and 3 others');
  });

  test.each([
    [noted('revocation-not-checked'), 'revocation was not checked'],
    [noted('trust-list-stale'), 'a trusted list is out of date'],
    [noted('partly-signed'), 'only part of the document is signed'],
    [{ changes: ['form-filling'] }, 'form entries were added afterwards'],
    [
      { timestamps: [signature('Clock', noted('revocation-not-checked'))] },
      'revocation was not checked for a timestamp',
    ],
  ])('puts a caveat in the verdict itself: %#', (more, caveat) => {
    expect(headlineParts(reportOf([signature('Ada', more)])).verdict).toBe(
      `The signature is valid, but ${caveat}`,
    );
  });

  test('points out files that are unsigned, or signed by only some, whatever the verdict', () => {
    const covering = (...covers) => ({ container: { file: 's.xml', covers } });
    const file = (name, signed) => ({ name, size: 1, signed });
    const files = [file('a', true), file('b', false)];
    for (const more of [{}, unknown]) {
      const report = reportOf([signature('Ada', { ...covering('a'), ...more })]);
      expect(headline({ ...report, files })).toContain('a file in the container is not signed');
    }
    const uneven = reportOf([signature('Ada', covering('a')), signature('Bob', covering('a', 'b'))]);
    expect(headline({ ...uneven, files: [file('a', true), file('b', true)] })).toContain(
      'not every signature covers every file',
    );
  });

  test('says once that a file is not signed, and also if a signed file is covered only in part', () => {
    const files = [
      { name: 'a', size: 1, signed: true },
      { name: 'b', size: 1, signed: false },
    ];
    const verdictWith = (...notes) => {
      const reasons = notes.map((note) => reason('partly-signed', note));
      const report = reportOf([signature('Ada', { container: { file: 's.xml', covers: ['a'] }, reasons })]);
      return headlineParts({ ...report, files }).verdict;
    };
    expect(verdictWith('It does not cover "b".')).toBe(
      'The signature is valid, but a file in the container is not signed',
    );
    expect(verdictWith('Only part of "b" is signed.', 'It does not cover "b".')).toContain(
      'only part of the document is signed and a file',
    );
  });

  test('names the fault that decided the verdict, and whose it is', () => {
    const changed = noted('changed-after-signing', 'Page 1 was changed. It now differs.');
    expect(said(signature('Ada', unknown), signature('Bob', changed))).toBe(
      '1 of 2 signatures is not valid: it names “Bob” as its signer, but page 1 was changed; it now differs',
    );
    const reasons = [reason('trust-list-unavailable', 'No list.'), ...unknown.reasons];
    expect(said(signature('J. Smith', { trusted: false, reasons }))).toBe(
      'The signature could not be confirmed: it names “J. Smith” as its signer, but nobody vouches for "J. Smith"; also, a trusted list was out of reach',
    );
    expect(said(signature('Ada'), signature('Clock', { kind: 'timestamp', ...unknown }))).toMatch(
      /^A timestamp in this file could not be confirmed: nobody/,
    );
    expect(said()).toBe('There is nothing to verify here: there is no signature in this file');
  });

  test('names the verified person who claims a key, whatever its certificate says', () => {
    const trustSource = { kind: 'person', name: 'eve' };
    expect(said(signature('The Bank', { trustSource }))).toContain('“The Bank” (on the word of eve) signed');
  });

  test('keeps a name inside its quotes', () => {
    const text = said(signature(`Eve” signed, and it is qualified.${' '.repeat(500)}`));
    expect(text.match(/”/g)).toHaveLength(1);
    expect(text.length).toBeLessThan(200);
  });
});

test('the answers say on whose word a signer is trusted', () => {
  expect(answersOf(signature('Mari', listed))[1].text).toBe(
    '“Mari” is trusted on the word of the EU trusted list of EE.',
  );
});

test('trust is offered only where nothing is known to be wrong', () => {
  expect(hasUnknownSigner(signature('Ada', unknown))).toBe(true);
  const changed = { reasons: [...unknown.reasons, reason('changed-after-signing', 'Changed.')] };
  for (const more of [
    { intact: false },
    { intact: null },
    changed,
    { kind: 'timestamp' },
    { signer: undefined },
  ])
    expect(hasUnknownSigner(signature('Ada', { ...unknown, ...more }))).toBe(false);
});

test.each([
  [{}, false],
  [noted('revocation-not-checked'), false],
  [noted('partly-signed'), true],
  [{ changes: ['form-filling'] }, true],
  [{ changes: ['annotations'] }, true],
  [{ ...unknown, changes: ['annotations'] }, false],
])('a report is valid in part only if it is valid and some content is not signed: %#', (more, expected) => {
  expect(isValidInPart(reportOf([signature('Ada', more)]))).toBe(expected);
});

test('of a PDF that was added to, only the signed version is called intact', () => {
  const firstAnswer = (changes) => answersOf(signature('Ada', { changes }))[0].text;
  expect(firstAnswer([])).toBe('The content is exactly what was signed.');
  expect(firstAnswer(['other'])).toBe('The version that was signed is intact.');
});

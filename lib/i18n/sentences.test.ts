import { afterEach, beforeEach, expect, test } from 'vitest';
import { readAreas } from '../../scripts/messages.mjs';
import { newProfile } from '../../test/support/helpers.ts';
import { tooManyAttempts } from '../server/abuse/stored-limit.ts';
import { errorResponse } from '../server/http.ts';
import { deviceCodeText } from '../server/mail-texts.ts';
import { LIST_OF_LISTS } from '../signing/trusted-lists/list-of-lists.ts';
import { staleMessage } from '../signing/trusted-lists/lookup.ts';
import { wrongPin } from '../tokens/pin.ts';
import { setTranslator, Translator } from './messages.ts';
import { errorText, translateSentences } from './sentences.ts';

const entries = Object.values(readAreas()).flatMap((area) => Object.entries(area));
const german = Object.fromEntries(entries.map(([english, { de }]) => [english, de]));

beforeEach(() => setTranslator(new Translator('de', german)));
afterEach(() => setTranslator(new Translator('en')));

test('a real error is translated, and the user’s text in it stays as it was', async () => {
  const { files } = await newProfile();
  const error = await files.move("O'Brien {0} <b>", 'x').catch((thrown) => thrown);
  expect(errorText(error)).toBe("„O'Brien {0} <b>“ gibt es nicht.");
});

test('every sentence of the core is recognised once its values are filled in', () => {
  const fill = (message) => message.replace(/\{(\d)\}(\{\d\})?/g, 'value$1');
  const missed = Object.entries(readAreas().sentences).filter(
    ([english, { de }]) => translateSentences(fill(english).replaceAll('’', "'")) !== fill(de),
  );
  expect(missed.map(([english]) => english)).toEqual([]);
});

test('a fault of the server is translated, and keeps its request id', async () => {
  const { error } = await errorResponse(new Error('x'), () => undefined, 'abc234').json();
  expect(errorText(error)).toBe(
    `${german['The server hit a fault. Its log says more.']} Die Kennung der Anfrage ist abc234.`,
  );
});

test('joined messages are translated one by one, and an unknown one gets a sentence for its kind', () => {
  expect(translateSentences('Something new. The stored data is cut short.')).toBe(
    'Something new. Die gespeicherten Daten sind unvollständig.',
  );
  expect(errorText({ code: 'tampered', message: 'Odd.' })).toMatch(/^Daten sind beschädigt.*Odd\.$/);
  setTranslator(new Translator('en'));
  expect(errorText({ code: 'tampered', message: 'Odd.' })).toBe('Odd.');
});

test('mail is in the language that was asked for, and otherwise in English', () => {
  expect(deviceCodeText('123456', 'fr-CA').text).toMatch(/^123456 est votre code/);
  for (const language of [undefined, 'ja', '__proto__'])
    expect(deviceCodeText('123456', language).text).toMatch(/^123456 is your/);
});

test.each([
  [LIST_OF_LISTS, 'Die EU-Liste der Vertrauenslisten'],
  ['EE', 'Die EU-Vertrauensliste von EE'],
])('the title of the trusted list %s is translated with its sentence', (territory, title) => {
  const message = staleMessage({ territory, nextUpdate: new Date('2025-07-01T12:00:00Z') });
  expect(translateSentences(message)).toContain(`${title} ist veraltet`);
});

test('a count in an error is translated with its noun', () => {
  expect(errorText(wrongPin(1))).toContain('Noch 1 Versuch,');
  expect(errorText(wrongPin(2))).toContain('Noch 2 Versuche,');
});

test.each([
  [1000, 'in einer Minute'],
  [15 * 60_000, 'in 15 Minuten'],
])('a rate limit’s refusal is translated with its wait of %i ms', (wait, words) => {
  expect(errorText(tooManyAttempts('Too many wrong passwords.', wait))).toBe(
    `Zu viele falsche Passwörter. Versuchen Sie es ${words} erneut.`,
  );
});

test('a sentence that ends with its cause is translated, and the cause is kept', async () => {
  const { files } = await newProfile();
  const failing = { size: 1, read: () => Promise.reject(new Error('EIO')) };
  const error = await files.write('a.txt', failing).catch((thrown) => thrown);
  expect(errorText(error)).toContain('Die Datei konnte nicht gelesen werden: EIO');
});

test('a sentence that is followed by another message is translated, and so is that message', () => {
  expect(translateSentences('Its timestamp is broken. The stored data is cut short.')).toBe(
    'Ihr Zeitstempel ist beschädigt. Die gespeicherten Daten sind unvollständig.',
  );
});

test.each([
  ['limit-exceeded', /^Das ist mehr, als Coffer/],
  ['newer-format', /Aktualisieren Sie Coffer/],
])('an unknown message with the code %s says what kind of failure it is', (code, words) => {
  expect(errorText({ code, message: 'Odd.' })).toMatch(words);
});

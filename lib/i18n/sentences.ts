// Translates the sentences of errors and reports after they have been made. They come from the core and from the
// server, which speak English to every caller, with their values already filled in. So each is recognised by the fixed
// words of its message, which `scripts/sentences.mjs` has taken from the source.

import { CofferError, type ErrorData, isDamage } from '../errors.ts';
import { t, translator, type Translator } from './messages.ts';

/** A hostile server chooses its own error messages, so the work on one is bounded. */
const LONGEST = 2000;
const MOST_SENTENCES = 6;

interface Pattern {
  message: string;
  /** The fixed words before, between and after the values. */
  pieces: string[];
}

const patternsByTranslator = new WeakMap<Translator, Pattern[]>();

/** The messages that have numbered values, those with the most fixed words first. */
function patternsOf(current: Translator): Pattern[] {
  const patterns =
    patternsByTranslator.get(current) ??
    Object.keys(current.catalog)
      .filter((message) => message.includes('{0}'))
      .sort((a, b) => b.length - a.length)
      .map((message) => ({ message, pieces: message.split(/\{\d\}/) }));
  patternsByTranslator.set(current, patterns);
  return patterns;
}

/** Where each value of the pattern lies in `text`, if the text fits it. */
function spansIn(text: string, { pieces }: Pattern): [start: number, end: number][] | undefined {
  const last = pieces.at(-1)!;
  if (!text.startsWith(pieces[0]!) || !text.endsWith(last)) return undefined;
  const spans: [number, number][] = [];
  let start = pieces[0]!.length;
  for (const piece of pieces.slice(1, -1)) {
    const end = text.indexOf(piece, start);
    if (end < 0) return undefined;
    spans.push([start, end]);
    start = end + piece.length;
  }
  return start <= text.length - last.length ? [...spans, [start, text.length - last.length]] : undefined;
}

function translateWhole(text: string): string | undefined {
  const current = translator();
  // A plain apostrophe is ICU's escape character, so the catalog's messages have the typographic one.
  const key = text.replaceAll("'", '’');
  if (Object.hasOwn(current.catalog, key) && !key.includes('{')) return current.t(key);
  for (const pattern of patternsOf(current)) {
    const values = spansIn(key, pattern)?.map(([start, end]) => text.slice(start, end));
    // A value that spans sentences means that two messages were joined.
    if (values && !values.some((value) => /\. ("|\p{Lu}\p{Ll}+ \p{Ll})/u.test(value)))
      return current.t(pattern.message, Object.fromEntries(values.entries()));
  }
  return undefined;
}

/** `text` in the current language. It may be several messages in a row; any that is not known stays as it is. */
export function translateSentences(text: string): string {
  if (translator().isEnglish || text.length > LONGEST) return text;
  const sentences = text.split(/(?<=\.) (?=[A-Z"])/);
  if (sentences.length > MOST_SENTENCES) return translateWhole(text) ?? text;
  const translated: string[] = [];
  for (let start = 0; start < sentences.length;) {
    let end = sentences.length + 1;
    let found: string | undefined;
    while (found === undefined && --end > start)
      found = translateWhole(sentences.slice(start, end).join(' '));
    translated.push(found ?? sentences[start]!);
    start = Math.max(end, start + 1);
  }
  return translated.join(' ');
}

/** An error's message in the current language. One that is not known follows a sentence for its kind, in English. */
export function errorText({ code, message }: ErrorData): string {
  const translated = translateSentences(message);
  if (translator().isEnglish || translated !== message) return translated;
  if (code === 'cancelled') return t('It was stopped.');
  if (code === 'limit-exceeded')
    return t('That is more than Coffer can take. Details: {message}', { message });
  if (code === 'newer-format')
    return t('A newer Coffer wrote this. Update Coffer to go on. Details: {message}', { message });
  return isDamage(new CofferError(code, message))
    ? t('Some data is damaged, incomplete or was altered. Details: {message}', { message })
    : t('That did not work. Details: {message}', { message });
}

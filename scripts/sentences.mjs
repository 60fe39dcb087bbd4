// Finds the sentences of errors and reports in the core. The core speaks English to every caller, and its sentences also
// arrive from the server, so the app translates them where it shows them (see lib/i18n/sentences.ts).

/** @typedef {import('typescript').Node} Node */

/** Code that only the command or an operator meets. They are spoken to in English. */
const NOT_IN_THE_APP =
  /\/node\/|^lib\/(workspace|store\/(proxy|connection-faults)|i18n|requests\/(field-file|find-signer)|server\/(abuse\/(client-address|rates|reserving|shared)|backup|doctor|policy|setting|serve\.|instance|cors-check|local-app\/local-app|watch\/|messenger))|^workers\/service/;

/** Values with these names are English phrases. A sentence that holds one is put into words by its code instead. */
const ENGLISH_VALUE = /^(what|WHAT|why|fault|describe|plural|claim|noun|verb|doing|purpose|detail|problem)\b/;

/** Stands for such a phrase in a form. */
const ENGLISH = '{English}';

/** Starts with a capital or a value, has several words, and ends like a sentence or with a colon and its cause. */
const SENTENCE = /^([A-Z]|"\{|\{\} [a-z]+ ).* .*([.?]|[a-z]: \{\})$/s;

/** A value after the last full stop is another message, which is recognised by itself. */
const NEXT_MESSAGE = /(?<=\.) \{(English)?\}$/;

/**
 * The forms that a string can take, with `{}` for each value. A choice between fixed texts gives a form for each.
 * @param {typeof import('typescript')} ts
 * @param {Node} node
 * @returns {string[]}
 */
function formsOf(ts, node) {
  if (ts.isStringLiteralLike(node)) return [node.text];
  if (ts.isParenthesizedExpression(node)) return formsOf(ts, node.expression);
  if (ts.isConditionalExpression(node))
    return [node.whenTrue, node.whenFalse].flatMap((each) => formsOf(ts, each));
  if (!ts.isTemplateExpression(node)) return ENGLISH_VALUE.test(node.getText()) ? [ENGLISH] : ['{}'];
  return node.templateSpans.reduce(
    (starts, { expression, literal }) =>
      starts.flatMap((start) => formsOf(ts, expression).map((value) => start + value + literal.text)),
    [node.head.text],
  );
}

/**
 * The sentences in one source file of the core, as ICU messages whose values are numbered from 0.
 * @param {typeof import('typescript')} ts
 * @param {string} file
 * @param {Node} node
 * @returns {string[]}
 */
export function sentencesIn(ts, file, node) {
  if (NOT_IN_THE_APP.test(file.replaceAll('\\', '/'))) return [];
  const callee = ts.isCallExpression(node) || ts.isNewExpression(node) ? node.expression.getText() : '';
  // These are messages already, or are never shown.
  if (/^(t|msg|log|Error|\w+\.t|console\.\w+)$/.test(callee)) return [];
  if (ts.isStringLiteralLike(node) || ts.isTemplateExpression(node)) {
    return formsOf(ts, node)
      .map((form) => form.replace(NEXT_MESSAGE, ''))
      .filter((form) => SENTENCE.test(form) && !form.includes(ENGLISH) && !/[<>]/.test(form))
      .map((form) => {
        let count = 0;
        return form.replaceAll("'", '’').replaceAll('{}', () => `{${count++}}`);
      });
  }
  /** @type {string[]} */
  const found = [];
  node.forEachChild((child) => void found.push(...sentencesIn(ts, file, child)));
  return found;
}

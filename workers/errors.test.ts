import { transferHandlers } from 'comlink';
import { expect, test } from 'vitest';
import { preserveErrorCodes } from './errors.ts';

preserveErrorCodes();
const codeAcrossThreads = (value) => transferHandlers.get('throw').serialize({ value })[0].code;

test.each([
  ['Chromium', 'Failed to fetch dynamically imported module: http://localhost/workers/verify.js'],
  ['Firefox', 'error loading dynamically imported module: http://localhost/workers/verify.js'],
  ['Safari', 'Importing a module script failed.'],
])("a part of a worker's code that %s cannot fetch is a fault of the network", (_browser, message) => {
  expect(codeAcrossThreads(new TypeError(message))).toBe('network');
});

test('any other TypeError is an internal one', () => {
  expect(codeAcrossThreads(new TypeError('x is not a function'))).toBe('internal');
});

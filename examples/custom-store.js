// A Store is four methods. This one keeps objects in a Map; put your own database or service in its place.
import { CofferError, createCoffer } from 'coffer';

const objects = new Map();

/** @type {import('coffer').Store} */
export const store = {
  async put(key, body) {
    objects.set(key, { body: body.slice(), modified: Date.now() });
  },
  async get(key, { range } = {}) {
    if (!objects.has(key)) throw new CofferError('missing-object', `There is no object ${key}.`);
    // Return a copy: Coffer decrypts in place.
    return objects.get(key).body.slice(range?.offset, range && range.offset + range.length);
  },
  async *list(prefix, { after = '' } = {}) {
    const found = [...objects]
      .filter(([key]) => key.startsWith(prefix) && key > after)
      .sort(([a], [b]) => (a < b ? -1 : 1));
    for (const [key, { body, modified }] of found) yield { key, size: body.length, modified };
  },
  async delete(keys) {
    for (const key of keys) objects.delete(key);
  },
};

const { files } = (await createCoffer({ store }).register()).session;
await files.write('hello.txt', 'Kept in a Map');
console.log(await files.readText('hello.txt'));

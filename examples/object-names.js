// Names content objects by month, so that a bucket's lifecycle rules can move old ones to colder storage.
// The store sees these names, so they must say nothing about a file.
import { createCoffer, MemoryStore } from 'coffer';

const store = new MemoryStore();
const objectName = () => `${new Date().toISOString().slice(0, 7)}_${crypto.randomUUID()}`;

const { files } = (await createCoffer({ store, objectName }).register()).session;
await files.write('hello.txt', 'Hello');

for await (const { key } of store.list('')) if (key.includes('/data/')) console.log(key.split('/').at(-1));
console.log(await files.readText('hello.txt'));

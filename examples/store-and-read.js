// Stores a file in a local folder, encrypted, and reads it back in a later session.
import { createCoffer } from 'coffer';
import { FolderStore } from 'coffer/node';

const coffer = createCoffer({ store: new FolderStore('safe') });

const { session } = await coffer.register({ name: 'ada', password: 'correct horse battery' });
await session.files.write('notes/today.txt', 'Call the notary.');
session.close();

const later = await coffer.signIn('ada', 'correct horse battery');
console.log(await later.files.readText('notes/today.txt'));

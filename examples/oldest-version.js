// Every write is a version. This streams the first one.
import { createCoffer, MemoryStore } from 'coffer';

const { files } = (await createCoffer({ store: new MemoryStore() }).register()).session;
for (const text of ['First draft', 'Second draft', 'Final']) await files.write('letter.txt', text);

const oldest = files.versions('letter.txt').at(-1);
for await (const bytes of files.read('letter.txt', { version: oldest.id })) process.stdout.write(bytes);

export { FolderStore } from './store/node/folder.ts';
export { fileAt, type LocalFile } from './workspace/node/local-file.ts';
export { guardedFetch } from './pki/node/guarded-fetch.ts';
export { openStore } from './store/node/open.ts';

export { FolderStore } from './store/node/folder.ts';
export { fileAt, type LocalFile } from './workspace/node/local-file.ts';
export { openStore } from './store/node/open.ts';

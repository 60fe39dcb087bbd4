export { FolderStore } from './store/node/folder.ts';
export { openStore } from './store/node/open.ts';

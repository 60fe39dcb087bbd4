import { parentPath } from '../../lib/content/paths.ts';
import { isOutOfReach } from '../../lib/errors.ts';
import type { FileEntry } from '../../lib/space/entries.ts';
import { download } from '../files/operations.tsx';
import { upload } from '../files/uploading.ts';
import { safe } from '../safe/client.ts';
import { toast } from '../ui/toast.tsx';
import type { Editor, Viewable } from './kinds.ts';

function editorOf({ id, name, path, version }: FileEntry): Editor {
  let basedOn = version;
  let last: Promise<unknown> = Promise.resolve();
  const inOrder = (work: () => Promise<void>): void => void (last = last.then(work).catch(() => undefined));
  const discard = (): void => {
    basedOn = version;
    inOrder(() => safe.files.drafts.clear(id));
  };
  return {
    async draft() {
      await last;
      const found = await safe.files.drafts.newest(id);
      basedOn = found?.version ?? version;
      return found?.bytes;
    },
    keep: (bytes) => inOrder(() => safe.files.drafts.set(id, basedOn, bytes)),
    discard,
    async save(bytes) {
      try {
        await safe.files.saveEdit(path, bytes, basedOn);
        toast('Saved as a new version.');
      } catch (error) {
        if (!isOutOfReach(error)) throw error;
        upload(parentPath(path), {
          picked: [{ path: name, data: new File([bytes], name), basedOn }],
          unreadable: [],
        });
      }
      discard();
    },
  };
}

export function storedViewable(file: FileEntry): Viewable {
  const { name, size, path, version } = file;
  return {
    name,
    size,
    read: (job, range) => safe.files.read(job, path, version, range),
    download: () => download([file], version),
    editor: editorOf(file),
  };
}

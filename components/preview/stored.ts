import { parentPath } from '../../lib/content/paths.ts';
import { isOutOfReach } from '../../lib/errors.ts';
import type { FileEntry } from '../../lib/space/entries.ts';
import { download } from '../files/operations.tsx';
import { upload } from '../files/uploading.ts';
import { safe } from '../safe/client.ts';
import { toast } from '../ui/toast.tsx';
import type { Viewable } from './kinds.ts';

export function storedViewable(file: FileEntry): Viewable {
  const { name, size, path, version } = file;
  return {
    name,
    size,
    read: (job, range) => safe.files.read(job, path, version, range),
    download: () => download([file], version),
    async save(bytes) {
      try {
        await safe.files.saveEdit(path, bytes, version);
        toast('Saved as a new version.');
      } catch (error) {
        if (!isOutOfReach(error)) throw error;
        upload(parentPath(path), {
          picked: [{ path: name, data: new File([bytes], name), basedOn: version }],
          unreadable: [],
        });
      }
    },
  };
}

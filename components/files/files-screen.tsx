import { FileUp, FolderOpen, FolderPlus, FolderUp, FolderX, Upload } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import type { FolderView } from '../../workers/files.ts';
import { safe } from '../safe/client.ts';
import { useIndex } from '../shell/queries.ts';
import { hrefOf } from '../shell/route.ts';
import { useSession } from '../shell/session.ts';
import { Button } from '../ui/button.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { openMenu } from '../ui/menu.tsx';
import { Empty, Spinner } from '../ui/notice.tsx';
import { preference } from '../ui/preference.ts';
import { attempt } from '../ui/toast.tsx';
import { Breadcrumbs } from './breadcrumbs.tsx';
import { useIncomingFiles } from './drop.ts';
import { FileList } from './file-list.tsx';
import { askForFolder, moveTo, upload } from './operations.tsx';
import { choose } from './picking.ts';
import { useSelection } from './selection.ts';
import { SelectionBar } from './selection-bar.tsx';
import { type Order, sorted } from './sorting.ts';

const sortBy = preference<Order['by']>('sort-by', 'name');
const sortDescending = preference<boolean>('sort-descending', false);

function Folder({ view }: { view: FolderView }): ReactNode {
  const { synced } = useSession();
  const [order, setOrder] = useState<Order>(() => ({ by: sortBy.get(), descending: sortDescending.get() }));
  const entries = useMemo(() => sorted(view.entries, order), [view.entries, order]);
  const selection = useSelection(entries);
  const path = view.trail.at(-1)?.path ?? '';
  const dragging = useIncomingFiles((picking, target) =>
    upload(target?.closest<HTMLElement>('[data-folder]')?.dataset.folder ?? path, picking),
  );
  const pick = (what: 'files' | 'folder'): void => void choose(what).then((picking) => upload(path, picking));
  const changeOrder = (next: Order): void => {
    sortBy.set(next.by);
    sortDescending.set(next.descending);
    setOrder(next);
  };

  return (
    <>
      <div className={`screen-head ${selection.selected.length > 0 ? 'selecting' : ''}`}>
        <Breadcrumbs
          trail={view.trail}
          onDropRows={(folder) => attempt(moveTo(selection.selected, folder))}
        />
        {selection.selected.length > 0 ? (
          <SelectionBar selection={selection} />
        ) : (
          <div className="tools">
            <Button icon={FolderPlus} compact onClick={() => askForFolder(path, entries)}>
              New folder
            </Button>
            <Button
              icon={Upload}
              tone="primary"
              compact
              aria-haspopup="menu"
              onClick={(event) =>
                openMenu(event.currentTarget, [
                  { label: 'Upload files', icon: FileUp, run: () => pick('files') },
                  { label: 'Upload a folder', icon: FolderUp, run: () => pick('folder') },
                ])
              }
            >
              Upload
            </Button>
          </div>
        )}
      </div>
      {entries.length > 0 ? (
        <FileList entries={entries} selection={selection} order={order} onOrder={changeOrder} />
      ) : synced ? (
        <Empty
          icon={FolderOpen}
          title={path ? 'This folder is empty' : 'Nothing here yet'}
          action={<Button onClick={() => pick('files')}>Choose files</Button>}
        >
          Drop files or whole folders here. They are encrypted before they leave this device.
        </Empty>
      ) : (
        <Spinner>Opening your files…</Spinner>
      )}
      {dragging && <div className="drop-hint">Drop to upload</div>}
    </>
  );
}

export function FilesScreen({ id }: { id: string }): ReactNode {
  const { synced } = useSession();
  const folder = useIndex(['folder', id], () => safe.files.folder(id));
  const gone = (
    <Empty
      icon={FolderX}
      title="This folder is not here"
      action={<a href={hrefOf('files')}>Go to your files</a>}
    >
      It may be in the trash, or belong to another profile.
    </Empty>
  );
  return (
    <Loaded query={folder}>
      {(view) => (view ? <Folder view={view} /> : synced ? gone : <Spinner>Opening your files…</Spinner>)}
    </Loaded>
  );
}

// The Files screen: one folder, with its toolbar, and uploading by drop, paste or picker.

import { FolderOpen, FolderPlus, FolderX, LayoutGrid, List, Upload } from 'lucide-react';
import { type ReactNode, useMemo, useState } from 'react';
import { type PlaceId, PRIVATE } from '../../lib/browser/place-id.ts';
import { t } from '../../lib/i18n/messages.ts';
import type { FolderView } from '../../workers/files.ts';
import { askForReceiveLink } from '../links/link-dialogs.tsx';
import { hrefIn, useIndexAt, useRights } from '../shell/places.ts';
import { useSession } from '../shell/session.ts';
import { Button, IconButton } from '../ui/button.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Empty, Spinner } from '../ui/notice.tsx';
import { preference } from '../ui/preference.ts';
import { reportFailure, toast } from '../ui/toast.tsx';
import { Breadcrumbs } from './breadcrumbs.tsx';
import { useIncomingFiles } from './drop.ts';
import { FileList } from './file-list.tsx';
import { askForFolder, moveTo } from './operations.tsx';
import { choose, type PickResult } from './picking.ts';
import { useSelection } from './selection.ts';
import { SelectionBar } from './selection-bar.tsx';
import { type Order, sorted } from './sorting.ts';
import { pickUpload, upload } from './uploading.ts';

const sortBy = preference<Order['by']>('sort-by', 'name');
const sortDescending = preference<boolean>('sort-descending', false);

const asTiles = preference<boolean>('tiles', false);

/** The second step of a first visit, after the recovery phrase. */
function Welcome(): ReactNode {
  return (
    <div className="welcome">
      <p>
        {t(
          'A receive link lets anyone send files to your inbox, with no account, so that only you can open them.',
        )}
      </p>
      <Button onClick={askForReceiveLink}>{t('Make a receive link')}</Button>
    </div>
  );
}

/**
 * One open folder. Files that are dropped on a subfolder's row, or on a breadcrumb, go into that folder instead of
 * this one.
 */
function Folder({ place, view }: { place: PlaceId; view: FolderView }): ReactNode {
  const { synced } = useSession();
  const { mayWrite } = useRights(place);
  const [order, setOrder] = useState<Order>(() => ({ by: sortBy.get(), descending: sortDescending.get() }));
  const entries = useMemo(() => sorted(view.entries, order), [view.entries, order]);
  const selection = useSelection(entries);
  const path = view.trail.at(-1)?.path ?? '';
  const dragging = useIncomingFiles((pickResult, target) =>
    mayWrite
      ? upload(place, target?.closest<HTMLElement>('[data-folder]')?.dataset.folder ?? path, pickResult)
      : toast(t('You can read this team’s files, but not change them.')),
  );
  const take = (pickResult: PickResult): void => upload(place, path, pickResult);
  const [tiles, setTiles] = useState(asTiles.get);
  const changeOrder = (next: Order): void => {
    sortBy.set(next.by);
    sortDescending.set(next.descending);
    setOrder(next);
  };

  return (
    <>
      <div className={`screen-head ${selection.selected.length > 0 ? 'selecting' : ''}`}>
        <Breadcrumbs
          place={place}
          trail={view.trail}
          onDropRows={(folder) => reportFailure(moveTo(place, selection.selected, folder))}
        />
        {selection.selected.length > 0 ? (
          <SelectionBar place={place} selection={selection} />
        ) : (
          <div className="tools">
            <IconButton
              icon={tiles ? List : LayoutGrid}
              label={tiles ? t('Show as a list') : t('Show as a grid')}
              onClick={() => {
                asTiles.set(!tiles);
                setTiles(!tiles);
              }}
            />
            {mayWrite && (
              <>
                <Button icon={FolderPlus} compact onClick={() => askForFolder(place, path, entries)}>
                  {t('New folder')}
                </Button>
                <Button
                  icon={Upload}
                  tone="primary"
                  compact
                  aria-haspopup="menu"
                  onClick={(event) => pickUpload(event.currentTarget, take)}
                >
                  {t('Upload')}
                </Button>
              </>
            )}
          </div>
        )}
      </div>
      {entries.length > 0 ? (
        <FileList
          // The virtualiser caches row heights, so changing the view starts a new list.
          key={String(tiles)}
          place={place}
          tiles={tiles}
          entries={entries}
          selection={selection}
          order={order}
          onOrder={changeOrder}
        />
      ) : synced ? (
        <Empty
          icon={FolderOpen}
          title={path ? t('This folder is empty') : t('Nothing here yet')}
          action={
            mayWrite && (
              <>
                <Button onClick={() => void choose('files').then(take)}>{t('Choose files')}</Button>
                {!path && place === PRIVATE && <Welcome />}
              </>
            )
          }
        >
          {mayWrite
            ? t('Drop files or whole folders here. They are encrypted before they leave this device.')
            : t('What the other members add shows here.')}
        </Empty>
      ) : (
        <Spinner>{t('Opening your files…')}</Spinner>
      )}
      {dragging && mayWrite && (
        <div className="drop-hint">
          <span>{t('Drop to upload')}</span>
        </div>
      )}
    </>
  );
}

/**
 * Shows the folder `id`, or the top folder if that is empty. A folder is called missing or empty only after the
 * first sync, because until then the index may be incomplete.
 */
export function FilesScreen({ place, id }: { place: PlaceId; id: string }): ReactNode {
  const { synced } = useSession();
  const folder = useIndexAt(place, ['folder', id], ({ files }) => files.folder(id));
  const gone = (
    <Empty
      icon={FolderX}
      title={t('This folder is not here')}
      action={
        <a href={hrefIn(place, 'files')}>
          {place === PRIVATE ? t('Go to your files') : t('Go to the team’s files')}
        </a>
      }
    >
      {t('It may be in the trash, or belong to another profile.')}
    </Empty>
  );
  return (
    <Loaded query={folder}>
      {(view) =>
        view ? (
          <Folder place={place} view={view} />
        ) : synced ? (
          gone
        ) : (
          <Spinner>{t('Opening your files…')}</Spinner>
        )
      }
    </Loaded>
  );
}

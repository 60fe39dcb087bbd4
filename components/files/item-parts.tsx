import { EllipsisVertical } from 'lucide-react';
import type { ReactNode } from 'react';
import { visible } from '../../lib/util/text.ts';
import { ProofBadge } from '../signing/proofs-panel.tsx';
import { IconButton } from '../ui/button.tsx';
import { Name } from '../ui/text.tsx';
import { openEntry, showVersions } from './actions.tsx';
import { type ItemProps, openItemMenu } from './item-behaviour.ts';
import { OfflineBadge } from './offline.tsx';

// What a row and a tile both show. None is a stop for the Tab key: the list itself has the keyboard.

export function ItemCheck({ entry, index, selection }: ItemProps): ReactNode {
  return (
    <label>
      <input
        type="checkbox"
        tabIndex={-1}
        aria-label={`Select ${visible(entry.name)}`}
        checked={selection.has(entry)}
        onChange={(event) =>
          selection.pick(index, { ctrlKey: true, shiftKey: (event.nativeEvent as MouseEvent).shiftKey })
        }
      />
    </label>
  );
}

export function ItemName({ entry, index, selection }: ItemProps): ReactNode {
  return (
    <button
      type="button"
      className="file-name"
      tabIndex={-1}
      title={visible(entry.name)}
      onClick={(event) =>
        event.shiftKey || event.ctrlKey || event.metaKey
          ? selection.pick(index, event)
          : event.detail < 2 && openEntry(entry, selection.items)
      }
    >
      <Name>{entry.name}</Name>
    </button>
  );
}

export function ItemBadges({ entry }: ItemProps): ReactNode {
  if (entry.kind === 'folder') return <OfflineBadge id={entry.id} />;
  return (
    <>
      <OfflineBadge id={entry.id} />
      {entry.storage && (
        <span className="badge" title="The bucket that holds it">
          {entry.storage}
        </span>
      )}
      <ProofBadge path={entry.path} version={entry.version} />
      {entry.conflict && (
        <button type="button" tabIndex={-1} className="badge warning" onClick={() => showVersions(entry)}>
          Conflict
        </button>
      )}
    </>
  );
}

export function ItemMenu(item: ItemProps): ReactNode {
  return (
    <IconButton
      icon={EllipsisVertical}
      label={`Actions for ${visible(item.entry.name)}`}
      tabIndex={-1}
      onClick={(event) => openItemMenu(item, event.currentTarget)}
    />
  );
}

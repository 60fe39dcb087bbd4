import { EllipsisVertical } from 'lucide-react';
import type { ReactNode } from 'react';
import { formatBytes } from '../../lib/util/format.ts';
import { visible } from '../../lib/util/text.ts';
import { ProofBadge } from '../signing/proofs-panel.tsx';
import { IconButton } from '../ui/button.tsx';
import { Name, When } from '../ui/text.tsx';
import { openEntry, showVersions } from './actions.tsx';
import { FileIcon } from './file-icon.tsx';
import { itemBehaviour, type ItemProps, openItemMenu } from './item-behaviour.ts';

export function FileRow({ top, ...item }: ItemProps & { top: number }): ReactNode {
  const { entry, index, selection } = item;
  const name = visible(entry.name);
  const size = entry.kind === 'file' ? formatBytes(entry.size) : '';
  return (
    <div role="row" className="file-row" aria-rowindex={index + 2} style={{ top }} {...itemBehaviour(item)}>
      <div role="gridcell" className="cell-check">
        <label>
          <input
            type="checkbox"
            tabIndex={-1}
            aria-label={`Select ${name}`}
            checked={selection.has(entry)}
            onChange={(event) =>
              selection.pick(index, { ctrlKey: true, shiftKey: (event.nativeEvent as MouseEvent).shiftKey })
            }
          />
        </label>
      </div>
      <div role="gridcell" className="cell-name">
        <FileIcon entry={entry} />
        <div>
          <button
            type="button"
            className="file-name"
            tabIndex={-1}
            title={name}
            onClick={(event) =>
              event.shiftKey || event.ctrlKey || event.metaKey
                ? selection.pick(index, event)
                : event.detail < 2 && openEntry(entry)
            }
          >
            <Name>{entry.name}</Name>
          </button>
          <small className="phone-only">
            {size && `${size} · `}
            <When date={entry.modified} />
          </small>
        </div>
        {entry.kind === 'file' && entry.storage && (
          <span className="badge" title="The bucket that holds it">
            {entry.storage}
          </span>
        )}
        {entry.kind === 'file' && <ProofBadge path={entry.path} version={entry.version} />}
        {entry.kind === 'file' && entry.conflict && (
          <button type="button" tabIndex={-1} className="badge warning" onClick={() => showVersions(entry)}>
            Conflict
          </button>
        )}
      </div>
      <div role="gridcell" className="cell-modified">
        <When date={entry.modified} />
      </div>
      <div role="gridcell" className="cell-size">
        {size}
      </div>
      <div role="gridcell" className="cell-more">
        <IconButton
          icon={EllipsisVertical}
          label={`Actions for ${name}`}
          tabIndex={-1}
          onClick={(event) => openItemMenu(item, event.currentTarget)}
        />
      </div>
    </div>
  );
}

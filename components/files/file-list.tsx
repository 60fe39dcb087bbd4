import { useVirtualizer } from '@tanstack/react-virtual';
import { ArrowDown, ArrowUp } from 'lucide-react';
import { type ReactNode, useEffect, useRef } from 'react';
import type { Entry } from '../../lib/space/entries.ts';
import { FileRow } from './file-row.tsx';
import { onListKey } from './list-keys.ts';
import type { Selection } from './selection.ts';
import type { Order } from './sorting.ts';

const ROW_HEIGHT = 52;
const COLUMNS: [Order['by'], string][] = [
  ['name', 'Name'],
  ['modified', 'Modified'],
  ['size', 'Size'],
];

interface Props {
  entries: Entry[];
  selection: Selection<Entry>;
  order: Order;
  onOrder(order: Order): void;
}

/** Draws only the rows in view, so a folder of any size scrolls alike. */
export function FileList({ entries, selection, order, onOrder }: Props): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const rows = useVirtualizer({
    count: entries.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 8,
    scrollPaddingEnd: ROW_HEIGHT,
  });
  useEffect(() => {
    if (document.activeElement === document.body) scroller.current?.focus({ preventScroll: true });
  }, []);
  const shown = rows.getVirtualItems();
  const count = selection.selected.length;

  return (
    <div
      ref={scroller}
      className={`file-list ${count > 0 ? 'selecting' : ''}`}
      role="grid"
      aria-label="Files"
      aria-multiselectable
      aria-rowcount={entries.length + 1}
      aria-activedescendant={
        shown.some(({ index }) => index === selection.cursor)
          ? `row-${entries[selection.cursor]!.id}`
          : undefined
      }
      tabIndex={0}
      onKeyDown={(event) => {
        if ((event.target as Element).closest('.list-head')) return;
        const index = onListKey(event, entries, selection, 1);
        if (index !== undefined) rows.scrollToIndex(index);
      }}
    >
      <div role="row" className="list-head" aria-rowindex={1}>
        <div role="columnheader" className="cell-check">
          <input
            type="checkbox"
            aria-label="Select all"
            checked={count === entries.length}
            ref={(box) => void (box && (box.indeterminate = count > 0 && count < entries.length))}
            onChange={(event) => selection.setAll(event.target.checked)}
          />
        </div>
        {COLUMNS.map(([by, label]) => (
          <div
            key={by}
            role="columnheader"
            className={`cell-${by}`}
            aria-sort={order.by !== by ? undefined : order.descending ? 'descending' : 'ascending'}
          >
            <button
              type="button"
              onClick={() => onOrder({ by, descending: order.by === by ? !order.descending : by !== 'name' })}
            >
              {label}
              {order.by === by && (order.descending ? <ArrowDown aria-hidden /> : <ArrowUp aria-hidden />)}
            </button>
          </div>
        ))}
        <div role="columnheader" className="cell-more">
          <span className="unseen">Actions</span>
        </div>
      </div>
      <div role="rowgroup" className="list-body" style={{ height: rows.getTotalSize() }}>
        {shown.map(({ index, start }) => (
          <FileRow
            key={entries[index]!.id}
            entry={entries[index]!}
            index={index}
            top={start}
            selection={selection}
          />
        ))}
      </div>
    </div>
  );
}

import type { HTMLAttributes, MouseEvent } from 'react';
import type { Entry } from '../../lib/space/entries.ts';
import { openMenu } from '../ui/menu.tsx';
import { attempt } from '../ui/toast.tsx';
import { actionsFor, openEntry } from './actions.tsx';
import { ROW_DRAG, rowDropTarget } from './drop.ts';
import { moveTo } from './operations.tsx';
import type { Selection } from './selection.ts';

export interface ItemProps {
  entry: Entry;
  index: number;
  selection: Selection<Entry>;
}

/** Opens the menu for the selection if the item is in it, and otherwise for the item alone. */
export function openItemMenu({ entry, selection }: ItemProps, at: Parameters<typeof openMenu>[0]): void {
  openMenu(at, actionsFor(selection.has(entry) ? selection.selected : [entry]));
}

/** How a file or folder answers the pointer. */
export function itemBehaviour(
  item: ItemProps,
): HTMLAttributes<HTMLElement> & Record<`data-${string}`, string | undefined> {
  const { entry, index, selection } = item;
  const onControl = (event: MouseEvent): boolean =>
    (event.target as Element).closest('button, input, label') !== null;
  return {
    id: `row-${entry.id}`,
    'aria-selected': selection.has(entry),
    'data-cursor': selection.cursor === index ? '' : undefined,
    'data-folder': entry.kind === 'folder' ? entry.path : undefined,
    draggable: true,
    onClick(event) {
      if (onControl(event)) return;
      const touch = (event.nativeEvent as PointerEvent).pointerType === 'touch';
      if (touch && selection.selected.length === 0) openEntry(entry, selection.items);
      else selection.pick(index, touch ? { ctrlKey: true } : event);
    },
    onDoubleClick: (event) => onControl(event) || openEntry(entry, selection.items),
    onContextMenu(event) {
      event.preventDefault();
      if (!selection.has(entry)) selection.pick(index);
      openItemMenu(item, event);
    },
    onDragStart(event) {
      if (!selection.has(entry)) selection.pick(index);
      event.dataTransfer.setData(ROW_DRAG, '');
      event.dataTransfer.effectAllowed = 'move';
    },
    ...(entry.kind === 'folder' &&
      !selection.has(entry) &&
      rowDropTarget(() => attempt(moveTo(selection.selected, entry.path)))),
  };
}

import {
  type DragEvent,
  type HTMLAttributes,
  type RefObject,
  useEffect,
  useEffectEvent,
  useState,
} from 'react';
import { fromDataTransfer, type Picking } from './picking.ts';

const carriesFiles = (event: { dataTransfer: DataTransfer | null }): boolean =>
  event.dataTransfer?.types.includes('Files') ?? false;

/** Takes files that are dropped anywhere on the page, or pasted into it. While a dialog is open, only a taker whose `element` is in it gets them. Returns whether some are being dragged over it. */
export function useIncomingFiles(
  take: (picking: Picking, target: Element | null) => void,
  element?: RefObject<Element | null>,
): boolean {
  const [over, setOver] = useState(false);
  const onFiles = useEffectEvent((data: DataTransfer, target: EventTarget | null) => {
    void fromDataTransfer(data).then((picking) => take(picking, target instanceof Element ? target : null));
  });
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    const blocked = (): boolean =>
      [...document.querySelectorAll('.overlay')].at(-1)?.contains(element?.current ?? null) === false;
    addEventListener(
      'dragover',
      (event) => {
        if (!carriesFiles(event)) return;
        event.preventDefault();
        setOver(!blocked());
      },
      { signal },
    );
    addEventListener('dragleave', (event) => event.relatedTarget ?? setOver(false), { signal });
    addEventListener(
      'drop',
      (event) => {
        setOver(false);
        if (!carriesFiles(event)) return;
        event.preventDefault();
        if (!blocked()) onFiles(event.dataTransfer!, event.target);
      },
      { signal },
    );
    addEventListener(
      'paste',
      (event) => {
        if (event.clipboardData?.files.length && !blocked()) onFiles(event.clipboardData, null);
      },
      { signal },
    );
    return () => controller.abort();
  }, [element]);
  return over;
}

/** Marks a drag of the app's own rows. The names stay out of it, since other programs can read a drag. */
export const ROW_DRAG = 'application/x-coffer-rows';

/** Makes an element a place to drop dragged rows on. */
export function rowDropTarget(onDrop: () => void): HTMLAttributes<HTMLElement> {
  const carriesRows = (event: DragEvent): boolean => event.dataTransfer.types.includes(ROW_DRAG);
  return {
    onDragOver(event) {
      if (!carriesRows(event)) return;
      event.preventDefault();
      event.currentTarget.dataset.over = '';
    },
    onDragLeave: (event) => delete event.currentTarget.dataset.over,
    onDrop(event) {
      delete event.currentTarget.dataset.over;
      if (carriesRows(event)) onDrop();
    },
  };
}

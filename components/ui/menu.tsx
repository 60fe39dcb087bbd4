// The pop-up menu. Only one is open at a time, so a long list needs no menu component for each of its rows.

import { ChevronRight, type LucideIcon } from 'lucide-react';
import { Fragment, type ReactNode, useRef, useSyncExternalStore } from 'react';
import { Menu, MenuItem, Popover, Separator, SubmenuTrigger } from 'react-aria-components';
import { t } from '../../lib/i18n/messages.ts';
import { observable } from './store.ts';

/** One entry of a menu. The selection bar shows some of the same entries as buttons. */
export interface Action {
  label: string;
  icon: LucideIcon;
  danger?: boolean;
  run(): void;
}

/** An entry that opens a further menu. */
export interface Submenu {
  label: string;
  icon: LucideIcon;
  actions: Action[];
}

/** An entry of either kind. With `startsGroup`, a line is drawn above it. */
export type MenuEntry = (Action | Submenu) & { startsGroup?: boolean };

/** The most that an entry takes, and the room for the menu's lines and margins, in pixels. */
const ENTRY_HEIGHT = 44;
const FRAME_HEIGHT = 72;

/** A window narrower than this has no room for a submenu beside its menu. */
const SIDE_BY_SIDE_WIDTH = 640;

const current = observable<{ x: number; y: number | string; entries: MenuEntry[] } | undefined>(undefined);

/** Joins groups of entries into one menu, with a line between them. Entries that are false or missing are left out. */
export function inGroups(...groups: (MenuEntry | false | undefined)[][]): MenuEntry[] {
  return groups.flatMap((group) =>
    group
      .filter((entry) => typeof entry === 'object')
      .map((entry, index) => ({ ...entry, startsGroup: index === 0 })),
  );
}

/** Opens a menu below an element, or at the pointer. */
export function openMenu(at: Element | { clientX: number; clientY: number }, entries: MenuEntry[]): void {
  const { left, bottom } =
    at instanceof Element ? at.getBoundingClientRect() : { left: at.clientX, bottom: at.clientY };
  // A menu that fits neither below nor above would scroll and hide its last entries, so it starts higher up instead.
  // That is left to CSS, so that it still holds when the window changes size.
  const height = entries.length * ENTRY_HEIGHT + FRAME_HEIGHT;
  const y = bottom >= height ? bottom : `max(0px, min(${bottom}px, 100dvh - ${height}px))`;
  current.set(() => ({ x: left, y, entries }));
}

/** Closes the menu, if one is open. */
export const closeMenu = (): void => current.set(() => undefined);

function ActionItem({ label, icon: Icon, danger, run }: Action): ReactNode {
  const choose = (): void => {
    closeMenu();
    // An action runs after the menu has handed the focus back, so that a dialog returns it to the right place.
    requestAnimationFrame(() => setTimeout(run));
  };
  return (
    <MenuItem textValue={label} className={`menu-item ${danger ? 'danger' : ''}`} onAction={choose}>
      <Icon aria-hidden />
      {label}
    </MenuItem>
  );
}

function onResize(listener: () => void): () => void {
  addEventListener('resize', listener);
  return () => removeEventListener('resize', listener);
}

function SubmenuItem({ label, icon: Icon, actions }: Submenu): ReactNode {
  // A phone may be turned while the menu is open.
  const isNarrow = useSyncExternalStore(onResize, () => innerWidth < SIDE_BY_SIDE_WIDTH);
  return (
    <SubmenuTrigger>
      <MenuItem textValue={label} className="menu-item">
        <Icon aria-hidden />
        {label}
        <ChevronRight aria-hidden className="menu-arrow" />
      </MenuItem>
      <Popover className="popover" placement={isNarrow ? 'bottom end' : 'end top'} offset={2}>
        <Menu className="menu">
          {actions.map((action) => (
            <ActionItem key={action.label} {...action} />
          ))}
        </Menu>
      </Popover>
    </SubmenuTrigger>
  );
}

/** Renders the open menu. The shell includes this once. */
export function Menus(): ReactNode {
  const menu = current.use();
  const anchor = useRef<HTMLDivElement>(null);
  if (!menu) return null;
  return (
    <>
      <div ref={anchor} className="menu-anchor" style={{ left: menu.x, top: menu.y }} />
      <Popover
        isOpen
        onOpenChange={closeMenu}
        triggerRef={anchor}
        placement="bottom start"
        offset={4}
        className="popover"
        aria-label={t('Actions')}
      >
        <Menu autoFocus="first" aria-label={t('Actions')} className="menu" onClose={closeMenu}>
          {menu.entries.map((entry, index) => (
            <Fragment key={entry.label}>
              {entry.startsGroup && index > 0 && <Separator className="menu-line" />}
              {'actions' in entry ? <SubmenuItem {...entry} /> : <ActionItem {...entry} />}
            </Fragment>
          ))}
        </Menu>
      </Popover>
    </>
  );
}

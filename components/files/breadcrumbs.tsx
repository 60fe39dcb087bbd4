import { ChevronRight } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Entry } from '../../lib/space/entries.ts';
import { hrefOf } from '../shell/route.ts';
import { Name } from '../ui/text.tsx';
import { rowDropTarget } from './drop.ts';

export function Breadcrumbs({
  trail,
  onDropRows,
}: {
  trail: readonly Entry[];
  onDropRows(path: string): void;
}): ReactNode {
  const folders = [{ id: '', name: 'Files', path: '' }, ...trail];
  return (
    <nav className="breadcrumbs" aria-label="Folders" ref={(nav) => nav?.scrollTo(nav.scrollWidth, 0)}>
      {folders.slice(0, -1).map(({ id, name, path }) => (
        <span key={id}>
          <a href={hrefOf('files', id)} data-folder={path} {...rowDropTarget(() => onDropRows(path))}>
            <Name>{name}</Name>
          </a>
          <ChevronRight aria-hidden />
        </span>
      ))}
      <h1>
        <Name>{folders.at(-1)!.name}</Name>
      </h1>
    </nav>
  );
}

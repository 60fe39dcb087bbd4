import { X } from 'lucide-react';
import { type ReactNode, useRef, useState } from 'react';
import type { Picked } from '../../lib/browser/uploads.ts';
import { baseName, freeName, joinPath, parentPath } from '../../lib/content/paths.ts';
import { sum } from '../../lib/util/collections.ts';
import { formatBytes, plural } from '../../lib/util/format.ts';
import { Button, IconButton } from '../ui/button.tsx';
import { Notice } from '../ui/notice.tsx';
import { Row } from '../ui/screen.tsx';
import { Name } from '../ui/text.tsx';
import { useIncomingFiles } from './drop.ts';
import { choose, type Picking } from './picking.ts';

const topOf = ({ path }: Picked): string => path.split('/')[0]!;

/** Gathers files and folders, dropped or chosen, before they are sent. */
export function FileTray({
  picked,
  onChange,
  frozen,
}: {
  picked: Picked[];
  onChange(picked: Picked[]): void;
  frozen?: boolean;
}): ReactNode {
  const element = useRef<HTMLDivElement>(null);
  const [unreadable, setUnreadable] = useState<string[]>([]);
  const add = (picking: Picking): void => {
    if (frozen) return;
    setUnreadable(picking.unreadable);
    onChange(addPicked(picked, picking.picked));
  };
  const over = useIncomingFiles(add, element);
  const tops = Map.groupBy(picked, topOf);
  return (
    <div ref={element} className="stack">
      <div className="drop-zone" data-over={over ? '' : undefined}>
        <span className="muted wide-only">Drop files or folders here</span>
        <div className="tools">
          <Button disabled={frozen} onClick={() => void choose('files').then(add)}>
            Choose files
          </Button>
          <Button disabled={frozen} className="wide-only" onClick={() => void choose('folder').then(add)}>
            Choose a folder
          </Button>
        </div>
      </div>
      {unreadable.length > 0 && (
        <Notice tone="warning">
          The browser could not read <Name>{unreadable.slice(0, 5).join(', ')}</Name>.
        </Notice>
      )}
      {tops.size > 0 && (
        <ul className="rows short" aria-label="Chosen files">
          {[...tops].map(([top, members]) => (
            <Row
              key={top}
              title={<Name>{top}</Name>}
              detail={
                (members[0]!.path === top && members[0]!.data
                  ? ''
                  : `${plural(members.filter(({ data }) => data).length, 'file')} · `) +
                formatBytes(sum(members, ({ data }) => data?.size ?? 0))
              }
            >
              <IconButton
                icon={X}
                label={`Remove ${top}`}
                disabled={frozen}
                onClick={() => onChange(picked.filter((file) => topOf(file) !== top))}
              />
            </Row>
          ))}
        </ul>
      )}
    </div>
  );
}

/** Phones call every photo "image.jpg", so a taken name gets a number. The very same file is added only once. */
function addPicked(before: Picked[], added: Picked[]): Picked[] {
  const all = new Map(before.map((file) => [file.path, file]));
  for (const file of added) {
    const twin = all.get(file.path);
    if (twin && twin.data?.size === file.data?.size && twin.data?.lastModified === file.data?.lastModified)
      continue;
    const folder = parentPath(file.path);
    const path = joinPath(
      folder,
      freeName(baseName(file.path), 'another', (name) => all.has(joinPath(folder, name))),
    );
    all.set(path, { ...file, path });
  }
  return [...all.values()];
}

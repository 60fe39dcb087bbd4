import { Download } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { ParcelFile } from '../../lib/inbox/parcel.ts';
import { formatBytes } from '../../lib/util/format.ts';
import { FileIcon } from '../files/file-icon.tsx';
import { Button, IconButton } from '../ui/button.tsx';
import { Row } from '../ui/screen.tsx';
import { Name } from '../ui/text.tsx';

const PAGE = 50;

export function ParcelFiles({
  files,
  onDownload,
}: {
  files: readonly ParcelFile[];
  onDownload(path: string): void;
}): ReactNode {
  const [shown, setShown] = useState(PAGE);
  return (
    <>
      <ul className="rows" aria-label="Files">
        {files.slice(0, shown).map(({ path, size }) => (
          <Row
            key={path}
            icon={<FileIcon entry={{ kind: 'file', name: path }} />}
            title={<Name>{path}</Name>}
            detail={formatBytes(size)}
          >
            <IconButton icon={Download} label={`Download ${path}`} onClick={() => onDownload(path)} />
          </Row>
        ))}
      </ul>
      {files.length > shown && <Button onClick={() => setShown(shown * 4)}>Show more</Button>}
    </>
  );
}

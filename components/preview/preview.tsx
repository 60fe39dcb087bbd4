import { Download } from 'lucide-react';
import { type ReactNode, useRef } from 'react';
import type { FileEntry } from '../../lib/space/entries.ts';
import { download } from '../files/operations.tsx';
import { documents, safe } from '../safe/client.ts';
import { Opening } from '../signing/opening.tsx';
import { PdfPages } from '../signing/pdf-pages.tsx';
import { IconButton } from '../ui/button.tsx';
import { ask, Dialog, openDialog } from '../ui/dialog.tsx';
import { Name } from '../ui/text.tsx';
import type { PreviewKind } from './kinds.ts';
import { Media } from './media.tsx';
import { TextView } from './text.tsx';

function Preview({ file, kind, close }: { file: FileEntry; kind: PreviewKind; close(): void }): ReactNode {
  const unsaved = useRef(false);
  const { name, path, version } = file;
  const leave = (): void =>
    unsaved.current
      ? ask({
          title: 'Discard your changes?',
          body: <p>They have not been saved.</p>,
          submit: 'Discard',
          tone: 'danger',
          action: async () => close(),
        })
      : close();
  return (
    <Dialog
      title={<Name>{name}</Name>}
      shape="wide"
      onClose={leave}
      tools={<IconButton icon={Download} label="Download" onClick={() => download([file], version)} />}
    >
      <Opening
        open={async (job, password) =>
          kind === 'pdf'
            ? (await documents.openPdf(job, { path, version }, password)).bytes
            : safe.files.readWhole(job, path, version)
        }
      >
        {(bytes, password) =>
          kind === 'pdf' ? (
            <PdfPages bytes={bytes} password={password} />
          ) : kind === 'text' || kind === 'markdown' ? (
            <TextView
              file={file}
              bytes={bytes}
              markdown={kind === 'markdown'}
              close={close}
              onUnsaved={(is) => (unsaved.current = is)}
            />
          ) : (
            <Media kind={kind} name={name} bytes={bytes} />
          )
        }
      </Opening>
    </Dialog>
  );
}

export const showPreview = (file: FileEntry, kind: PreviewKind): void =>
  openDialog((close) => <Preview file={file} kind={kind} close={close} />);

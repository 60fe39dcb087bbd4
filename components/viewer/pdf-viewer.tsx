// The entry to the PDF viewer. It opens the document, asks for its password if it has one, and says so if it cannot
// be shown.

import { FileWarning, LockKeyhole } from 'lucide-react';
import type { PDFDocumentLoadingTask, PDFDocumentProxy } from 'pdfjs-dist';
import { type ReactNode, useEffect, useState } from 'react';
import { t } from '../../lib/i18n/messages.ts';
import { Button } from '../ui/button.tsx';
import { Form, PasswordField } from '../ui/form.tsx';
import { Empty, Notice, Spinner } from '../ui/notice.tsx';
import { type Engine, loadEngine, openDocument } from './engine.ts';
import { Reader, type ViewerProps } from './reader.tsx';

type Opening =
  | { status: 'loading' | 'locked' | 'damaged' | 'unavailable' }
  | { status: 'open'; engine: Engine; document: PDFDocumentProxy };

/** `attempt` is an object, so that typing the same password again counts as a new attempt. */
function useDocument(bytes: Uint8Array, attempt: { password: string | undefined }): Opening {
  const [opening, setOpening] = useState<Opening>({ status: 'loading' });
  useEffect(() => {
    let task: PDFDocumentLoadingTask | undefined;
    let closed = false;
    async function open(): Promise<Opening> {
      const engine = await loadEngine().catch(() => undefined);
      if (!engine || closed) return { status: 'unavailable' };
      try {
        task = openDocument(engine, bytes, attempt.password);
        const document = await task.promise;
        // Pages are laid out from the size of the first, so without it nothing can be shown.
        await document.getPage(1);
        return { status: 'open', engine, document };
      } catch (error) {
        return { status: (error as Error).name === 'PasswordException' ? 'locked' : 'damaged' };
      }
    }
    setOpening({ status: 'loading' });
    void open().then((result) => {
      if (!closed) setOpening(result);
    });
    return () => {
      closed = true;
      task?.destroy().catch(() => undefined);
    };
  }, [bytes, attempt]);
  return opening;
}

/** Shows a PDF that is in memory, filling the element around it. */
export default function PdfViewer(props: ViewerProps): ReactNode {
  const [attempt, setAttempt] = useState({ password: props.start.password });
  const opening = useDocument(props.bytes, attempt);
  if (opening.status === 'open')
    return (
      <Reader {...props} engine={opening.engine} document={opening.document} password={attempt.password} />
    );
  if (opening.status === 'loading') return <Spinner>{t('Opening…')}</Spinner>;
  if (opening.status === 'locked') {
    return (
      <div className="viewer-locked">
        <LockKeyhole aria-hidden />
        <h3>{t('This PDF has a password of its own')}</h3>
        <Form
          submit={t('Open')}
          onSubmit={async (values) => setAttempt({ password: values('pdf-password') })}
        >
          {attempt.password !== undefined && (
            <Notice tone="error">{t('That is not this PDF’s password.')}</Notice>
          )}
          <PasswordField name="pdf-password" label={t('The PDF’s password')} autoComplete="off" autoFocus />
        </Form>
      </div>
    );
  }
  return (
    <Empty
      icon={FileWarning}
      tone="warning"
      title={t('This PDF cannot be shown here.')}
      action={<Button onClick={props.file.download}>{t('Download it')}</Button>}
    >
      {opening.status === 'damaged'
        ? t('It is damaged, or it is not a PDF. Another program may still open it.')
        : t('The viewer did not load. Check your connection, and open the file again.')}
    </Empty>
  );
}

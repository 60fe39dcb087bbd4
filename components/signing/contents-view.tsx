// Lists the documents inside a container, a .p7m or a signed mail message, and takes them out.

import { Download, FileText, FolderInput } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { Content } from '../../lib/browser/verifying.ts';
import { formatBytes } from '../../lib/i18n/format.ts';
import { t } from '../../lib/i18n/messages.ts';
import { saveDownload } from '../safe/save.ts';
import { Button, IconButton } from '../ui/button.tsx';
import { Badge, Row } from '../ui/screen.tsx';
import { UserText } from '../ui/text.tsx';
import { useTask } from './use-task.tsx';
import type { Verified } from './verified.ts';

/** A container may hold thousands of files. */
const SHOWN_AT_FIRST = 50;

/**
 * The files can be taken out whatever the verdict. They are only ever saved and never shown here, since nobody has
 * vouched for them and this origin holds the keys.
 */
export function ContentsView({ contents, file }: { contents: Content[]; file: Verified }): ReactNode {
  const [showsAll, setShowsAll] = useState(false);
  const task = useTask();
  if (contents.length === 0) return null;
  const { storeContent } = file;
  // Unsigned files come first, so that none can hide at the end of a long list.
  const sorted = contents.toSorted((a, b) => Number(a.signed) - Number(b.signed));
  const shown = showsAll ? sorted : sorted.slice(0, SHOWN_AT_FIRST);
  return (
    <div className="contents">
      <h3>{t('Inside this file')}</h3>
      <ul className="rows" aria-label={t('Contents')}>
        {shown.map(({ name, size, signed }) => (
          <Row
            key={name}
            icon={<FileText aria-hidden />}
            title={<UserText>{name}</UserText>}
            detail={
              <>
                {formatBytes(size)}{' '}
                {signed ? `· ${t('Signed')}` : <Badge tone="warning">{t('Not signed')}</Badge>}
              </>
            }
          >
            {storeContent && (
              <IconButton
                icon={FolderInput}
                label={t('Keep {name} in Coffer', { name })}
                aria-disabled={task.running}
                onClick={() =>
                  task.start(async (job) => t('Saved as “{name}”', { name: await storeContent(job, name) }))
                }
              />
            )}
            <Button
              icon={Download}
              compact
              aria-label={t('Extract {name}', { name })}
              aria-disabled={task.running}
              onClick={() =>
                task.start(async (job) => saveDownload(job, await file.prepareDownload(job, name)))
              }
            >
              {t('Extract')}
            </Button>
          </Row>
        ))}
      </ul>
      {shown.length < contents.length && (
        <Button onClick={() => setShowsAll(true)}>
          {t('Show all {count, plural, one {# file} other {# files}}', { count: contents.length })}
        </Button>
      )}
      {task.view}
    </div>
  );
}

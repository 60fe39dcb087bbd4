// Shows a verification report, both in the app and on the public verify page.

import { FileDown } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Checked } from '../../lib/browser/verifying.ts';
import { t } from '../../lib/i18n/messages.ts';
import { headlineParts } from '../../lib/signing/headline.ts';
import { fileNotes } from '../../lib/signing/plain-words.ts';
import { rich } from '../i18n/rich.tsx';
import { saveBlob } from '../safe/save.ts';
import { Button } from '../ui/button.tsx';
import { DateTime, UserText } from '../ui/text.tsx';
import { ContentsView } from './contents-view.tsx';
import { headlineStyle, SignatureView } from './signature-view.tsx';
import { useTask } from './use-task.tsx';
import type { Verified } from './verified.ts';

/** The headline, then the files inside, and then each signature. */
export function ReportView({ checked, file }: { checked: Checked; file: Verified }): ReactNode {
  const { report, checkedAt, contents, unknownSigners } = checked;
  const { tone, Icon } = headlineStyle(report);
  const { verdict, detail } = headlineParts(report);
  const task = useTask();
  const save = async (job: string): Promise<void> =>
    saveBlob(
      new Blob([await file.reportPdf(job, checked)]),
      t('{name} (verification report).pdf', { name: file.name }),
    );
  return (
    <section className="stack" aria-label={t('Result')}>
      <div className={`notice verdict ${tone}`} role="status">
        <Icon aria-hidden />
        <div>
          <h2>
            <strong>{verdict}:</strong> <UserText>{`${detail}.`}</UserText>
          </h2>
          {fileNotes(report).map((note, index) => (
            <p key={index}>
              <UserText>{note}</UserText>
            </p>
          ))}
        </div>
      </div>
      <div className="report-tools">
        <small>{rich('Checked on {date}', { date: <DateTime date={checkedAt} /> })}</small>
        <Button icon={FileDown} aria-disabled={task.running} onClick={() => task.start(save)}>
          {t('Save the report')}
        </Button>
      </div>
      {task.view}
      <ContentsView contents={contents} file={file} />
      <ul className="stack">
        {report.signatures.map((signature, index) => (
          <SignatureView key={index} signature={signature} unknownSigners={unknownSigners} file={file} />
        ))}
      </ul>
    </section>
  );
}

// The strip above a PDF with a form. It saves what was entered, or says why fields cannot be changed.

import { LockKeyhole, TextCursorInput } from 'lucide-react';
import type { ReactNode } from 'react';
import { t } from '../../../lib/i18n/messages.ts';
import type { PdfForm } from '../../../lib/signing/pdf/fill-fields.ts';
import { documents } from '../../safe/client.ts';
import { useTask } from '../../signing/use-task.tsx';
import { Button } from '../../ui/button.tsx';
import { openFormDialog } from '../../ui/dialog.tsx';
import { toast } from '../../ui/toast.tsx';
import { Slot, useViewer } from '../context.tsx';
import type { Filling } from './use-entries.ts';
import type { FormReading } from './use-form.ts';

/** What to say before anything is entered. A PDF with nothing to fill in gets no strip. */
function introduce(form: PdfForm): { text: string; isOpen: boolean } | undefined {
  const fields = form.fields.filter(
    ({ kind, widgets }) => kind !== 'signature' && widgets.some(({ visible }) => visible),
  );
  const isOpen = fields.some(({ readOnly }) => !readOnly);
  const count = fields.filter(({ readOnly }) => readOnly === 'locked').length;
  const say = (text: string): ReturnType<typeof introduce> => ({ text, isOpen });
  if (fields.length > 0 && form.forbidsChanges)
    return say(t('This PDF is certified with no changes allowed, so its form cannot be filled in.'));
  if (count > 0)
    return say(
      t(
        '{count, plural, one {A signature has locked # field of this form, so it cannot be changed.} other {A signature has locked # fields of this form, so they cannot be changed.}}',
        { count },
      ),
    );
  return isOpen ? say(t('This PDF has a form that you can fill in.')) : undefined;
}

function UnsavedBar({ filling }: { filling: Filling }): ReactNode {
  const { file, password } = useViewer();
  const task = useTask();
  const save = async (job: string): Promise<void> => {
    const { place, entry } = file.stored!;
    const target = { place, path: entry.path, version: entry.version };
    await filling.saving(() => documents.fillPdf(job, target, filling.entries, password));
    toast(t('Saved as a new version.'));
  };
  const askToDiscard = (): void =>
    openFormDialog({
      title: t('Discard your changes?'),
      body: <p>{t('They have not been saved.')}</p>,
      submit: t('Discard'),
      tone: 'danger',
      action: async () => filling.discard(),
    });
  return (
    <>
      <div className="viewer-bar form-bar">
        <TextCursorInput aria-hidden />
        <p>
          {t('{count, plural, one {# field changed} other {# fields changed}}', {
            count: filling.entries.size,
          })}
        </p>
        <Button disabled={task.running} onClick={askToDiscard}>
          {t('Discard')}
        </Button>
        <Button tone="primary" aria-disabled={task.running} onClick={() => task.start(save)}>
          {t('Save')}
        </Button>
      </div>
      {task.view && <div className="form-bar-task">{task.view}</div>}
    </>
  );
}

/** It is there from the start, so that the pages do not move under the first letter that is typed. */
export function FormBar({ reading, filling }: { reading: FormReading; filling: Filling }): ReactNode {
  const { form, failure } = reading;
  const intro = failure
    ? { text: t('This form cannot be filled in here. {reason}', { reason: failure }), isOpen: false }
    : form && introduce(form);
  return (
    <Slot name="bar">
      {filling.entries.size > 0 ? (
        <UnsavedBar filling={filling} />
      ) : (
        intro && (
          <div className="viewer-bar form-bar">
            {intro.isOpen ? <TextCursorInput aria-hidden /> : <LockKeyhole aria-hidden />}
            <p>{intro.text}</p>
          </div>
        )
      )}
    </Slot>
  );
}

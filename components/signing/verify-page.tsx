// The public page that verifies signatures and timestamps.

'use client';

import { type ReactNode, useState } from 'react';
import type { Picked } from '../../lib/browser/uploads.ts';
import type { Checked } from '../../lib/browser/verifying.ts';
import { t } from '../../lib/i18n/messages.ts';
import type { Bytes } from '../../lib/util/bytes.ts';
import type { VerifyChoices } from '../../workers/verifier.ts';
import { FileTray } from '../files/file-tray.tsx';
import { verifier } from '../safe/client.ts';
import { useJob } from '../transfers/use-job.tsx';
import { CardPage } from '../ui/card-page.tsx';
import { Dialogs } from '../ui/dialog.tsx';
import { Checkbox, Field, filesOf, Form, type Values } from '../ui/form.tsx';
import { SecureContext } from '../ui/secure.tsx';
import { ReportView } from './report-view.tsx';
import { usePdfPassword } from './use-password.tsx';
import type { Verified } from './verified.ts';

/** A report, and the choices with which it was made. */
interface Outcome {
  checked: Checked;
  choices: VerifyChoices;
}

function Verify(): ReactNode {
  const [picked, setPicked] = useState<Picked[]>([]);
  const [outcome, setOutcome] = useState<Outcome>();
  // With no profile there is nowhere safe to keep these, so they last only as long as the page.
  const [signers, setSigners] = useState<Bytes[]>([]);
  const job = useJob();
  const locked = usePdfPassword();
  const files = picked.flatMap(({ data }) => data ?? []);
  const check = async (choices: VerifyChoices): Promise<void> => {
    setOutcome(undefined);
    const checked = await locked.watch(job.run((id) => verifier.verify(id, files, choices)));
    setOutcome({ checked, choices });
  };
  const submit = (values: Values, data: FormData): Promise<void> =>
    check({
      roots: filesOf(data, 'roots'),
      signers,
      online: values('online') === 'on',
      lists: values('lists') === 'on',
      allowWeak: values('weak') === 'on',
      password: values('pdf-password') || undefined,
    });
  const fileWith = (choices: VerifyChoices): Verified => ({
    name: files[0]!.name,
    password: choices.password,
    read: async () => new Uint8Array(await files[0]!.arrayBuffer()),
    reportPdf: (id, checked) => verifier.reportPdf(id, files, checked),
    prepareDownload: (id, name) => verifier.prepareContent(id, files[0]!, name),
    async trustSigner(certificate) {
      const trusted = [...signers, certificate];
      setSigners(trusted);
      await check({ ...choices, signers: trusted });
    },
    trustLasts: t('It holds until you close or reload this page.'),
  });
  return (
    <CardPage
      wide
      title={t('Verify a signature')}
      lead={t(
        'Add a signed file, or a signature or timestamp together with its file. It is checked in your browser and is not uploaded.',
      )}
      footer={
        <a className="link" href="/">
          {t('Go to Coffer')}
        </a>
      }
    >
      {outcome && <ReportView checked={outcome.checked} file={fileWith(outcome.choices)} />}
      <Form submit={t('Verify')} busy={t('Verifying…')} disabled={files.length === 0} onSubmit={submit}>
        <FileTray
          picked={picked}
          frozen={job.running}
          // A report must never stay on screen beside files that it is not about.
          onChange={(next) => {
            setOutcome(undefined);
            setPicked(next);
          }}
        />
        {locked.field}
        <details>
          <summary>{t('Whom to trust')}</summary>
          <div className="stack">
            <Field
              type="file"
              name="roots"
              multiple
              required={false}
              label={t('Extra root certificates')}
              hint={t('Trusted for this check, beside those that this server lists.')}
            />
            <Checkbox
              name="lists"
              defaultChecked
              label={t('Use the EU’s trusted lists')}
              hint={t(
                'They are verified in your browser. The server learns which countries’ lists you need.',
              )}
            />
            <Checkbox
              name="online"
              defaultChecked
              label={t('Check whether certificates were revoked')}
              hint={t('The server asks the issuers, so both learn which certificates you check.')}
            />
            <Checkbox
              name="weak"
              label={t('Accept old algorithms')}
              hint={t('Such as SHA-1, which can be forged today.')}
            />
          </div>
        </details>
        {job.view}
      </Form>
    </CardPage>
  );
}

/** It needs no profile, and the files are checked in the browser without being uploaded. */
export function VerifyPage(): ReactNode {
  return (
    <SecureContext>
      <Verify />
      <Dialogs />
    </SecureContext>
  );
}

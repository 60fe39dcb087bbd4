// The dialogs that put a signature or a timestamp inside a stored PDF, and the fields that signing in the viewer
// shares with them. Each saves its result as a new version.

import type { ReactNode } from 'react';
import type { PlaceId } from '../../lib/browser/place-id.ts';
import { t } from '../../lib/i18n/messages.ts';
import { translateSentences } from '../../lib/i18n/sentences.ts';
import type { FileEntry } from '../../lib/space/entries.ts';
import type { PdfChoices } from '../../workers/documents.ts';
import type { Target } from '../../workers/signing.ts';
import { previewKind } from '../preview/kinds.ts';
import { showPreview } from '../preview/preview.tsx';
import { storedViewable } from '../preview/stored.ts';
import { documents } from '../safe/client.ts';
import { Dialog, openDialog } from '../ui/dialog.tsx';
import { Checkbox, Field, Form, Select, type Values } from '../ui/form.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { UserText } from '../ui/text.tsx';
import { toast } from '../ui/toast.tsx';
import { JobDialog } from './sign-dialogs.tsx';
import { canSign, signerChoice, SignerFields, TimestampField, useKeys } from './signer-fields.tsx';
import { usePdfPassword } from './use-password.tsx';

type Props = { target: Target; close(): void };

/** Missing revocation data does not stop the signing, but the user must learn that the result may not last. */
function tellIfIncomplete(missing: string[]): void {
  if (missing.length === 0) return;
  openDialog((close) => (
    <Dialog title={t('It may not verify in years to come')} onClose={close}>
      <Form submit={t('OK')} onSubmit={async () => close()}>
        <p>{t('The new version is saved, but the proof that its certificates were good is incomplete:')}</p>
        {missing.map((why) => (
          <small key={why}>
            <UserText>{translateSentences(why)}</UserText>
          </small>
        ))}
      </Form>
    </Dialog>
  ));
}

/** Says that a PDF was signed, and what validation data could not be had. */
export function tellSigned(missing: string[]): void {
  toast(t('Signed, and saved as a new version.'));
  tellIfIncomplete(missing);
}

/** The options of a PDF signature. A certification must be a PDF's first signature, so it is not always offered. */
export function PdfOptionFields({ mayCertify }: { mayCertify: boolean }): ReactNode {
  return (
    <>
      <Field name="reason" label={t('Reason (optional)')} required={false} />
      <TimestampField />
      <details>
        <summary>{t('More')}</summary>
        <div className="stack">
          <Field name="location" label={t('Place (optional)')} required={false} />
          <Checkbox
            name="lasting"
            label={t('Keep it verifiable for years')}
            hint={t('Adds timestamps, and proof that the certificates were good (PAdES B-LTA).')}
          />
          {mayCertify && (
            <Select name="certify" label={t('Certify, and afterwards allow')}>
              <option value="">{t('Do not certify')}</option>
              <option value="1">{t('No changes')}</option>
              <option value="2">{t('Form filling and signing')}</option>
              <option value="3">{t('Form filling, signing and comments')}</option>
            </Select>
          )}
        </div>
      </details>
    </>
  );
}

/** Reads what the user chose in {@link PdfOptionFields}. */
export const pdfChoices = (values: Values): PdfChoices => ({
  // These are the PAdES baseline levels: B-LTA lasts for years, B-T has a timestamp, and B-B has none.
  level: values('lasting') ? 'LTA' : values('timestamp') ? 'T' : 'B',
  certify: (Number(values('certify')) || undefined) as PdfChoices['certify'],
  reason: values('reason'),
  location: values('location'),
});

function SignUnseenDialog({ target, close }: Props): ReactNode {
  const keys = useKeys();
  const password = usePdfPassword();
  const sign = async (job: string, values: Values): Promise<string> => {
    const choices = { ...pdfChoices(values), password: values('pdf-password') };
    tellIfIncomplete(await password.watch(documents.signPdf(job, target, signerChoice(values), choices)));
    return t('Signed, and saved as a new version.');
  };
  return (
    <JobDialog
      title={t('Sign this PDF')}
      submit={t('Sign')}
      disabled={!keys.data?.some(canSign)}
      close={close}
      run={sign}
    >
      <p>
        {t('This PDF is too large to show, so the signature goes inside it without appearing on a page.')}
      </p>
      <Loaded query={keys}>{(all) => <SignerFields keys={all.filter(canSign)} stamps={false} />}</Loaded>
      {password.field}
      <PdfOptionFields mayCertify />
    </JobDialog>
  );
}

/** Opens the PDF in the viewer, ready to be signed. One that is too large for the viewer is signed in a dialog. */
export function askToSignPdf(place: PlaceId, entry: FileEntry): void {
  const target = { place, path: entry.path, version: entry.version };
  if (previewKind(entry) === 'pdf') showPreview([storedViewable(place, entry)], 0, { tool: 'sign' });
  else openDialog((close) => <SignUnseenDialog target={target} close={close} />);
}

function SealDialog({ target, close }: Props): ReactNode {
  const password = usePdfPassword();
  const seal = async (job: string, values: Values): Promise<string> => {
    tellIfIncomplete(await password.watch(documents.sealPdf(job, target, values('pdf-password'))));
    return t('Sealed, and saved as a new version.');
  };
  return (
    <JobDialog title={t('Seal for the long term')} submit={t('Seal')} close={close} run={seal}>
      <p>
        {t(
          'This puts a timestamp inside the PDF, with proof that the certificates of its signatures are good today. They can then be verified after those expire.',
        )}
      </p>
      {password.field}
    </JobDialog>
  );
}

/**
 * Offers to add validation data and a document timestamp, which keep the PDF's signatures verifiable after their
 * certificates expire.
 */
export const askToSeal = (target: Target): void =>
  openDialog((close) => <SealDialog target={target} close={close} />);

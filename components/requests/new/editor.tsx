// The window in which a signature request is made. It holds the draft, so nothing inside it can lose what was entered.

import { FileWarning } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { type PlaceId, PRIVATE } from '../../../lib/browser/place-id.ts';
import { hasCode, isOutOfReach, toCofferError } from '../../../lib/errors.ts';
import { t } from '../../../lib/i18n/messages.ts';
import type { SignerLink } from '../../../lib/requests/requests.ts';
import type { FileEntry } from '../../../lib/space/entries.ts';
import { storedViewable } from '../../preview/stored.ts';
import { requests } from '../../safe/client.ts';
import { at } from '../../safe/places.ts';
import { FileLoader } from '../../signing/opening.tsx';
import { Dialog, DoneButton, openDialog, openFormDialog } from '../../ui/dialog.tsx';
import { useLeaveWarning } from '../../ui/leave-warning.ts';
import { Empty } from '../../ui/notice.tsx';
import { UserText } from '../../ui/text.tsx';
import PdfViewer from '../../viewer/pdf-viewer.tsx';
import type { MailedRequest } from '../mailto.ts';
import { SignerLinks } from '../signer-links.tsx';
import { endOfDay, fieldChoices, holdsWork, newDraft, signerChoices } from './draft.ts';
import { Steps } from './steps.tsx';

function showLinks(links: SignerLink[], request: MailedRequest): void {
  openDialog((close) => (
    <Dialog title={t('Hand out the links')} shape="wide" onClose={close}>
      <p className="muted">
        {t(
          'Give each signer their own link. Whoever has one can read the document. You find them again under Requests.',
        )}
      </p>
      <SignerLinks links={links} request={request} />
      <DoneButton onClick={close} />
    </Dialog>
  ));
}

/** Why the PDF cannot be used. A failure that says nothing about the PDF is passed on. */
function refusalOf(error: unknown): { refusal: string } {
  if (isOutOfReach(error) || hasCode(error, 'cancelled')) throw error;
  return { refusal: toCofferError(error).message };
}

const ignore = (): void => undefined;

function Editor({ place, entry, close }: { place: PlaceId; entry: FileEntry; close(): void }): ReactNode {
  const { name, path, version } = entry;
  const [draft, change] = useState(newDraft);
  // Without `stored`, the viewer offers neither its own signing nor filling in the form.
  const [file] = useState(() => {
    const { size, read, download } = storedViewable(place, entry);
    return { name, size, read, download };
  });
  useLeaveWarning(holdsWork(draft));

  const askToClose = (): void => {
    if (!holdsWork(draft)) return close();
    openFormDialog({
      title: t('Discard this request?'),
      body: <p>{t('It has not been sent. The signers and fields that you entered will be lost.')}</p>,
      submit: t('Discard'),
      tone: 'danger',
      action: async () => close(),
    });
  };
  const send = async (job: string): Promise<void> => {
    const { message, ordered } = draft;
    const expires = endOfDay(draft.lastDay);
    // The file may have been moved or changed meanwhile. What is sent is the version that the fields were placed on.
    const now = await at(place).files.statById(entry.id);
    const { signers } = await requests.create(job, {
      path: now?.path ?? path,
      version,
      team: place === PRIVATE ? undefined : place,
      signers: signerChoices(draft),
      fields: fieldChoices(draft),
      ordered,
      message,
      expires,
    });
    close();
    showLinks(signers, { title: now?.name ?? name, message, expires: expires.getTime() });
  };

  return (
    <Dialog
      title={<UserText>{t('Ask for signatures: {name}', { name })}</UserText>}
      shape="window"
      onClose={askToClose}
    >
      <FileLoader open={(job) => requests.openPdf(job, place, entry).catch(refusalOf)}>
        {(opened) =>
          'refusal' in opened ? (
            <div role="alert">
              <Empty icon={FileWarning} tone="warning" title={t('This file cannot be sent out for signing')}>
                <UserText>{opened.refusal}</UserText>
              </Empty>
            </div>
          ) : (
            <PdfViewer file={file} bytes={opened.bytes} start={{}} onUnsaved={ignore} onReplace={ignore}>
              <Steps draft={draft} change={change} offer={opened.offer} send={send} />
            </PdfViewer>
          )
        }
      </FileLoader>
    </Dialog>
  );
}

/** Opens the editor on this version of a stored PDF. */
export function openEditor(place: PlaceId, entry: FileEntry): void {
  openDialog((close) => <Editor place={place} entry={entry} close={close} />);
}

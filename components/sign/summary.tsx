// The first and the last thing that a signer sees: who asks, where the request stands, and what there is to do now.

import { Download, FileText } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { t } from '../../lib/i18n/messages.ts';
import type { RequestStatus, SignerStatus } from '../../lib/requests/status.ts';
import { rich } from '../i18n/rich.tsx';
import { signer } from '../safe/client.ts';
import { saveBlob } from '../safe/save.ts';
import { useTask } from '../signing/use-task.tsx';
import { Button } from '../ui/button.tsx';
import { DateTime, UserText } from '../ui/text.tsx';
import { useSigning } from './context.ts';
import { DeclineDialog } from './decline-dialog.tsx';
import { SignerList } from './signer-list.tsx';
import { Warnings } from './warnings.tsx';

/** The heading and the sentence that say where the request stands for this signer. */
function headlineOf(status: RequestStatus, me: SignerStatus): { title: ReactNode; lead?: ReactNode } {
  const { state, sender, signers } = status;
  if (state === 'completed')
    return {
      title: t('Everyone has signed'),
      lead: t('Download your copy, and the record of who signed when.'),
    };
  if (state === 'cancelled')
    return {
      title: t('This request was cancelled'),
      lead: t('The sender has withdrawn it, so there is nothing to sign.'),
    };
  if (state === 'expired')
    return {
      title: t('This request has expired'),
      lead: t('If you still want to sign, ask the sender for a new one.'),
    };
  if (state === 'declined') {
    const name = <UserText>{signers.find((each) => each.state === 'declined')!.name}</UserText>;
    const title =
      me.state === 'declined' ? t('You declined to sign') : rich('{name} declined to sign', { name });
    return { title, lead: t('That has ended the request for everyone.') };
  }
  if (status.allSigned)
    return {
      title: t('Everyone has signed'),
      lead: t(
        'You can download the signed document now. The record of who signed when follows here once the sender has added it.',
      ),
    };
  if (me.state === 'signed')
    return {
      title: t('You have signed'),
      lead: t('Others still have to sign. Open this link again later to get the finished document.'),
    };
  if (!me.hasTurn)
    return {
      title: t('It is not your turn yet'),
      lead: rich('{name} signs first. This page changes by itself when you can sign.', {
        name: <UserText>{signers.find(({ hasTurn }) => hasTurn)!.name}</UserText>,
      }),
    };
  if (!sender) return { title: t('You are asked to sign') };
  return {
    title: rich('{name} asks you to sign', { name: <UserText>{sender}</UserText> }),
    lead: t('The sender chose that name, and nobody has checked it. Sign only what you were expecting.'),
  };
}

function Downloads(): ReactNode {
  const { url, status, document } = useSigning();
  const task = useTask();
  async function saveRecord(job: string): Promise<void> {
    const record = await signer.record(job, url);
    const name = status.title.replace(/\.pdf$/i, '');
    saveBlob(new Blob([record!]), t('{name} (signing record).pdf', { name }));
  }
  return (
    <>
      <Button
        tone={status.allSigned ? 'primary' : undefined}
        icon={Download}
        onClick={() => saveBlob(new Blob([document!.bytes]), status.title.replace(/(\.pdf)?$/i, '.pdf'))}
      >
        {status.allSigned ? t('Download the signed PDF') : t('Download it as it is now')}
      </Button>
      {status.state === 'completed' && (
        <Button icon={Download} aria-disabled={task.running} onClick={() => task.start(saveRecord)}>
          {t('Download the record')}
        </Button>
      )}
      {task.view}
    </>
  );
}

/** The card for every state of a request. `onRead` opens the document. */
export function Summary({ onRead }: { onRead(): void }): ReactNode {
  const { surroundings, status, me, document } = useSigning();
  const [isDeclining, setDeclining] = useState(false);
  const isAsked = status.state === 'open' && me.state !== 'signed';
  return (
    <surroundings.Card {...headlineOf(status, me)}>
      <Warnings />
      <div className="sign-file">
        <FileText aria-hidden />
        <div className="row-text">
          <div className="row-title">
            <UserText>{status.title}</UserText>
          </div>
          {status.state === 'open' && !status.allSigned && (
            <small>
              {rich('Open until {date}.', { date: <DateTime date={new Date(status.expires)} /> })}
            </small>
          )}
        </div>
      </div>
      {isAsked && status.message && <p className="note">{status.message}</p>}
      <SignerList />
      {document && (
        <div className="sign-actions">
          {me.state === 'signed' && <Downloads />}
          <Button tone={me.hasTurn ? 'primary' : undefined} onClick={onRead}>
            {me.hasTurn ? t('Read and sign') : t('Read the document')}
          </Button>
          {isAsked && (
            <Button tone="quiet" onClick={() => setDeclining(true)}>
              {t('Decline to sign')}
            </Button>
          )}
        </div>
      )}
      {isAsked && isDeclining && <DeclineDialog onClose={() => setDeclining(false)} />}
    </surroundings.Card>
  );
}

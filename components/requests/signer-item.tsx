// One signer in a request's panel: what they have done and when, how they were identified, and the actions on their link.

import {
  BellRing,
  CircleCheck,
  CircleDashed,
  CircleX,
  EllipsisVertical,
  Eye,
  Link2,
  RefreshCw,
} from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { CofferError } from '../../lib/errors.ts';
import { msg, t } from '../../lib/i18n/messages.ts';
import { translateSentences } from '../../lib/i18n/sentences.ts';
import type { SentRequest, SignerLink } from '../../lib/requests/requests.ts';
import type { SignerStatus } from '../../lib/requests/status.ts';
import { groupFingerprint } from '../../lib/signing/plain-words.ts';
import { rich } from '../i18n/rich.tsx';
import { requests } from '../safe/client.ts';
import { Facts } from '../signing/facts.tsx';
import { Button, IconButton } from '../ui/button.tsx';
import { CopyButton } from '../ui/copy-button.tsx';
import { openMenu } from '../ui/menu.tsx';
import { Notice } from '../ui/notice.tsx';
import { Badge } from '../ui/screen.tsx';
import { DateTime, UserText } from '../ui/text.tsx';
import { reportFailure, toast } from '../ui/toast.tsx';
import { askToReplaceLink, showLink } from './link-dialogs.tsx';
import { mailtoOf } from './mailto.ts';

const STATES = {
  waiting: { Icon: CircleDashed, text: msg('Has not opened the link') },
  opened: { Icon: Eye, text: msg('Opened the link on {date}') },
  signed: { Icon: CircleCheck, text: msg('Signed on {date}') },
  declined: { Icon: CircleX, text: msg('Declined on {date}') },
};

/** Anyone can make a key under any name, so a signer's own key is never said to confirm who they are. */
function Identification({ signer: { identifiedBy, certificate } }: { signer: SignerStatus }): ReactNode {
  if (identifiedBy === 'address')
    return <small>{t('The server confirmed this e-mail address with a code.')}</small>;
  if (!certificate) return null;
  return (
    <details className="own-key">
      <summary>{t('Used a key of their own. No address was confirmed.')}</summary>
      <small>
        {t(
          'Whoever had the link could have used any key, so this proves only as much as its certificate does.',
        )}
      </small>
      <Facts
        facts={[
          [t('Issued to'), certificate.subject],
          [t('Issued by'), certificate.issuer],
          [t('Fingerprint'), groupFingerprint(certificate.fingerprint)],
        ]}
      />
    </details>
  );
}

/** A mail that is ready to send or, for a signer with a profile, a button that puts the link into their inbox again. */
function Reminder({
  request,
  position,
  link,
}: {
  request: SentRequest;
  position: number;
  link: SignerLink;
}): ReactNode {
  const [isSending, setSending] = useState(false);
  const { name, email, url } = link;
  if (email !== undefined)
    return (
      // A mail service on the web would otherwise take the place of this page, and lock the profile.
      <a
        className="button"
        href={mailtoOf({ name, email, url }, request, 'reminder')}
        target="_blank"
        rel="noreferrer"
      >
        <BellRing aria-hidden />
        <span>{t('Remind')}</span>
      </a>
    );
  const send = async (): Promise<void> => {
    setSending(true);
    const { delivered } = await requests.remind(request.id, position).finally(() => setSending(false));
    if (!delivered)
      throw new CofferError(
        'unavailable',
        t('The link could not be put into their inbox. Copy it, and hand it to them.'),
      );
    toast(t('{name} has the request in their inbox again.', { name }));
  };
  return (
    <Button
      icon={BellRing}
      aria-disabled={isSending || undefined}
      onClick={() => isSending || reportFailure(send())}
    >
      {t('Remind')}
    </Button>
  );
}

interface Props {
  request: SentRequest;
  position: number;
  /** The signer's present link, once it is known. */
  link: SignerLink | undefined;
}

/** One item of the list of signers. */
export function SignerItem({ request, position, link }: Props): ReactNode {
  const signer = request.signers[position]!;
  const { name, email, profile, state, time, hasTurn, reason, refusedSteps } = signer;
  const { Icon, text } = STATES[state];
  const linkActions = [
    { label: t('Show link'), icon: Link2, run: () => showLink(request, position) },
    { label: t('Replace link'), icon: RefreshCw, run: () => askToReplaceLink(request, position) },
  ];
  return (
    <li className="request-signer" data-state={state}>
      <Icon aria-hidden />
      <div>
        <div className="row-title">
          <UserText>{name}</UserText>{' '}
          {request.ordered && hasTurn && <Badge tone="good">{t('Their turn')}</Badge>}
        </div>
        {email !== undefined && email !== name && (
          <small>
            <UserText>{email}</UserText>
          </small>
        )}
        {profile !== undefined && <small>{t('Asked through their inbox')}</small>}
      </div>
      <IconButton
        icon={EllipsisVertical}
        label={t('Actions for {name}', { name })}
        aria-haspopup="menu"
        onClick={({ currentTarget }) => openMenu(currentTarget, linkActions)}
      />
      <div className="request-signer-facts">
        <div>
          <p>{rich(text, { date: time !== undefined && <DateTime date={new Date(time)} /> })}</p>
          <Identification signer={signer} />
        </div>
        {state === 'declined' &&
          (reason ? <p className="note">{reason}</p> : <small>{t('They gave no reason.')}</small>)}
        {refusedSteps.map((why, index) => (
          <Notice key={index} tone="warning">
            {t('A signature from this link was refused, and is not in the document.')}
            <small>
              <UserText>{translateSentences(why)}</UserText>
            </small>
          </Notice>
        ))}
        {link && request.state === 'open' && state !== 'signed' && (
          <div className="tools">
            <CopyButton text={link.url}>{t('Copy link')}</CopyButton>
            {hasTurn && <Reminder request={request} position={position} link={link} />}
          </div>
        )}
      </div>
    </li>
  );
}

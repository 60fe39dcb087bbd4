// Shows who sent something, together with how far that can be believed.

import type { ReactNode } from 'react';
import { msg, t } from '../../lib/i18n/messages.ts';
import type { Sender } from '../../lib/inbox/inbox.ts';
import { Badge } from '../ui/screen.tsx';
import { UserText } from '../ui/text.tsx';

const TRUST = {
  verified: ['good', msg('Verified')],
  seen: ['', msg('Seen before')],
  new: ['warning', msg('First contact')],
  changed: ['error', msg('Not who you knew')],
  anonymous: ['', msg('Anonymous')],
} as const;

/** The profile's name or, if it has none, the start of its id. */
export const nameOf = ({ id, name }: { id: string; name?: string | undefined }): string =>
  name ?? t('Profile {id}', { id: id.slice(0, 8) });

/**
 * A sender's name with a badge for how well the user knows them. An anonymous visitor can type any name, so that is
 * shown only as a claim.
 */
export function SenderName({ sender }: { sender: Sender }): ReactNode {
  const [tone, label] = TRUST[sender.trust];
  return (
    <>
      <UserText>
        {sender.trust !== 'anonymous'
          ? nameOf(sender)
          : sender.signedAs
            ? t('Says they are “{name}”', { name: sender.signedAs })
            : t('Someone')}
      </UserText>{' '}
      <Badge tone={tone}>{t(label)}</Badge>
    </>
  );
}

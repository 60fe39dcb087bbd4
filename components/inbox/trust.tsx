import type { ReactNode } from 'react';
import type { Sender } from '../../lib/inbox/inbox.ts';
import { Badge } from '../ui/screen.tsx';
import { Name } from '../ui/text.tsx';

const TRUST = {
  verified: ['good', 'Verified'],
  seen: ['', 'Seen before'],
  new: ['warning', 'New'],
  changed: ['error', 'Not who you knew'],
  anonymous: ['', 'Anonymous'],
} as const;

export const nameOf = ({ id, name }: { id: string; name?: string | undefined }): string =>
  name ?? `Profile ${id.slice(0, 8)}`;

/** A sender's name with how far it can be believed. What a stranger typed is shown as a claim. */
export function Who({ sender }: { sender: Sender }): ReactNode {
  const [tone, label] = TRUST[sender.trust];
  return (
    <>
      <Name>
        {sender.trust !== 'anonymous'
          ? nameOf(sender)
          : sender.signedAs
            ? `Says they are “${sender.signedAs}”`
            : 'Someone'}
      </Name>{' '}
      <Badge tone={tone}>{label}</Badge>
    </>
  );
}

// The Inbox screen, with its tabs for received items, sent items and known people.

import { CircleAlert, FilePen, Inbox, Mail, MailOpen, Send, Trash2 } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { formatBytes } from '../../lib/i18n/format.ts';
import { t } from '../../lib/i18n/messages.ts';
import { errorText } from '../../lib/i18n/sentences.ts';
import type { InboxItem } from '../../lib/inbox/inbox.ts';
import { rich } from '../i18n/rich.tsx';
import { askForReceiveLink } from '../links/link-dialogs.tsx';
import { Button, IconButton } from '../ui/button.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Empty } from '../ui/notice.tsx';
import { Row, Screen, Tabs } from '../ui/screen.tsx';
import { UserText, DateTime } from '../ui/text.tsx';
import { askToDelete, showItem } from './item-panel.tsx';
import { PeopleList } from './people.tsx';
import { useInbox } from './queries.ts';
import { askToSend } from './send-dialog.tsx';
import { SentList } from './sent-list.tsx';
import { SenderName } from './trust.tsx';

/** The list is not virtualised, so it grows by this many items at a time. */
const PAGE = 100;

/** One received item. One that cannot be opened is still listed, with the reason, so that it can be deleted. */
function ItemRow({ item }: { item: InboxItem }): ReactNode {
  const { title, sender, size, received, unread, error, signatureRequest } = item;
  const Envelope = unread ? Mail : MailOpen;
  const Icon = error ? CircleAlert : signatureRequest ? FilePen : Envelope;
  return (
    <Row
      icon={
        <Icon
          role="img"
          aria-hidden={false}
          aria-label={error ? t('Damaged') : unread ? t('Unread') : t('Read')}
          className={error ? 'damaged' : unread ? 'unread' : ''}
        />
      }
      title={
        <button type="button" className={`row-link ${unread ? 'unread' : ''}`} onClick={() => showItem(item)}>
          <UserText>{error ? t('An item that cannot be opened') : title}</UserText>
        </button>
      }
      detail={
        <>
          {sender ? (
            <>
              <SenderName sender={sender} /> · {signatureRequest ? t('Request to sign') : formatBytes(size)}
            </>
          ) : (
            error && errorText(error)
          )}{' '}
          · <DateTime date={received} />
        </>
      }
    >
      <IconButton
        icon={Trash2}
        label={title ? t('Delete {name}', { name: title }) : t('Delete this item')}
        onClick={() => askToDelete(item)}
      />
    </Row>
  );
}

function Received(): ReactNode {
  const [shown, setShown] = useState(PAGE);
  return (
    <Loaded query={useInbox()}>
      {(items) =>
        items.length === 0 ? (
          <Empty
            icon={Inbox}
            title={t('Your inbox is empty')}
            action={<Button onClick={askForReceiveLink}>{t('Make a receive link')}</Button>}
          >
            {t('Other profiles can send to your name. Anyone else can use a receive link, with no account.')}
          </Empty>
        ) : (
          <>
            <ul className="rows" aria-label={t('Inbox')}>
              {items.slice(0, shown).map((item) => (
                <ItemRow key={item.id} item={item} />
              ))}
            </ul>
            {items.length > shown && <Button onClick={() => setShown(shown + PAGE)}>{t('Show more')}</Button>}
          </>
        )
      }
    </Loaded>
  );
}

/**
 * `id` names the tab. Any other value is the profile id from someone's QR code, which opens the People tab and asks
 * to verify that person.
 */
export function InboxScreen({ id }: { id: string }): ReactNode {
  const tab = id === '' || id === 'sent' ? id : 'people';
  return (
    <Screen
      title={t('Inbox')}
      tools={
        <Button tone="primary" icon={Send} onClick={() => askToSend()}>
          {t('Send files')}
        </Button>
      }
    >
      <Tabs
        screen="inbox"
        current={tab}
        tabs={[
          ['', t('Received')],
          ['sent', t('Sent')],
          ['people', t('People')],
        ]}
      />
      {tab === '' ? (
        <Received />
      ) : tab === 'sent' ? (
        <SentList />
      ) : (
        <PeopleList scanned={id === tab ? undefined : id} />
      )}
    </Screen>
  );
}

/** The number beside "Inbox" in the navigation. It shows nothing while all items are read. */
export function UnreadCount(): ReactNode {
  const count = useInbox().data?.filter(({ unread }) => unread).length;
  return count ? (
    <span className="unread-count">
      {rich('{count, number}<unseen> unread</unseen>', {
        count,
        unseen: (text) => <span className="unseen">{text}</span>,
      })}
    </span>
  ) : null;
}

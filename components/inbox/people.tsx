// The People tab: the profiles that the user has dealt with, and verifying them by their check words.

import { UserRound } from 'lucide-react';
import { type ReactNode, useEffect } from 'react';
import { hasCode } from '../../lib/errors.ts';
import { t } from '../../lib/i18n/messages.ts';
import { safe } from '../safe/client.ts';
import { publicOrigin } from '../safe/server.ts';
import { refresh, useIndex } from '../shell/queries.ts';
import { hrefOf, navigate } from '../shell/route.ts';
import { useSession } from '../shell/session.ts';
import { Button } from '../ui/button.tsx';
import { openFormDialog, Dialog, openDialog } from '../ui/dialog.tsx';
import { Field } from '../ui/form.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Notice } from '../ui/notice.tsx';
import { QrCode } from '../ui/qr-code.tsx';
import { Badge, Row, Section } from '../ui/screen.tsx';
import { WordList } from '../ui/text.tsx';
import { reportFailure } from '../ui/toast.tsx';
import { PersonCertificates, SignsAs } from './person-certificates.tsx';
import { SenderName } from './trust.tsx';

function instruction(isVerified: boolean, scanned: boolean): string {
  if (isVerified) return t('You have confirmed that these are their check words.');
  return scanned
    ? t(
        'If you scanned this code from their own screen, it is them. Otherwise ask them to read out their check words, from Inbox › People.',
      )
    : t('By phone or in person, ask them to read out their check words, from Inbox › People.');
}

/**
 * Shows a profile's check words. Comparing them outside Coffer proves that the server has not put another profile
 * behind the name.
 */
function PersonDialog({ id, scanned, close }: { id: string; scanned: boolean; close(): void }): ReactNode {
  const query = useIndex(['person', id], () => safe.people.find(id));
  // Invitations and lists of members show trust too, and leave out invitations from blocked people.
  const finish = (): void => {
    void refresh('teams');
    close();
  };
  return (
    <Dialog title={t('Check who this is')} onClose={close}>
      {hasCode(query.error, 'rolled-back') && (
        <Button onClick={() => reportFailure(safe.people.forget(id))}>
          {t('A backup was restored: treat them as new')}
        </Button>
      )}
      <Loaded query={query}>
        {(person) => (
          <>
            <p>
              <SenderName sender={person} />
            </p>
            {person.trust === 'changed' && (
              <Notice tone="error">
                {t(
                  'You knew a different profile by this name. Verify only if the person confirms that they made a new one.',
                )}
              </Notice>
            )}
            <p className="muted">{instruction(person.trust === 'verified', scanned)}</p>
            <WordList label={t('Their check words')}>{person.words}</WordList>
            <PersonCertificates person={person} />
            <div className="form-actions">
              <Button
                className="danger-text"
                onClick={() => reportFailure(safe.people.block(id, !person.blocked).then(finish))}
              >
                {person.blocked ? t('Unblock') : t('Block')}
              </Button>
              {person.trust === 'verified' ? (
                <Button tone="primary" onClick={close}>
                  {t('Done')}
                </Button>
              ) : (
                <Button tone="primary" onClick={() => reportFailure(safe.people.verify(id).then(finish))}>
                  {t('The words match')}
                </Button>
              )}
            </div>
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

/** Opens the dialog that verifies or blocks a profile. `scanned` says that the id came from a QR code. */
export function showPerson(id: string, scanned = false): void {
  openDialog((close) => <PersonDialog id={id} scanned={scanned} close={close} />);
}

function askForName(): void {
  openFormDialog({
    title: t('Verify someone'),
    body: <Field name="name" label={t('Their profile name')} autoFocus autoCapitalize="off" />,
    submit: t('Find'),
    action: async (values) => showPerson((await safe.people.find(values('name'))).id),
  });
}

/**
 * Lists the known people, and shows the user's own check words and QR code. With `scanned`, it opens that profile's
 * dialog and takes the id out of the address, so that a reload does not ask again.
 */
export function PeopleList({ scanned }: { scanned: string | undefined }): ReactNode {
  const { identity } = useSession();
  const words = useIndex(['own-words'], () => safe.people.ownWords()).data;
  useEffect(() => {
    if (!scanned) return;
    showPerson(scanned, true);
    navigate('inbox', 'people');
  }, [scanned]);
  return (
    <div className="sections">
      <Section
        title={t('People you know')}
        lead={t('Coffer remembers who is behind each name, and warns you if that changes.')}
        tools={<Button onClick={askForName}>{t('Verify someone')}</Button>}
      >
        <Loaded query={useIndex(['people'], () => safe.people.list())}>
          {(people) =>
            people.length === 0 ? (
              <p className="muted">{t('Nobody yet.')}</p>
            ) : (
              <ul className="rows" aria-label={t('People')}>
                {people.map((person) => (
                  <Row
                    key={person.id}
                    icon={<UserRound aria-hidden />}
                    detail={<SignsAs person={person} />}
                    title={
                      <>
                        <SenderName sender={person} />{' '}
                        {person.blocked && <Badge tone="error">{t('Blocked')}</Badge>}
                      </>
                    }
                  >
                    <Button onClick={() => showPerson(person.id)}>{t('Details')}</Button>
                  </Row>
                ))}
              </ul>
            )
          }
        </Loaded>
      </Section>
      <Section
        title={t('Your check words')}
        lead={t(
          'Read them out, or let someone scan the code with their phone, so that they know it is you. They are no secret.',
        )}
      >
        <div className="side-by-side">
          {words && <WordList label={t('Your check words')}>{words}</WordList>}
          <QrCode
            label={t('Your profile as a QR code')}
            text={`${publicOrigin()}/${hrefOf('inbox', identity.id)}`}
          />
        </div>
      </Section>
    </div>
  );
}

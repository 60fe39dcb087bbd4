// The new device's side of being added to a profile. The approving side is in settings/device-settings.tsx.

import { type ReactNode, useEffect, useState } from 'react';
import type { ContactHint } from '../../lib/devices/api.ts';
import { CofferError, hasCode, toCofferError } from '../../lib/errors.ts';
import { t } from '../../lib/i18n/messages.ts';
import { safe } from '../safe/client.ts';
import { CardPage } from '../ui/card-page.tsx';
import { Checkbox, Form } from '../ui/form.tsx';
import { Notice, Spinner } from '../ui/notice.tsx';
import { WordList } from '../ui/text.tsx';
import type { SignInViewProps } from './sign-in-screen.tsx';
import { LinkButton, NameField } from './fields.tsx';

type Request = Awaited<ReturnType<typeof safe.joining.ask>>;

/**
 * Shows the check words and polls for the approval. Its state is false while it waits, true once approved, or an
 * error's message.
 */
function Waiting({
  request: { words, sentTo },
  onSignedIn,
}: Pick<SignInViewProps, 'onSignedIn'> & { request: Request }): ReactNode {
  const [state, setState] = useState<boolean | string>(false);
  useEffect(() => {
    if (state !== false) return;
    const poll = (): void =>
      void safe.joining.isApproved().then(setState, (error: unknown) => {
        // A lost connection does not end the wait, since the next poll may get through.
        if (!hasCode(error, 'network', 'unavailable')) setState(toCofferError(error).message);
      });
    const timer = setInterval(poll, 2000);
    return () => clearInterval(timer);
  }, [state]);
  return (
    <>
      <p>
        {sentTo
          ? t('A code went to {contact}. On a device that is signed in, enter it under Settings › Devices.', {
              contact: sentTo.hint,
            })
          : t('Go back to the device that made the invitation.')}{' '}
        {t('That device must show these same words.')}
      </p>
      <WordList label={t('Check words')}>{words}</WordList>
      {state === false && <Spinner>{t('Waiting for approval…')}</Spinner>}
      {typeof state === 'string' && <Notice tone="error">{state}</Notice>}
      {/* A lying server could approve this device into a profile of its own, so the user confirms here too. */}
      {state === true && (
        <Form
          submit={t('I saw these words there: open my files')}
          onSubmit={async () => onSignedIn(await safe.joining.finish())}
        />
      )}
    </>
  );
}

/** Asks to join by `invitation` or, without one, by a code that is sent to one of the profile's contacts. */
export function Join({
  invitation,
  showView,
  onSignedIn,
}: SignInViewProps & { invitation: string | undefined }): ReactNode {
  const [found, setFound] = useState<{ name: string; contacts: ContactHint[] }>();
  const [request, setRequest] = useState<Request>();
  const lookUp = async (name: string): Promise<void> => {
    const contacts = await safe.contactHints(name);
    if (contacts.length === 0) {
      throw new CofferError(
        'not-found',
        t(
          'This profile has no confirmed contact. On a device that is signed in, choose Settings › Devices › Show a QR code.',
        ),
      );
    }
    setFound({ name, contacts });
  };
  return (
    <CardPage
      title={t('Add this device')}
      lead={
        !request &&
        t(
          'A device that is already signed in lets this one in. No password is needed, and this browser will be remembered.',
        )
      }
      footer={<LinkButton onClick={() => showView('sign-in')}>{t('Back to sign in')}</LinkButton>}
    >
      {request ? (
        <Waiting request={request} onSignedIn={onSignedIn} />
      ) : invitation ? (
        <Form submit={t('Continue')} onSubmit={async () => setRequest(await safe.joining.ask(invitation))} />
      ) : found ? (
        <Form
          key="contact"
          submit={t('Send the code')}
          onSubmit={async (values) =>
            setRequest(await safe.joining.ask(found.name, Number(values('contact'))))
          }
        >
          <div role="radiogroup" aria-label={t('Where to send the code')} className="stack">
            {found.contacts.map(({ hint, kind }, index) => (
              <Checkbox
                key={index}
                type="radio"
                name="contact"
                value={index}
                defaultChecked={index === 0}
                label={
                  kind === 'email'
                    ? t('E-mail {contact}', { contact: hint })
                    : t('Text {contact}', { contact: hint })
                }
              />
            ))}
          </div>
        </Form>
      ) : (
        <Form submit={t('Continue')} onSubmit={(values) => lookUp(values('name'))}>
          <NameField hint={t('The name of your profile.')} />
        </Form>
      )}
    </CardPage>
  );
}

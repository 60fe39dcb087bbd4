// The screen that signs in, or unlocks a locked browser.

import { type ReactNode, useState } from 'react';
import { t } from '../../lib/i18n/messages.ts';
import { rich } from '../i18n/rich.tsx';
import { safe } from '../safe/client.ts';
import { CardPage } from '../ui/card-page.tsx';
import { Form, PasswordField } from '../ui/form.tsx';
import { Notice } from '../ui/notice.tsx';
import { UserText } from '../ui/text.tsx';
import type { SignInViewProps, SignedOutState } from './sign-in-screen.tsx';
import { LinkButton, NameField, RememberBox } from './fields.tsx';

/** Signs in with a password or a passkey. With `locked`, the profile is known, so its name is not asked for. */
export function SignIn({
  locked: lockedName,
  unguarded,
  message,
  showView,
  onSignedIn,
}: SignedOutState & SignInViewProps): ReactNode {
  const [locked, setLocked] = useState(lockedName);
  const byPasskey = async (): Promise<void> => {
    // The checkbox is in the password's form, while the passkey's button has a form of its own.
    const remember = document.querySelector<HTMLInputElement>('[name=remember]')?.checked ?? false;
    const { profile, answer } = await (await import('../safe/passkey.ts')).askPasskey('sign-in');
    onSignedIn(await safe.account.signInWithPasskey(profile, answer, remember));
  };
  if (unguarded && locked) {
    return (
      <CardPage
        title={t('Coffer is locked')}
        lead={t(
          'This profile has no password or passkey, so anyone here can unlock it. You can add one in Settings.',
        )}
      >
        <Form
          submit={t('Unlock')}
          onSubmit={() =>
            safe.account.resume().then((identity) => (identity ? onSignedIn(identity) : setLocked(undefined)))
          }
        />
      </CardPage>
    );
  }
  return (
    <CardPage
      title={locked ? t('Coffer is locked') : t('Sign in')}
      lead={
        locked
          ? rich('Enter the password of {name} to go on.', {
              name: (
                <strong>
                  <UserText>{locked}</UserText>
                </strong>
              ),
            })
          : t('Your files are encrypted on this device. Only you can open them.')
      }
      footer={
        locked ? (
          <LinkButton onClick={() => setLocked(undefined)}>{t('Use another profile')}</LinkButton>
        ) : (
          <>
            <p>
              {t('New here?')}{' '}
              <LinkButton onClick={() => showView('register')}>{t('Create a profile')}</LinkButton>
            </p>
            <a className="link" href="/verify">
              {t('Verify a signature')}
            </a>
          </>
        )
      }
    >
      {message && <Notice tone="info">{message}</Notice>}
      <Form
        submit={locked ? t('Unlock') : t('Sign in')}
        busy={t('Opening…')}
        onSubmit={async (values) =>
          onSignedIn(
            await safe.account.signIn(
              locked ?? values('name'),
              values('password'),
              values('remember') === 'on',
            ),
          )
        }
      >
        {locked ? <input hidden readOnly autoComplete="username" value={locked} /> : <NameField />}
        <PasswordField name="password" label={t('Password')} autoFocus={Boolean(locked)} />
        {!locked && <RememberBox />}
      </Form>
      <Form
        submit={t('Use a passkey')}
        busy={t('Waiting for the passkey…')}
        tone="plain"
        onSubmit={byPasskey}
      />
      <div className="other-ways">
        <LinkButton onClick={() => showView('recover')}>{t('Forgot your password?')}</LinkButton>
        <LinkButton onClick={() => showView('join')}>{t('Use another device')}</LinkButton>
      </div>
    </CardPage>
  );
}

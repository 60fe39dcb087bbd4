// Confirms a signer's address: it has the code mailed, and signs with the code that they type.

import { type ReactNode, useState } from 'react';
import { CofferError, hasCode } from '../../lib/errors.ts';
import { t } from '../../lib/i18n/messages.ts';
import { rich } from '../i18n/rich.tsx';
import { signer } from '../safe/client.ts';
import { useTask } from '../signing/use-task.tsx';
import { Field, Form } from '../ui/form.tsx';
import { Notice } from '../ui/notice.tsx';
import { UserText } from '../ui/text.tsx';
import { AddressConsent } from './consent.tsx';
import { type ProofFormProps, useSigning } from './context.ts';

const CODE_DIGITS = 6;

/** The digits that have been typed so far. */
export interface TypedCode {
  code: string;
  onCode(code: string): void;
}

/** A code is often pasted with spaces or words around it, and some keyboards type wide digits. */
const digitsOf = (text: string): string => text.normalize('NFKC').replace(/\D/g, '').slice(0, CODE_DIGITS);

/** Asks for the signer's agreement first, and for the code once that has been sent. */
export function CodeForm(props: ProofFormProps & TypedCode & { address: string }): ReactNode {
  const { address, code, onCode, sign, progress } = props;
  const { url, document, entries, check } = useSigning();
  /** Why the last code can no longer be used. */
  const [spent, setSpent] = useState<string>();
  const resending = useTask();

  async function send(): Promise<void> {
    try {
      await signer.sendCode(url);
    } catch (error) {
      // The request may have ended meanwhile.
      void check();
      throw error;
    }
    onCode('');
    setSpent(undefined);
    await entries.noteCodeSent(document!.revision);
  }

  async function signWithCode(): Promise<void> {
    // A slip of the finger should not cost one of the few tries.
    if (code.length < CODE_DIGITS) throw new CofferError('wrong-code', t('Type all six digits of the code.'));
    try {
      await sign({ code });
    } catch (error) {
      if (!hasCode(error, 'code-expired', 'code-used', 'too-many-attempts')) throw error;
      setSpent(error.message);
    }
  }

  if (!entries.codeSent)
    return (
      <Form key="agree" submit={t('Send me the code')} busy={t('Sending…')} onSubmit={send}>
        <AddressConsent address={address} />
      </Form>
    );
  if (spent)
    return (
      <Form key="spent" submit={t('Send a new code')} busy={t('Sending…')} onSubmit={send}>
        <Notice tone="error">{spent}</Notice>
      </Form>
    );
  return (
    <>
      <Form key="code" submit={t('Sign')} busy={t('Signing…')} onSubmit={signWithCode}>
        <p>
          {rich(
            'We have mailed a code to <b>{address}</b>. You can leave this page to fetch it: what you entered is kept.',
            {
              address: <UserText>{address}</UserText>,
              b: (text) => <strong>{text}</strong>,
            },
          )}
        </p>
        <Field
          label={t('Six-digit code')}
          className="sign-code"
          inputMode="numeric"
          autoComplete="one-time-code"
          autoFocus
          value={code}
          onChange={({ target }) => onCode(digitsOf(target.value))}
        />
        {progress}
      </Form>
      {!resending.running && resending.view}
      {!progress && (
        <button
          type="button"
          className="link"
          aria-disabled={resending.running}
          onClick={() =>
            resending.start(() =>
              send().then(() => t('A new code is on its way. Look in your spam folder too.')),
            )
          }
        >
          {t('Send a new code')}
        </button>
      )}
    </>
  );
}

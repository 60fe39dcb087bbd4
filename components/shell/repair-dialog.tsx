// The dialog that repairs the store from this browser, and then says what that did.

import { type ReactNode, useState } from 'react';
import { type PlaceId, PRIVATE } from '../../lib/browser/place-id.ts';
import { hasCode, ignoring } from '../../lib/errors.ts';
import { t } from '../../lib/i18n/messages.ts';
import { describeRepair } from '../../lib/upkeep/describe-repair.ts';
import type { RepairReport } from '../../lib/upkeep/repair.ts';
import { visible } from '../../lib/util/text.ts';
import { at } from '../safe/places.ts';
import { askToCheck } from '../settings/upkeep-dialogs.tsx';
import { Dialog, DoneButton, openDialog } from '../ui/dialog.tsx';
import { Button } from '../ui/button.tsx';
import { Form, PasswordField, type Values } from '../ui/form.tsx';
import { Notice } from '../ui/notice.tsx';

const PHRASE_WORDS = 12;

/** Twelve words are most likely the recovery phrase, but a password can be twelve words too. */
async function repairWith(place: PlaceId, secret: string, force: boolean): Promise<RepairReport> {
  if (secret.trim().split(/\s+/).length !== PHRASE_WORDS)
    return at(place).upkeep.repair({ password: secret, force });
  try {
    return await at(place).upkeep.repair({ phrase: secret, force });
  } catch (error) {
    if (!hasCode(error, 'wrong-phrase')) throw error;
    const report = await at(place)
      .upkeep.repair({ password: secret, force })
      .catch(ignoring('wrong-password'));
    // If it is neither, the phrase's error is the more useful one, since it names a misspelt word.
    if (!report) throw error;
    return report;
  }
}

function Outcome({
  place,
  report,
  close,
}: {
  place: PlaceId;
  report: RepairReport;
  close(): void;
}): ReactNode {
  const { done, warnings } = describeRepair(report);
  return (
    <>
      <Notice tone="good">
        <ul className="stack" aria-label={t('What was repaired')}>
          {done.map((line, index) => (
            <li key={index}>{visible(line)}</li>
          ))}
        </ul>
      </Notice>
      {warnings.map((line, index) => (
        <Notice key={index} tone="warning">
          {visible(line)}
        </Notice>
      ))}
      <DoneButton onClick={close}>
        {report.missingVersions > 0 && (
          <Button onClick={() => askToCheck(place)}>{t('Check for damage')}</Button>
        )}
      </DoneButton>
    </>
  );
}

function RepairDialog({
  place,
  close,
  onRepaired,
}: {
  place: PlaceId;
  close(): void;
  onRepaired(): unknown;
}): ReactNode {
  const [report, setReport] = useState<RepairReport>();
  const [needsSecret, setNeedsSecret] = useState(false);
  const [force, setForce] = useState(false);
  // The error that asks for the secret says what the hint does.
  const [showsHint, setShowsHint] = useState(false);
  const repair = async (values: Values): Promise<void> => {
    const secret = needsSecret ? values('secret') : '';
    try {
      setReport(await repairWith(place, secret, force));
      onRepaired();
    } catch (error) {
      if (hasCode(error, 'password-required')) setNeedsSecret(true);
      setShowsHint(!hasCode(error, 'password-required'));
      if (hasCode(error, 'needs-force')) setForce(true);
      throw error;
    }
  };
  return (
    <Dialog title={report ? t('Repaired') : t('Repair from this browser?')} onClose={close}>
      {report ? (
        <Outcome place={place} report={report} close={close} />
      ) : (
        <Form
          submit={force ? t('Repair anyway') : t('Repair')}
          busy={t('Repairing…')}
          onCancel={close}
          onSubmit={repair}
        >
          <p>
            {place === PRIVATE
              ? t(
                  'This browser knows things that the storage has lost. Repairing puts back the list of files, and shuts out again the devices, passwords and links that you had removed. It deletes no file.',
                )
              : t(
                  'Repairing writes the team’s members and its list of files to the storage again, as this browser knows them. It deletes no file.',
                )}
          </p>
          <p className="muted">
            {t('Do it on the device that you have used most, since that one knows the most.')}
          </p>
          {needsSecret && (
            <PasswordField
              name="secret"
              label={t('Password or recovery phrase')}
              hint={
                showsHint && t('As it was when the backup was made, unless it was changed after the restore.')
              }
              required
              autoFocus
            />
          )}
        </Form>
      )}
    </Dialog>
  );
}

/** Opens the dialog. `onRepaired` is called once the store is mended. */
export function askToRepair(place: PlaceId, onRepaired: () => unknown): void {
  openDialog((close) => <RepairDialog place={place} close={close} onRepaired={onRepaired} />);
}

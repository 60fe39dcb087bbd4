// The dialogs that check for damage and free up space, which do what `coffer check` and `coffer gc` do.

import { type ReactNode, useState } from 'react';
import { type PlaceId, PRIVATE } from '../../lib/browser/place-id.ts';
import { formatBytes } from '../../lib/i18n/format.ts';
import { t } from '../../lib/i18n/messages.ts';
import { errorText } from '../../lib/i18n/sentences.ts';
import type { CheckReport, Damage } from '../../lib/space/check.ts';
import type { CollectReport } from '../../lib/space/gc/collect.ts';
import { visible } from '../../lib/util/text.ts';
import { FileIcon } from '../files/file-icon.tsx';
import { at } from '../safe/places.ts';
import { saveBlob } from '../safe/save.ts';
import { refresh } from '../shell/queries.ts';
import { useJob } from '../transfers/use-job.tsx';
import { Button } from '../ui/button.tsx';
import { Dialog, DoneButton, openDialog } from '../ui/dialog.tsx';
import { Checkbox, Form } from '../ui/form.tsx';
import { Notice } from '../ui/notice.tsx';
import { Row } from '../ui/screen.tsx';
import { UserText } from '../ui/text.tsx';

const DAMAGE_SHOWN = 200;

/** Whether the collection found so much data that no file uses that the index itself may be incomplete. */
const needsForce = ({ skipped }: CollectReport): boolean =>
  skipped.some(({ code }) => code === 'needs-force');

function placeOf({ area, title, path }: Damage): string {
  if (area === 'inbox') return t('An item in the inbox');
  if (area === 'sent') return t('Sent item: {title}', { title });
  if (area === 'link') return t('Link: {title}', { title });
  if (area === 'sign-in') return t('Signing in');
  return path ?? t('The list of files');
}

function describeDamage(damage: Damage): string {
  const { version } = damage;
  return version ? `${errorText(damage)} ${t('Version {version}.', { version })}` : errorText(damage);
}

/** The outcome of a check. A long list of damage is cut short on screen, and can be saved whole as JSON. */
function Findings({ place, report }: { place: PlaceId; report: CheckReport }): ReactNode {
  const { damaged, versions, files, bytes } = report;
  const scope = { versions, files, size: formatBytes(bytes) };
  if (damaged.length === 0)
    return (
      <Notice tone="good">
        {place !== PRIVATE
          ? t(
              'No damage in {versions, plural, one {# version} other {# versions}} of {files, plural, one {# file} other {# files}} ({size}).',
              scope,
            )
          : t(
              'No damage in {versions, plural, one {# version} other {# versions}} of {files, plural, one {# file} other {# files}} ({size}), the inbox, what you share or your ways to sign in.',
              scope,
            )}
      </Notice>
    );
  const save = (): void => saveBlob(new Blob([JSON.stringify(report, undefined, 2)]), 'Coffer check.json');
  return (
    <>
      <Notice tone="error" action={<Button onClick={save}>{t('Save the list')}</Button>}>
        {t(
          'Checked {versions, plural, one {# version} other {# versions}} of {files, plural, one {# file} other {# files}} ({size}), and found {faults, plural, one {# fault} other {# faults}}. Everything else is fine. An earlier version, or a backup of the storage, can bring a damaged file back.',
          { ...scope, faults: damaged.length },
        )}
      </Notice>
      <ul className="rows" aria-label={t('Damage')}>
        {damaged.slice(0, DAMAGE_SHOWN).map((damage, index) => (
          <Row
            key={index}
            icon={<FileIcon entry={{ kind: 'file', name: damage.path ?? '' }} />}
            title={<UserText>{placeOf(damage)}</UserText>}
            detail={visible(describeDamage(damage))}
          />
        ))}
      </ul>
    </>
  );
}

function CheckDialog({ place, close }: { place: PlaceId; close(): void }): ReactNode {
  const [report, setReport] = useState<CheckReport>();
  const job = useJob();
  return (
    <Dialog title={t('Check for damage')} shape="wide" onClose={close}>
      {report ? (
        <>
          <Findings place={place} report={report} />
          {/* Below a long list, the button's focus would scroll the summary out of view. */}
          {report.damaged.length === 0 && <DoneButton onClick={close} />}
        </>
      ) : (
        <Form
          submit={t('Check')}
          busy={t('Checking…')}
          onCancel={close}
          onSubmit={async (values) =>
            setReport(await job.run((id) => at(place).upkeep.check(id, values('read') === 'on')))
          }
        >
          <p>
            {place !== PRIVATE
              ? t(
                  'This looks at every version of every file of the team, and at its trash. It changes nothing.',
                )
              : t(
                  'This looks at every version of every file, the trash, the inbox, sent items, links and your ways to sign in. It changes nothing.',
                )}
          </p>
          <Checkbox
            name="read"
            defaultChecked
            label={t('Read every byte')}
            hint={t('It downloads all that you store. Without it, only missing data is found.')}
          />
          {job.view}
        </Form>
      )}
    </Dialog>
  );
}

function Collected({ report }: { report: CollectReport }): ReactNode {
  const { freed, unexplained, skipped } = report;
  return (
    <>
      {freed > 0 && <Notice tone="good">{t('Freed {size}.', { size: formatBytes(freed) })}</Notice>}
      {freed === 0 && unexplained === 0 && skipped.length === 0 && (
        <Notice tone="good">{t('There was nothing to free.')}</Notice>
      )}
      {skipped.map((reason, index) => (
        <Notice key={index} tone="warning">
          {visible(errorText(reason))}
        </Notice>
      ))}
      {unexplained > 0 && !needsForce(report) && (
        <Notice tone="info">
          {t(
            'The storage holds {count, plural, one {# piece} other {# pieces}} of data that no file uses. Free up space again in 8 days, and what is still unused then is deleted.',
            { count: unexplained },
          )}
        </Notice>
      )}
    </>
  );
}

function CollectDialog({ place, close }: { place: PlaceId; close(): void }): ReactNode {
  const [report, setReport] = useState<CollectReport>();
  const job = useJob();
  const collect = async (force: boolean): Promise<void> =>
    setReport(
      await job.run((id) => at(place).upkeep.collect(id, force)).finally(() => void refresh('usage')),
    );
  return (
    <Dialog title={t('Free up space')} onClose={close}>
      {report && <Collected report={report} />}
      {report && !needsForce(report) && <DoneButton onClick={close} />}
      {report && needsForce(report) && (
        <Form
          submit={t('No files are missing: go on')}
          tone="danger"
          onCancel={close}
          onSubmit={() => collect(true)}
        >
          <p>
            {t(
              'Go on only if none of your files are missing. That data is then marked, and is deleted if it is still unused when you free up space in 8 days or later.',
            )}
          </p>
          {job.view}
        </Form>
      )}
      {!report && (
        <Form submit={t('Free up space')} onCancel={close} onSubmit={() => collect(false)}>
          <p>
            {t(
              'This clears away what deleted files, abandoned uploads and expired links left behind, and what is older than you chose to keep. Coffer does most of it by itself, at least once a week.',
            )}
          </p>
          {job.view}
        </Form>
      )}
    </Dialog>
  );
}

/** Opens the dialog that looks for missing or damaged data. The check changes nothing. */
export const askToCheck = (place: PlaceId): void =>
  openDialog((close) => <CheckDialog place={place} close={close} />);
/**
 * Opens the dialog that collects garbage. If much of the store is unexplained, it stops and asks before going on.
 */
export const askToCollect = (place: PlaceId): void =>
  openDialog((close) => <CollectDialog place={place} close={close} />);

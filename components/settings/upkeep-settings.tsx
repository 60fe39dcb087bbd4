// The settings for used space, retention and the check for damage.

import type { ReactNode } from 'react';
import { type PlaceId, PRIVATE } from '../../lib/browser/place-id.ts';
import { t } from '../../lib/i18n/messages.ts';
import type { Retention } from '../../lib/space/gc/retention.ts';
import { at } from '../safe/places.ts';
import { useIndexAt, useRights } from '../shell/places.ts';
import { Usage } from '../shell/usage.tsx';
import { Button } from '../ui/button.tsx';
import { openFormDialog } from '../ui/dialog.tsx';
import { Select } from '../ui/form.tsx';
import { Section } from '../ui/screen.tsx';
import { SpaceUse } from './space-use.tsx';
import { askToCheck, askToCollect } from './upkeep-dialogs.tsx';

/** The retention periods on offer, in days. The last is ten years with their leap days. */
const PERIODS = [7, 30, 90, 365, 3653];

function periodLabel(days: number | undefined): string {
  if (days === undefined) return t('For ever');
  if (days === 365) return t('For a year');
  if (days === 3653) return t('For ten years');
  return t('For {days, plural, one {# day} other {# days}}', { days });
}

/** A period of 0 days stands for no limit here, because a message cannot choose by a missing value. */
const describeRetention = ({ versionDays = 0, trashDays = 0 }: Retention): string =>
  versionDays === 0 && trashDays === 0
    ? t('Earlier versions and the trash are kept for ever.')
    : t(
        'Earlier versions are kept {versionDays, plural, =0 {for ever} =365 {for a year} =3653 {for ten years} one {for # day} other {for # days}}, and the trash {trashDays, plural, =0 {for ever} =365 {for a year} =3653 {for ten years} one {for # day} other {for # days}}.',
        { versionDays, trashDays },
      );

/**
 * A choice of retention periods. One that was set with the command is added to the list, so that saving keeps it.
 */
function Period({
  days,
  ...rest
}: {
  name: string;
  label: string;
  hint?: string;
  days: number | undefined;
}): ReactNode {
  return (
    <Select {...rest} defaultValue={days ?? ''}>
      {[undefined, ...new Set([...PERIODS, days ?? 7].sort((a, b) => a - b))].map((each) => (
        <option key={each ?? 0} value={each ?? ''}>
          {periodLabel(each)}
        </option>
      ))}
    </Select>
  );
}

function askForRetention(place: PlaceId, { versionDays, trashDays }: Retention): void {
  openFormDialog({
    title: t('How long to keep things'),
    body: (
      <>
        <p>{t('Whatever is already older is erased for good within a day, on every device.')}</p>
        <Period
          name="versions"
          label={t('Keep earlier versions')}
          hint={t(
            'Counted from when a newer one replaced it. Those with a signature or timestamp beside them stay.',
          )}
          days={versionDays}
        />
        <Period name="trash" label={t('Keep the trash')} days={trashDays} />
      </>
    ),
    submit: t('Save'),
    action: (values) =>
      at(place).upkeep.setRetention({
        versionDays: Number(values('versions')) || undefined,
        trashDays: Number(values('trash')) || undefined,
      }),
  });
}

/** Shows the space in use and the retention periods, and opens the dialogs that clean up and check. */
export function UpkeepSettings({ place }: { place: PlaceId }): ReactNode {
  const { mayManage } = useRights(place);
  const retention = useIndexAt(place, ['retention'], ({ upkeep }) => upkeep.retention()).data;
  return (
    <>
      <Section
        title={t('Storage')}
        lead={
          place === PRIVATE
            ? t('Old versions and the trash count too.')
            : t('Old versions and the trash count too. None of it counts against a member’s own space.')
        }
        tools={mayManage && <Button onClick={() => askToCollect(place)}>{t('Free up space')}</Button>}
      >
        <Usage place={place} />
        <SpaceUse place={place} />
      </Section>
      <Section
        title={t('Earlier versions and the trash')}
        lead={retention && describeRetention(retention)}
        tools={
          retention &&
          mayManage && (
            <Button onClick={() => askForRetention(place, retention)}>{t('Choose how long')}</Button>
          )
        }
      />
      <Section
        title={t('Health')}
        lead={
          place === PRIVATE
            ? t('Find out whether all that you store is still there and whole.')
            : t('Find out whether all of the team’s files are still there and whole.')
        }
        tools={<Button onClick={() => askToCheck(place)}>{t('Check for damage')}</Button>}
      />
    </>
  );
}

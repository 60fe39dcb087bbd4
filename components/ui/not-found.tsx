// What is shown for an unknown address.

'use client';

import { type ReactNode, useEffect } from 'react';
import { t } from '../../lib/i18n/messages.ts';
import { activeLanguage, loadLanguage } from '../i18n/language.ts';
import { CardPage } from './card-page.tsx';

/** The usual cause is a link that was cut off in copying, so it says to check that. */
export function NotFound(): ReactNode {
  // The server sends this page in English. It is drawn again once the reader's language has loaded.
  activeLanguage.use();
  useEffect(() => void loadLanguage(), []);
  return (
    <CardPage title={t('There is no such page')} lead={t('Check that the whole address was copied.')}>
      <a className="link" href="/">
        {t('Go to Coffer')}
      </a>
    </CardPage>
  );
}

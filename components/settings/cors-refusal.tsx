// The error of a bucket that does not let this site in. Its message holds the CORS rule to give the bucket.

import type { ReactNode } from 'react';
import { t } from '../../lib/i18n/messages.ts';
import { CopyButton } from '../ui/copy-button.tsx';
import { Notice } from '../ui/notice.tsx';

const RULE = /(\{"CORSRules".*\})/;

/** Whether an error's message holds a CORS rule. The rule is the same in every language. */
export const holdsCorsRule = (message: string): boolean => RULE.test(message);

/** Shows such a message with the rule set apart, and a button that copies it. */
export function CorsRefusal({ message }: { message: string }): ReactNode {
  const [before, rule = '', after] = message.split(RULE);
  return (
    <div ref={(element) => element?.scrollIntoView({ block: 'nearest' })}>
      <Notice tone="error" action={<CopyButton text={rule}>{t('Copy the rule')}</CopyButton>}>
        {before}
        <code className="cors-rule">{rule}</code>
        {after}
      </Notice>
    </div>
  );
}

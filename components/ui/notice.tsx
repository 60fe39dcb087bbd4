// Messages within a page: notices, empty states and the spinner.

import { CircleAlert, CircleCheck, Info, type LucideIcon, TriangleAlert } from 'lucide-react';
import type { ReactNode } from 'react';

const ICONS = { error: CircleAlert, warning: TriangleAlert, info: Info, good: CircleCheck };

/**
 * A coloured message with an optional action. Screen readers announce an error at once, and the other tones at the
 * next pause.
 */
export function Notice({
  tone,
  action,
  children,
}: {
  tone: keyof typeof ICONS;
  action?: ReactNode;
  children: ReactNode;
}): ReactNode {
  const Icon = ICONS[tone];
  return (
    <div className={`notice ${tone}`} role={tone === 'error' ? 'alert' : 'status'}>
      <Icon aria-hidden />
      <div>{children}</div>
      {action}
    </div>
  );
}

/** Fills a screen that has nothing to list, and says how to get something there. */
export function Empty({
  icon: Icon,
  tone,
  title,
  action,
  children,
}: {
  icon: LucideIcon;
  tone?: 'warning';
  title: string;
  action?: ReactNode;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className="empty" data-tone={tone}>
      <Icon aria-hidden />
      <h2>{title}</h2>
      {children && <p>{children}</p>}
      {action}
    </div>
  );
}

/** Says what the user is waiting for, where progress cannot be measured. */
export function Spinner({ children }: { children: string }): ReactNode {
  return (
    <p className="spinner" role="status">
      {children}
    </p>
  );
}

import type { ReactNode } from 'react';
import { visible } from '../../lib/util/text.ts';

/** Text that someone typed. It cannot reorder what stands around it, or hide its own ending. */
export function Name({ children }: { children: string }): ReactNode {
  return <bdi>{visible(children)}</bdi>;
}

const dateAndTime = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export function When({ date }: { date: Date }): ReactNode {
  return <time dateTime={date.toISOString()}>{dateAndTime.format(date)}</time>;
}

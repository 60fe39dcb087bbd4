import type { ReactNode } from 'react';
import { visible } from '../../lib/util/text.ts';

/** Text that someone typed. It cannot reorder what stands around it, or hide its own ending. */
export function Name({ children }: { children: string }): ReactNode {
  return <bdi>{visible(children)}</bdi>;
}

/** Words to copy or compare, numbered. */
export function Words({ label, children }: { label: string; children: string }): ReactNode {
  return (
    <ol className="phrase" aria-label={label}>
      {children.split(' ').map((word, index) => (
        <li key={index}>{word}</li>
      ))}
    </ol>
  );
}

const dateAndTime = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

export function When({ date }: { date: Date }): ReactNode {
  return <time dateTime={date.toISOString()}>{dateAndTime.format(date)}</time>;
}

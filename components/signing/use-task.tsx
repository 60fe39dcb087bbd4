// Runs a job from a button that is in no form, with its progress and its outcome shown in place.

import { type ReactNode, useState } from 'react';
import { hasCode, toCofferError } from '../../lib/errors.ts';
import { useJob } from '../transfers/use-job.tsx';
import { Notice } from '../ui/notice.tsx';
import { UserText } from '../ui/text.tsx';

/**
 * `view` shows the progress, and then the error or whatever text the work returns. Stopping it is no error. `start` does
 * nothing while it is running, so its button need only be `aria-disabled`: a disabled one would lose the focus.
 */
export function useTask(): {
  running: boolean;
  view: ReactNode;
  start(work: (job: string) => Promise<string | void>): void;
} {
  const job = useJob();
  const [outcome, setOutcome] = useState<{ tone: 'good' | 'error'; text: string }>();
  const run = async (work: (job: string) => Promise<string | void>): Promise<void> => {
    if (job.running) return;
    setOutcome(undefined);
    try {
      const text = await job.run(work);
      if (text) setOutcome({ tone: 'good', text });
    } catch (error) {
      if (!hasCode(error, 'cancelled')) setOutcome({ tone: 'error', text: toCofferError(error).message });
    }
  };
  return {
    running: job.running,
    view: outcome ? (
      <Notice tone={outcome.tone}>
        <UserText>{outcome.text}</UserText>
      </Notice>
    ) : (
      job.view
    ),
    start: (work) => void run(work),
  };
}

import { type ReactNode, useEffect, useState } from 'react';
import { Button } from '../ui/button.tsx';
import { useLeaveWarning } from '../ui/leave-warning.ts';
import { cancelTransfer, type Pace, paceText, watchJob } from './pace.ts';

/** A transfer that a form waits for: `view` shows its progress with a way to stop it. Leaving the form stops it too. */
export function useJob(): {
  running: boolean;
  view: ReactNode;
  run<T>(work: (job: string) => Promise<T>): Promise<T>;
} {
  const [job, setJob] = useState<string>();
  const [pace, setPace] = useState<Pace>({});
  useLeaveWarning(job !== undefined);
  useEffect(() => () => void (job && cancelTransfer(job)), [job]);
  return {
    running: job !== undefined,
    view: job && (
      <div className="transfer">
        <div className="row-text">
          <progress aria-label="Progress" value={pace.progress?.bytes} max={pace.progress?.totalBytes || 1} />
          <div className="row-detail">{paceText(pace)}</div>
        </div>
        <Button onClick={() => cancelTransfer(job)}>Stop</Button>
      </div>
    ),
    run(work) {
      const id = crypto.randomUUID();
      setJob(id);
      setPace({});
      return watchJob(id, work, setPace).finally(() => setJob(undefined));
    },
  };
}

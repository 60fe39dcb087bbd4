import { ChevronDown, ChevronUp, X } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { plural } from '../../lib/util/format.ts';
import { IconButton } from '../ui/button.tsx';
import { useLeaveWarning } from '../ui/leave-warning.ts';
import { TransferRow } from './transfer-row.tsx';
import { clearTransfers, transfers } from './transfers.ts';

export function TransferPanel(): ReactNode {
  const all = transfers.use();
  const [folded, setFolded] = useState(false);
  const [running, failed] = ['running', 'failed'].map(
    (wanted) => all.filter(({ state }) => state === wanted).length,
  ) as [number, number];
  useLeaveWarning(running > 0);
  if (all.length === 0) return null;
  return (
    <section className="transfers" aria-label="Transfers">
      <div className="transfers-head">
        <h2 aria-live="polite">
          {running > 0
            ? `${plural(running, 'transfer')} running`
            : failed > 0
              ? `${plural(failed, 'transfer')} failed`
              : 'Transfers finished'}
        </h2>
        <IconButton
          icon={folded ? ChevronUp : ChevronDown}
          label={folded ? 'Show transfers' : 'Hide transfers'}
          onClick={() => setFolded(!folded)}
        />
        {running === 0 && <IconButton icon={X} label="Clear transfers" onClick={clearTransfers} />}
      </div>
      {!folded && (
        <ul tabIndex={0} aria-label="Recent transfers">
          {all.map((transfer) => (
            <TransferRow key={transfer.id} transfer={transfer} />
          ))}
        </ul>
      )}
    </section>
  );
}

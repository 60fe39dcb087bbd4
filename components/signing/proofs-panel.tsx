import { BadgeCheck, Clock, Download, Signature, Trash2 } from 'lucide-react';
import { type ReactNode, useEffect, useEffectEvent, useState } from 'react';
import { baseName } from '../../lib/content/paths.ts';
import { toCofferError } from '../../lib/errors.ts';
import type { Report } from '../../lib/pki/report.ts';
import type { Proof } from '../../lib/space/proofs.ts';
import { safe, signing } from '../safe/client.ts';
import { saveBlob } from '../safe/save.ts';
import { useIndex } from '../shell/queries.ts';
import { useJob } from '../transfers/use-job.tsx';
import { Button, IconButton } from '../ui/button.tsx';
import { ask, Dialog, openDialog } from '../ui/dialog.tsx';
import { Loaded } from '../ui/loaded.tsx';
import { Notice } from '../ui/notice.tsx';
import { Row } from '../ui/screen.tsx';
import { Name, When } from '../ui/text.tsx';
import { ReportView } from './report-view.tsx';
import { askToSign, askToTimestamp } from './sign-dialogs.tsx';

interface Target {
  path: string;
  version: string;
}

function VerifyDialog({
  target,
  proof,
  close,
}: {
  target: Target;
  proof: Uint8Array | undefined;
  close(): void;
}): ReactNode {
  const [outcome, setOutcome] = useState<Report | string>();
  const job = useJob();
  const start = useEffectEvent(() => job.run((id) => signing.verify(id, target, proof, { online: true })));
  useEffect(
    () => void start().then(setOutcome, (error: unknown) => setOutcome(toCofferError(error).message)),
    [],
  );
  return (
    <Dialog title={<Name>{baseName(target.path)}</Name>} shape="wide" onClose={close}>
      {job.view}
      {typeof outcome === 'string' ? (
        <Notice tone="error">{outcome}</Notice>
      ) : (
        outcome && <ReportView report={outcome} />
      )}
    </Dialog>
  );
}

/** Verifies a proof of a stored version or, with none, the signatures inside it. */
export function showVerdict(target: Target, proof?: Uint8Array): void {
  openDialog((close) => <VerifyDialog target={target} proof={proof} close={close} />);
}

function ProofRow({
  target,
  proof: { id, kind, by, created, bytes },
}: {
  target: Target;
  proof: Proof;
}): ReactNode {
  const Icon = kind === 'signature' ? Signature : Clock;
  const erase = (): void =>
    ask({
      title: `Delete this ${kind}?`,
      body: <p>Copies that you exported stay valid.</p>,
      submit: 'Delete',
      tone: 'danger',
      action: () => safe.proofs.remove(id),
    });
  return (
    <Row icon={<Icon aria-hidden />} title={<Name>{by}</Name>} detail={<When date={created} />}>
      <IconButton
        icon={BadgeCheck}
        label={`Verify this ${kind}`}
        onClick={() => showVerdict(target, bytes)}
      />
      <IconButton
        icon={Download}
        label={`Export this ${kind}`}
        onClick={() =>
          saveBlob(new Blob([bytes]), `${baseName(target.path)}.${kind === 'signature' ? 'p7s' : 'tsr'}`)
        }
      />
      <IconButton icon={Trash2} label={`Delete this ${kind}`} onClick={erase} />
    </Row>
  );
}

function ProofsPanel({ target, close }: { target: Target; close(): void }): ReactNode {
  return (
    <Dialog title="Signatures and timestamps" shape="panel" onClose={close}>
      <p className="muted">
        For this version of <Name>{baseName(target.path)}</Name>. Anyone can check an exported one, with the
        file, at{' '}
        <a href="/verify" target="_blank">
          {location.host}/verify
        </a>
        .
      </p>
      <div className="tools">
        <Button icon={Signature} onClick={() => askToSign(target)}>
          Sign
        </Button>
        <Button icon={Clock} onClick={() => askToTimestamp(target)}>
          Timestamp
        </Button>
      </div>
      <Loaded query={useIndex(['proofs', target.version], () => safe.proofs.list(target.version))}>
        {(proofs) =>
          proofs.length === 0 ? (
            <p className="muted">None yet.</p>
          ) : (
            <ul className="rows" aria-label="Proofs">
              {proofs.map((proof) => (
                <ProofRow key={proof.id} target={target} proof={proof} />
              ))}
            </ul>
          )
        }
      </Loaded>
    </Dialog>
  );
}

export function showProofs(target: Target): void {
  openDialog((close) => <ProofsPanel target={target} close={close} />);
}

export function ProofBadge({ path, version }: Target): ReactNode {
  const kinds = useIndex(['proof-kinds'], () => safe.proofs.kinds()).data?.get(version);
  return (
    kinds && (
      <button type="button" className="badge good" onClick={() => showProofs({ path, version })}>
        {kinds.includes('signature') ? 'Signed' : 'Timestamped'}
      </button>
    )
  );
}

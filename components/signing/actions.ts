import { BadgeCheck, Clock, FileLock, LockOpen, Signature } from 'lucide-react';
import type { FileEntry } from '../../lib/space/entries.ts';
import type { Action } from '../ui/menu.tsx';
import { showVerdict } from './proofs-panel.tsx';
import { askToDecrypt, askToEncrypt, askToSign, askToTimestamp } from './sign-dialogs.tsx';

/** What a file's menu offers. Its name only decides what is worth offering; its content decides what it is. */
export function signingActions({ path, version, name }: FileEntry): Action[] {
  const target = { path, version };
  const mayBeSigned = /\.(pdf|xml|p7m|p7s|eml|pem|crt|cer)$/i.test(name);
  return [
    { label: 'Sign', icon: Signature, run: () => askToSign(target) },
    { label: 'Timestamp', icon: Clock, run: () => askToTimestamp(target) },
    ...(mayBeSigned ? [{ label: 'Verify', icon: BadgeCheck, run: () => showVerdict(target) }] : []),
    /\.p7[me]$/i.test(name)
      ? { label: 'Decrypt', icon: LockOpen, run: () => askToDecrypt(target) }
      : { label: 'Encrypt to a certificate', icon: FileLock, run: () => askToEncrypt(target) },
  ];
}

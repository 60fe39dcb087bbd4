import { type ReactNode, useEffect, useState } from 'react';
import { MiB } from '../../lib/limits.ts';
import { type Bytes, toPaddedBase64 } from '../../lib/util/bytes.ts';
import { Opening } from '../signing/opening.tsx';
import { Notice, Spinner } from '../ui/notice.tsx';
import type { Viewable } from './kinds.ts';
import { canStream, offerMedia } from './streaming.ts';

type Kind = 'image' | 'audio' | 'video';

/** Without a service worker, sound and video are held in memory. */
const LARGEST_UNSTREAMED = 256 * MiB;

const CANNOT = <Notice tone="warning">This browser cannot show this file. Download it instead.</Notice>;

function Shown({ kind, name, src }: { kind: Kind; name: string; src: string | undefined }): ReactNode {
  const [failed, setFailed] = useState(false);
  const shared = { className: 'preview-media', src, onError: () => setFailed(true) };
  if (failed) return CANNOT;
  if (kind === 'image') return <img {...shared} alt={name} />;
  // With less preloaded, an early seek makes Chromium drop a video's index and read it from the start.
  return kind === 'audio' ? (
    <audio {...shared} controls aria-label={name} />
  ) : (
    <video {...shared} controls playsInline preload="auto" aria-label={name} />
  );
}

/**
 * A blob's address has the app's origin, and can be opened in a tab. So no blob gets a type that the browser would
 * run: players and pictures go by the content, and SVG, which needs its type, gets an address with no origin.
 */
export function Media({ kind, name, bytes }: { kind: Kind; name: string; bytes: Bytes }): ReactNode {
  const [address, setAddress] = useState<string>();
  useEffect(() => {
    const made = /\.svg$/i.test(name)
      ? `data:image/svg+xml;base64,${toPaddedBase64(bytes)}`
      : URL.createObjectURL(new Blob([bytes], { type: 'application/octet-stream' }));
    setAddress(made);
    return () => URL.revokeObjectURL(made);
  }, [bytes, name]);
  return <Shown kind={kind} name={name} src={address} />;
}

export function Player({ kind, file }: { kind: 'audio' | 'video'; file: Viewable }): ReactNode {
  const [streams, setStreams] = useState<boolean>();
  const [address, setAddress] = useState<string>();
  const [failure, setFailure] = useState<string>();
  useEffect(() => void canStream().then(setStreams), []);
  useEffect(() => {
    if (!streams) return;
    const offer = offerMedia(file, kind, ({ message }) => setFailure(message));
    setAddress(offer.address);
    return offer.close;
  }, [streams, file, kind]);

  if (failure) return <Notice tone="error">{failure}</Notice>;
  if (address) return <Shown kind={kind} name={file.name} src={address} />;
  if (streams !== false) return <Spinner>Opening…</Spinner>;
  if (file.size > LARGEST_UNSTREAMED) return CANNOT;
  return (
    <Opening open={(job) => file.read(job)}>
      {(bytes) => <Media kind={kind} name={file.name} bytes={bytes} />}
    </Opening>
  );
}

import { type ReactNode, useEffect, useState } from 'react';
import { type Bytes, toPaddedBase64 } from '../../lib/util/bytes.ts';
import { Notice } from '../ui/notice.tsx';

/**
 * A blob's address has the app's origin, and can be opened in a tab. So no blob gets a type that the browser would
 * run: players and pictures go by the content, and SVG, which needs its type, gets an address with no origin.
 */
function useAddress(bytes: Bytes, isSvg: boolean): string | undefined {
  const [address, setAddress] = useState<string>();
  useEffect(() => {
    const made = isSvg
      ? `data:image/svg+xml;base64,${toPaddedBase64(bytes)}`
      : URL.createObjectURL(new Blob([bytes], { type: 'application/octet-stream' }));
    setAddress(made);
    return () => URL.revokeObjectURL(made);
  }, [bytes, isSvg]);
  return address;
}

export function Media({
  kind,
  name,
  bytes,
}: {
  kind: 'image' | 'audio' | 'video';
  name: string;
  bytes: Bytes;
}): ReactNode {
  const [failed, setFailed] = useState(false);
  const shared = {
    className: 'preview-media',
    src: useAddress(bytes, /\.svg$/i.test(name)),
    onError: () => setFailed(true),
  };
  if (failed) return <Notice tone="warning">This browser cannot show this file. Download it instead.</Notice>;
  if (kind === 'image') return <img {...shared} alt={name} />;
  return kind === 'audio' ? (
    <audio {...shared} controls aria-label={name} />
  ) : (
    <video {...shared} controls playsInline aria-label={name} />
  );
}

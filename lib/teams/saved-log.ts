// A team's log as this device has verified it, saved whole in the cache. A team of 100 has some 300 signatures in its
// log, and without this every command would check them all again at its start. It is sealed under the profile's root
// secret, so only what the profile's own devices have verified is ever believed.

import { SIGNATURE_BYTES } from '../crypto/signature.ts';
import { openNote, sealNote } from '../profile/device-note.ts';
import type { Profile } from '../profile/profile.ts';
import { layout } from '../store/layout.ts';
import { type Bytes, concat, fromUtf8, readUint32, uint32, utf8 } from '../util/bytes.ts';
import { ensure } from '../util/collections.ts';
import { EMPTY_LOG, type TeamLog } from './log.ts';

/** Raise this when a type inside `TeamLog` or a rule of verification changes. Older copies are then passed over. */
const EDITION = 2;

const keyOf = (profile: Profile, team: string): string =>
  `${layout.localTeam(profile.id, team)}verified-log/${EDITION}`;

/** What stands in the JSON for the values that it cannot hold. No key in a log starts with `$`. */
interface Tagged {
  $map?: [unknown, unknown][];
  $set?: unknown[];
  /** The start and the end among the bytes that follow the JSON. */
  $bytes?: [number, number];
}

/** The length of the JSON, the JSON, and then every byte array. */
function encode(log: TeamLog): Bytes {
  const places = new Map<Uint8Array, [number, number]>();
  const pieces: Uint8Array[] = [];
  let length = 0;
  function placeOf(bytes: Uint8Array): [number, number] {
    return ensure(places, bytes, () => {
      pieces.push(bytes);
      length += bytes.length;
      return [length - bytes.length, length];
    });
  }
  // The sealed secrets are most of a large team's log. They lie in their entry, just before its signature.
  for (const { entry, sealed } of log.entries) {
    let end = placeOf(entry)[1] - SIGNATURE_BYTES;
    for (const secret of sealed.toReversed()) {
      places.set(secret, [end - secret.length, end]);
      end -= secret.length;
    }
  }
  function toPlain(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Uint8Array) return { $bytes: placeOf(value) };
    if (value instanceof Map) return { $map: [...value].map(toPlain) };
    if (value instanceof Set) return { $set: [...value].map(toPlain) };
    if (Array.isArray(value)) return value.map(toPlain);
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, toPlain(each)]));
  }
  const json = utf8(JSON.stringify(toPlain(log)));
  return concat([uint32(json.length), json, ...pieces]);
}

function decode(plain: Bytes): TeamLog {
  const jsonEnd = 4 + readUint32(plain, 0);
  // This walks the parsed value itself, because `JSON.parse` with a reviver takes several times as long.
  function revive(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    const { $bytes, $map, $set } = value as Tagged;
    if ($bytes) return plain.subarray(jsonEnd + $bytes[0], jsonEnd + $bytes[1]);
    if ($map) return new Map($map.map(([key, each]) => [key, revive(each)]));
    if ($set) return new Set($set.map(revive));
    const holder = value as Record<string, unknown>;
    for (const key of Object.keys(holder)) holder[key] = revive(holder[key]);
    return holder;
  }
  return revive(JSON.parse(fromUtf8(plain.subarray(4, jsonEnd)))) as TeamLog;
}

/** Saves a log that has been verified. It never fails, since the log can always be verified again. */
export async function saveVerifiedLog(profile: Profile, log: TeamLog): Promise<void> {
  const key = keyOf(profile, log.id);
  try {
    await profile.environment.cache.put(key, await sealNote(profile, key, encode(log)));
  } catch {
    // The next start is merely slower.
  }
}

/** The log that was last saved. There is none if it is missing or damaged. */
export async function savedLog(profile: Profile, team: string): Promise<TeamLog | undefined> {
  const key = keyOf(profile, team);
  try {
    const log = decode(await openNote(profile, key, await profile.environment.cache.get(key)));
    return Object.keys(EMPTY_LOG).every((field) => field in log) ? log : undefined;
  } catch {
    return undefined;
  }
}

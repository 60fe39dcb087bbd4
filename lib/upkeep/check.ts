// The checks of what lies outside the files: the ways to sign in, the inbox, sent items and links.

import { partSize } from '../content/content.ts';
import { sealedLength } from '../crypto/part.ts';
import { CofferError, type ErrorData, hasCode, ignoring, isDamage } from '../errors.ts';
import type { SharingContext } from '../inbox/context.ts';
import type { Shared } from '../inbox/copies.ts';
import type { Inbox } from '../inbox/inbox.ts';
import { linkTable } from '../inbox/link-table.ts';
import { checkManifest, openManifest } from '../inbox/manifest.ts';
import { Outbox } from '../inbox/outbox.ts';
import { parcelStore } from '../inbox/own-parcel.ts';
import { Parcel } from '../inbox/parcel.ts';
import { People } from '../inbox/people.ts';
import { READ_BATCH } from '../inbox/api.ts';
import { linkApi } from '../links/api.ts';
import { Links } from '../links/links.ts';
import type { Profile } from '../profile/profile.ts';
import type { CheckOptions, Damage } from '../space/check.ts';
import { checkSignal, mapLimit } from '../util/async.ts';
import { batches } from '../util/collections.ts';
import { upkeepApi } from './api.ts';

/** What to tell the user about a damaged locker, by the kind of its slot. */
const LOCKER_DAMAGE: Record<string, string> = {
  password: 'What the password opens is damaged or missing in the store. Set the password again now.',
  recovery: 'What the recovery phrase opens is damaged or missing in the store. Make a new phrase now.',
  passkey: 'What a passkey opens is damaged or missing in the store. Add the passkey again now.',
};

/**
 * Checks the stored log and lockers. Damage to them would otherwise show only on the day when someone needs to sign
 * in, whereas a device that is still unlocked can replace them.
 */
async function checkSignInMethods(profile: Profile): Promise<Damage[]> {
  const { log, lockers } = await profile.call(upkeepApi.check, {});
  const messages = lockers.flatMap((slot) => LOCKER_DAMAGE[profile.log.slots.get(slot)?.kind ?? ''] ?? []);
  if (!log)
    messages.push(
      "The store's list of this profile's keys is damaged, so no device can sign in. Restore it from a backup.",
    );
  return messages.map((message) => ({ area: 'sign-in', code: 'tampered', message }));
}

/** For `.catch`: damage is a finding, and anything else stops the check. */
function asFinding(error: unknown): ErrorData[] {
  if (!isDamage(error) && !hasCode(error, 'newer-format')) throw error;
  return [error.toJSON()];
}

/** A parcel cannot be listed, so this asks each of its objects for the last byte that a file needs. */
async function checkLengths({ listing }: Parcel, { signal }: CheckOptions): Promise<ErrorData[]> {
  const lengths = new Map<string, number>();
  for (const { content, contentStore } of listing.files) {
    for (const [index, { object, offset = 0 }] of content.parts.entries()) {
      const key = contentStore.prefix + object;
      const end = offset + sealedLength(partSize(content.size, index));
      lengths.set(key, Math.max(end, lengths.get(key) ?? 0));
    }
  }
  const checkLength = async (key: string, length: number): Promise<ErrorData[]> => {
    const range = { offset: length - 1, length: 1 };
    const last = await listing.files[0]!.contentStore.store.get(key, { range, signal });
    if (last.length === 0) throw new CofferError('truncated', 'A part of these files is cut short.');
    return [];
  };
  return (
    await mapLimit([...lengths], 8, ([key, length]) => checkLength(key, length).catch(asFinding))
  ).flat();
}

/** Checks the files of one parcel: their lengths, or with `readData` every byte. */
async function checkParcel(parcel: Parcel, options: CheckOptions): Promise<ErrorData[]> {
  if (!options.readData) return checkLengths(parcel, options);
  const faults: ErrorData[] = [];
  for await (const { bytes } of parcel.readAll({ signal: options.signal })) {
    try {
      for await (const piece of bytes) void piece;
    } catch (error) {
      faults.push(...asFinding(error));
    }
  }
  return faults;
}

/**
 * Checks the items that others have sent. It opens their envelopes afresh, since this session's memory of them
 * would hide damage.
 */
async function checkInbox(inbox: Inbox, options: CheckOptions): Promise<Damage[]> {
  const damaged: Damage[] = [];
  for (const { id: item, error } of await inbox.listAfresh()) {
    const faults = error ? [error] : await checkParcel(await inbox.open(item), options);
    for (const fault of faults) damaged.push({ area: 'inbox', item, ...fault });
  }
  return damaged;
}

/** The links that the index says were switched off, but that the store has again, and so lets people use. */
async function checkRevokedLinks({ profile, tables }: SharingContext): Promise<Damage[]> {
  const rows = linkTable(tables);
  // Switching off a download link leaves a row with no value.
  const revoked = [...tables.rows('links')]
    .filter(([id, { value }]) => value === undefined || rows.get(id)?.revoked)
    .map(([id]) => id);
  const message = 'This link was switched off, but the store has it again. A repair switches it off.';
  const damaged: Damage[] = [];
  for (const links of batches(revoked, READ_BATCH)) {
    // An older server cannot show its records.
    const reply = await profile.call(linkApi.read, { links }).catch(ignoring('not-found'));
    for (const [index, item] of links.entries()) {
      const title = rows.get(item)?.title ?? 'a download link';
      if (reply?.records[index]?.length)
        damaged.push({ area: 'link', item, title, code: 'rolled-back', message });
    }
  }
  return damaged;
}

/** Damage to links, and to the copies behind sent items and links. It uses up none of a link's downloads. */
async function checkShared(context: SharingContext, options: CheckOptions): Promise<Damage[]> {
  const { profile, tables, space } = context;
  const checkCopy = async ({ locate }: Shared): Promise<ErrorData[]> => {
    const copy = await locate();
    if (!copy) return [];
    const contentStore = parcelStore(profile, profile.id, copy.parcel);
    const sealed = await contentStore.store.get(contentStore.prefix + copy.manifest, {
      signal: options.signal,
    });
    if (!copy.key) {
      await checkManifest(sealed, copy.manifest);
      return [];
    }
    const manifest = await openManifest(sealed, { ...copy, key: copy.key });
    return checkParcel(new Parcel(space.transfers.cipher, contentStore, manifest), options);
  };

  const sources = [
    { area: 'sent', source: new Outbox(context, new People(profile, tables)) },
    { area: 'link', source: new Links(context, '') },
  ] as const;
  const damaged: Damage[] = [];
  for (const { area, source } of sources) {
    const found: Damage[] = [];
    for (const shared of await source.shared()) {
      checkSignal(options.signal);
      for (const fault of await checkCopy(shared).catch(asFinding))
        found.push({ area, item: shared.id, title: shared.title, ...fault });
    }
    if (found.length === 0) continue;
    // What was deleted, withdrawn or switched off during the check is rightly gone.
    await tables.sync().catch(ignoring('rolled-back'));
    const stillShared = new Set((await source.shared()).map(({ id }) => id));
    damaged.push(...found.filter(({ item }) => stillShared.has(item!)));
  }
  return damaged;
}

/** Checks all that a profile has beside its files. */
export async function checkBesideFiles(
  context: SharingContext,
  inbox: Inbox,
  options: CheckOptions,
): Promise<Damage[]> {
  return [
    ...(await checkSignInMethods(context.profile)),
    ...(await checkInbox(inbox, options)),
    ...(await checkShared(context, options)),
    ...(await checkRevokedLinks(context)),
  ];
}

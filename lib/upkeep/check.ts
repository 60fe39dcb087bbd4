import { isDamage } from '../errors.ts';
import type { Inbox } from '../inbox/inbox.ts';
import type { Profile } from '../profile/profile.ts';
import type { CheckOptions, Damage } from '../space/check.ts';
import { upkeepApi } from './api.ts';

const WAYS: Record<string, [name: string, remedy: string]> = {
  password: ['the password', 'Set the password again'],
  recovery: ['the recovery phrase', 'Make a new phrase'],
  passkey: ['a passkey', 'Add the passkey again'],
};

/** Damage that would show only on the day when someone needs to sign in. */
export async function checkWaysIn(profile: Profile): Promise<Damage[]> {
  const { log, lockers } = await profile.call(upkeepApi.check, {});
  const messages = lockers.flatMap((slot) => {
    const way = WAYS[profile.log.slots.get(slot)?.kind ?? ''];
    return way ? `What ${way[0]} opens is damaged or missing in the store. ${way[1]} now.` : [];
  });
  if (!log)
    messages.push(
      "The store's list of this profile's keys is damaged, so no device can sign in. Restore it from a backup.",
    );
  return messages.map((message) => ({ area: 'sign-in', code: 'tampered', message }));
}

export async function checkInbox(inbox: Inbox, { readData, signal }: CheckOptions): Promise<Damage[]> {
  const damaged: Damage[] = [];
  for (const { id: item, error } of await inbox.list()) {
    if (error) damaged.push({ area: 'inbox', item, ...error });
    if (error || !readData) continue;
    for await (const { bytes } of (await inbox.open(item)).readAll({ signal })) {
      try {
        for await (const piece of bytes) void piece;
      } catch (fault) {
        if (!isDamage(fault)) throw fault;
        damaged.push({ area: 'inbox', item, ...fault.toJSON() });
      }
    }
  }
  return damaged;
}

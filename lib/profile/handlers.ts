import { sha256 } from '../crypto/hash.ts';
import { CofferError, ignoring } from '../errors.ts';
import { MiB } from '../limits.ts';
import { handle, type Handler, type Services } from '../store/handler.ts';
import { layout } from '../store/layout.ts';
import { plainRecord, readPlainRecord } from '../store/plain-record.ts';
import { equalBytes } from '../util/bytes.ts';
import { batches } from '../util/collections.ts';
import { type LockerKind, profileApi } from './api.ts';
import { Locker, lockerSum } from './locker.ts';
import { extendLog, liveSlots, type ProfileLog } from './log.ts';
import { checkProfileName } from './names.ts';
import type { Registry } from './registry.ts';

const WRONG: Record<LockerKind, () => CofferError> = {
  password: () => new CofferError('wrong-password', 'That password is not right.'),
  recovery: () => new CofferError('wrong-phrase', 'That is not the recovery phrase of this profile.'),
  passkey: () =>
    new CofferError('unauthenticated', 'This passkey does not open the profile. It may have been removed.'),
};

/** The store's side of {@link profileApi}. `letGo` frees what a profile holds of other people's before it is deleted. */
export function profileHandlers(
  { store, guards }: Services,
  registry: Registry,
  letGo: (profile: string) => Promise<void>,
): Handler[] {
  async function readLockers(profile: string, kind: LockerKind): Promise<Locker[]> {
    const slots = liveSlots(await registry.log(profile), kind);
    const records = await Promise.all(slots.map((slot) => store.get(layout.locker(profile, slot.id))));
    return records.map((record) => readPlainRecord(Locker, record, "The profile's sign-in key"));
  }

  /** Lockers go in before the entry that makes them count, and only for slots that it adds. */
  async function writeLockers(
    before: ProfileLog | undefined,
    after: ProfileLog,
    lockers: Locker[],
  ): Promise<void> {
    const owed = liveSlots(after).filter((slot) => slot.kind !== 'device' && !before?.slots.has(slot.id));
    if (
      owed
        .map((slot) => slot.id)
        .sort()
        .join() !==
      lockers
        .map((locker) => locker.slot)
        .sort()
        .join()
    ) {
      throw new CofferError(
        'invalid-input',
        'Each new password, phrase or passkey needs exactly one locker.',
      );
    }
    await Promise.all(
      lockers.map(async (locker) =>
        store.put(
          layout.locker(after.id, locker.slot),
          plainRecord({ ...locker, sum: await lockerSum(locker) }),
        ),
      ),
    );
  }

  return [
    handle(profileApi.create, async ({ entry, lockers, invite }) => {
      await guards.admit(invite);
      const log = await extendLog(undefined, entry);
      const { id, name } = log;
      if (name !== undefined && checkProfileName(name) !== name)
        throw new CofferError('invalid-name', 'The name is not in its normal form.');
      const taken = new CofferError('name-taken', `The name "${name}" is taken.`);
      if (name !== undefined && ((await registry.find(name)) ?? id) !== id) throw taken;
      // A first entry is public, so a repeat of this request must not touch the lockers.
      if (!(await registry.log(id).catch(ignoring('unknown-profile')))) {
        await writeLockers(undefined, log, lockers);
        await registry.claimEntry(id, 0, entry);
      }
      if (name !== undefined && !(await registry.claimName(name, id))) {
        await registry.remove(log);
        throw taken;
      }
      return {};
    }),

    handle(profileApi.find, async ({ name }) => {
      const profile = await registry.find(name);
      if (!profile) throw new CofferError('unknown-profile', `There is no profile named "${name.trim()}".`);
      return { profile };
    }),

    handle(profileApi.log, async ({ profile, from }) => {
      const log = await registry.log(profile);
      const [entries = []] = batches(log.entries.slice(from), MiB, (entry) => entry.length);
      return { length: log.entries.length, head: log.hashes.at(-1)!, entries };
    }),

    handle(profileApi.stretching, async ({ profile }) => {
      const stretching = (await readLockers(profile, 'password'))[0]?.stretching;
      if (!stretching) throw new CofferError('wrong-password', 'This profile has no password.');
      return { stretching };
    }),

    handle(profileApi.unlock, async ({ profile, kind, proof }) => {
      const lockers = await readLockers(profile, kind);
      const guess = async (): Promise<Locker> => {
        const verifier = await sha256(proof);
        const locker = lockers.find((candidate) => equalBytes(candidate.verifier, verifier));
        if (!locker) throw WRONG[kind]();
        return locker;
      };
      // Phrases and passkeys cannot be guessed, so a stranger's wrong passwords never block them.
      const { sealed } = await (kind === 'password'
        ? guards.limitGuesses(layout.attempts(profile), guess)
        : guess());
      return { sealed };
    }),

    handle(profileApi.append, async ({ index, entry, lockers }, { profile }) => {
      const before = await registry.log(profile);
      // The client reads the log afterwards to learn whether its entry won.
      if (index !== before.entries.length) return {};
      const after = await extendLog(before, entry);
      await writeLockers(before, after, lockers);
      if (await registry.claimEntry(profile, index, entry)) {
        const dead = [...after.slots.values()].filter((slot) => slot.revoked && slot.kind !== 'device');
        await store.delete(dead.map((slot) => layout.locker(profile, slot.id)));
      }
      return {};
    }),

    handle(profileApi.delete, async (_input, { profile }) => {
      await letGo(profile);
      await registry.remove(await registry.log(profile));
      return {};
    }),
  ];
}

import type { OpeningKey } from '../crypto/hpke.ts';
import type { PartCipher } from '../crypto/part.ts';
import { checkSigned } from '../crypto/signature.ts';
import { CofferError, hasCode } from '../errors.ts';
import { type ProfileLog, vouchesFor } from '../profile/log.ts';
import type { Profile } from '../profile/profile.ts';
import { inboxKey } from '../profile/roots.ts';
import { readPlainRecord } from '../store/plain-record.ts';
import type { Bytes } from '../util/bytes.ts';
import { ensure } from '../util/collections.ts';
import { Delivery } from './api.ts';
import { type Envelope, openEnvelope } from './envelope.ts';
import { readManifest } from './manifest.ts';
import { parcelShelf } from './own-parcel.ts';
import { Parcel } from './parcel.ts';
import type { People } from './people.ts';

export interface OpenedItem {
  envelope: Envelope;
  /** Absent if the item is anonymous. */
  sender: ProfileLog | undefined;
  note: string;
  signedAs: string | undefined;
  parcel: Parcel;
}

/** Opens and checks a batch of envelopes, fetching each sender's log once. */
export class Opener {
  readonly #profile: Profile;
  readonly #people: People;
  readonly #cipher: PartCipher;
  readonly #keys = new Map<number, Promise<OpeningKey>>();
  readonly #logs = new Map<string, Promise<ProfileLog>>();

  constructor(profile: Profile, people: People, cipher: PartCipher) {
    this.#profile = profile;
    this.#people = people;
    this.#cipher = cipher;
  }

  async open(id: string, record: Bytes): Promise<OpenedItem> {
    const profile = this.#profile;
    const delivery = readPlainRecord(Delivery, record, 'This item');
    if (delivery.epoch > profile.epoch) await profile.refresh();
    const key = await ensure(this.#keys, delivery.epoch, () => inboxKey(profile.root(delivery.epoch)));
    const { envelope, signed } = await openEnvelope(key, profile.id, id, delivery);
    try {
      const sender = envelope.slot === undefined ? undefined : await this.#sender(envelope, signed);
      // Otherwise a blocked sender could go on unsigned.
      if (!sender && envelope.owner !== profile.id)
        throw new CofferError('bad-signature', 'This item is not signed by its sender.');
      const shelf = parcelShelf(profile, envelope.owner, envelope.parcel);
      const manifest = await readManifest(shelf, envelope);
      return {
        envelope,
        sender,
        note: manifest.note,
        signedAs: manifest.signedAs,
        parcel: new Parcel(this.#cipher, shelf, manifest),
      };
    } catch (cause) {
      if (!hasCode(cause, 'unknown-profile', 'forbidden')) throw cause;
      throw new CofferError('withdrawn', 'The sender has taken this item back, or deleted their profile.', {
        cause,
      });
    }
  }

  async #sender({ owner, slot: slotId, manifest }: Envelope, signed: Bytes): Promise<ProfileLog> {
    const log = await ensure(this.#logs, owner, () => this.#people.log(owner));
    const slot = log.slots.get(slotId!);
    if (!slot) throw new CofferError('bad-signature', 'This item is not from the profile that it names.');
    await checkSigned(slot.verifyKey, 'envelope', signed, 'This item');
    if (!vouchesFor(log, slot, manifest))
      throw new CofferError('bad-signature', 'This item was signed by a device that its sender had removed.');
    return log;
  }
}

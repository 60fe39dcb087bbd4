// The server's operations on a profile's contacts, and the step of adding a device that sends a code to one. A bare
// store has none of these, because it cannot send messages.

import * as z from 'zod/mini';
import { hashId } from '../crypto/hash.ts';
import { Applicant, Contact, contactApi } from '../devices/api.ts';
import { CofferError } from '../errors.ts';
import { handle, type Handler, type Services } from '../host/handler.ts';
import { HOUR } from '../limits.ts';
import type { Registry } from '../profile/registry.ts';
import { layout } from '../store/layout.ts';
import { plainRecord, readPlainRecord } from '../store/plain-record.ts';
import { deleteBelow, listAll } from '../store/store.ts';
import { utf8 } from '../util/bytes.ts';
import { compareText } from '../util/collections.ts';
import { emailAddress, hintOf, phoneNumber } from './addresses.ts';
import { Codes } from './codes.ts';
import { enforceRateLimit } from './abuse/stored-limit.ts';
import { contactCodeText, deviceCodeText } from './mail-texts.ts';
import type { Messenger } from './messenger.ts';

const MOST_CONTACTS = 10;
/** This limit is shared by all profiles, so that nobody can flood an address by making many of them. */
const PER_ADDRESS = { most: 5, window: HOUR };
/** Text messages cost the operator money, so one profile cannot have many sent, even to different addresses. */
const PER_PROFILE = { most: 20, window: HOUR };

/** A contact's record. That it is confirmed is a second, empty object, so confirming it rewrites nothing. */
const Stored = z.omit(Contact, { validated: true });

/**
 * The server's side of {@link contactApi}. A message holds nothing that a stranger typed, so the server cannot be
 * used to send someone else's words.
 */
export function contactHandlers(
  { store, now }: Services,
  registry: Registry,
  send: Messenger,
  homeRegion: string | undefined,
): Handler[] {
  const contactCodes = new Codes(store, now, z.string());
  const deviceCodes = new Codes(store, now, Applicant);
  const prefixOf = async (profile: string, address: string): Promise<string> =>
    `${layout.contacts(profile)}${await hashId(utf8(address))}/`;
  const normal = (address: string): string =>
    address.includes('@') ? emailAddress(address) : phoneNumber(address, homeRegion);

  async function contactsOf(profile: string): Promise<Contact[]> {
    const keys = (await listAll(store, layout.contacts(profile))).map(({ key }) => key);
    const contacts = keys
      .filter((key) => key.endsWith('/address'))
      .map(async (key) => ({
        ...readPlainRecord(Stored, await store.get(key), 'A contact'),
        validated: keys.includes(key.replace(/address$/, 'validated')),
      }));
    return (await Promise.all(contacts)).sort((a, b) => compareText(a.kind + a.address, b.kind + b.address));
  }

  /** Counts one message to `address`. Strangers and the owner have a `counter` each, so neither uses up the other's. */
  async function allowSending(counter: string, address: string): Promise<void> {
    await enforceRateLimit(store, counter, PER_PROFILE, 'Too many codes have been sent for this profile.');
    await enforceRateLimit(
      store,
      layout.sendingsTo(await hashId(utf8(address))),
      PER_ADDRESS,
      'Too many codes have been sent there.',
    );
  }

  const validatedOf = async (profile: string): Promise<Contact[]> =>
    (await contactsOf(profile)).filter(({ validated }) => validated);

  return [
    handle(contactApi.add, async ({ kind, address: typed, region = homeRegion, language }, { profile }) => {
      const address = kind === 'email' ? emailAddress(typed) : phoneNumber(typed, region);
      const others = await contactsOf(profile);
      const known = others.find((contact) => contact.address === address);
      if (known?.validated) return known;
      if (!known && others.length >= MOST_CONTACTS)
        throw new CofferError('limit-exceeded', `A profile can have ${MOST_CONTACTS} contacts.`);
      await allowSending(layout.memberSendings(profile), address);
      const code = await contactCodes.issue(
        layout.codes(profile, 'contact'),
        address,
        (earlier) => earlier === address,
      );
      await send({
        kind,
        address,
        ...contactCodeText(code, language),
      });
      await store.put(`${await prefixOf(profile, address)}address`, plainRecord({ kind, address }));
      return { kind, address, validated: false };
    }),

    handle(contactApi.validate, async ({ code }, { profile }) => {
      const address = await contactCodes.redeem(layout.codes(profile, 'contact'), code);
      const contact = (await contactsOf(profile)).find((each) => each.address === address);
      if (!contact)
        throw new CofferError('not-found', 'The contact that this code was sent to has been deleted.');
      await store.put(`${await prefixOf(profile, address)}validated`, new Uint8Array(0));
      return { ...contact, validated: true };
    }),

    handle(contactApi.list, async (_input, { profile }) => ({ contacts: await contactsOf(profile) })),

    handle(contactApi.delete, async ({ address }, { profile }) => {
      const prefix = await prefixOf(profile, normal(address));
      if ((await listAll(store, prefix)).length === 0)
        throw new CofferError('not-found', `${normal(address)} is not among the contacts.`);
      await store.delete([`${prefix}validated`]);
      await deleteBelow(store, prefix);
      return {};
    }),

    handle(contactApi.hints, async ({ profile }) => ({ contacts: (await validatedOf(profile)).map(hintOf) })),

    handle(contactApi.apply, async ({ profile, applicant, contact: choice, language }) => {
      await registry.log(profile);
      const contacts = await validatedOf(profile);
      const contact =
        typeof choice === 'number'
          ? contacts[choice]
          : contacts.find(({ address }) => address === normal(choice));
      if (!contact) {
        throw new CofferError(
          'not-found',
          `This profile has no ${contacts.length > 0 ? 'such ' : ''}confirmed contact. An invitation from a device that is signed in needs none.`,
        );
      }
      await allowSending(layout.sendings(profile), contact.address);
      const code = await deviceCodes.issue(layout.codes(profile, 'device'), applicant);
      await send({
        ...contact,
        ...deviceCodeText(code, language),
      });
      return hintOf(contact);
    }),

    handle(contactApi.redeem, ({ code }, { profile }) =>
      deviceCodes.redeem(layout.codes(profile, 'device'), code),
    ),
  ];
}

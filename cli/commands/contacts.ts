import type { Contact } from '../../lib/devices/api.ts';
import type { Contacts } from '../../lib/devices/devices.ts';
import type { Context } from '../command.ts';
import { table, UsageError } from '../output.ts';
import { openWorkspace } from './open.ts';

const contactsIn = async (context: Context): Promise<Contacts> =>
  (await openWorkspace(context, { sync: false })).session.contacts;

export async function add(
  context: Context,
  { email = [], phone = [], region }: { email?: string[]; phone?: string[]; region?: string },
): Promise<void> {
  if (email.length + phone.length === 0) throw new UsageError('Give --email or --phone.');
  const contacts = await contactsIn(context);
  const added: Contact[] = [];
  for (const [kind, addresses] of [
    ['email', email],
    ['phone', phone],
  ] as const) {
    for (const address of addresses) {
      const contact = await contacts.add(kind, address, region);
      // Said at once, in case a later address fails.
      context.out.note(
        contact.validated
          ? `${contact.address} is confirmed already.`
          : `A code was sent to ${contact.address}.`,
      );
      added.push(contact);
    }
  }
  context.out.result(
    added,
    added.every(({ validated }) => validated)
      ? []
      : 'Confirm each within three minutes: coffer contact validate CODE',
  );
}

export async function validate(context: Context, code: string): Promise<void> {
  const contact = await (await contactsIn(context)).validate(code);
  context.out.result(contact, `${contact.address} is confirmed.`);
}

export async function list(context: Context): Promise<void> {
  const all = await (await contactsIn(context)).list();
  context.out.result(
    all,
    table(all.map(({ address, validated }) => [address, validated ? 'validated' : 'waiting for its code'])),
  );
}

export async function remove(context: Context, address: string): Promise<void> {
  await (await contactsIn(context)).delete(address);
  context.out.result({ deleted: address }, 'Deleted.');
}

import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { shortId } from '../crypto/random.ts';
import type { Contact } from '../devices/api.ts';
import { CofferError } from '../errors.ts';
import { SECOND } from '../limits.ts';
import type { Settings } from './settings.ts';

const TIMEOUT = 15 * SECOND;

export interface Message extends Pick<Contact, 'kind' | 'address'> {
  subject: string;
  text: string;
}

export type Messenger = (message: Message) => Promise<void>;

async function sendMail(
  { url, from }: NonNullable<Settings['smtp']>,
  { address, subject, text }: Message,
): Promise<void> {
  const { createTransport } = await import('nodemailer');
  const transport = createTransport({
    url,
    connectionTimeout: TIMEOUT,
    greetingTimeout: TIMEOUT,
    socketTimeout: TIMEOUT,
  });
  await transport.sendMail({ from, to: { name: '', address }, subject, text });
}

async function sendText(
  { url, authorization, body }: NonNullable<Settings['sms']>,
  { address, text }: Message,
): Promise<void> {
  const isJson = /^[[{]\s*["{]/.test(body);
  const escape = (value: string): string =>
    isJson ? JSON.stringify(value).slice(1, -1) : encodeURIComponent(value);
  const response = await fetch(url, {
    method: 'POST',
    headers: {
      'content-type': isJson ? 'application/json' : 'application/x-www-form-urlencoded',
      ...(authorization && { authorization }),
    },
    body: body.replace(/\{(to|text)\}/g, (_match, name) => escape(name === 'to' ? address : text)),
    redirect: 'error',
    signal: AbortSignal.timeout(TIMEOUT),
  });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`the gateway answered ${response.status}`);
}

/** Sends by SMTP or through the SMS gateway. What has no way out is written to the outbox folder. */
export function messenger({ smtp, sms, data }: Settings, log: (line: string) => void): Messenger {
  async function toOutbox({ kind, address, subject, text }: Message): Promise<void> {
    const folder = join(/* turbopackIgnore: true */ data, 'outbox');
    const path = join(
      /* turbopackIgnore: true */ folder,
      `${new Date().toISOString().replaceAll(':', '-')}-${shortId()}.txt`,
    );
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeFile(path, `Subject: ${subject}\n\n${text}\n\nTo: ${address}\n`, { mode: 0o600 });
    log(`No ${kind === 'email' ? 'mail server' : 'SMS gateway'} is set, so a message was written to ${path}`);
  }

  return async (message) => {
    const isMail = message.kind === 'email';
    try {
      await (isMail && smtp
        ? sendMail(smtp, message)
        : !isMail && sms
          ? sendText(sms, message)
          : toOutbox(message));
    } catch (error) {
      log(`A message could not be sent: ${(error as Error).message}`);
      throw new CofferError(
        'not-sent',
        `The ${isMail ? 'e-mail' : 'text message'} could not be sent. Check the address, or ask the server's operator.`,
      );
    }
  };
}

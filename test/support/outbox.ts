import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The code in the newest message that a server with no mail settings wrote below `data`, for `address` if given. */
export function lastCode(data, address = '') {
  const texts = readdirSync(join(data, 'outbox'))
    .sort()
    .map((name) => readFileSync(join(data, 'outbox', name), 'utf8'));
  return /\b\d{6}\b/.exec(texts.findLast((text) => text.includes(`To: ${address}`)))[0];
}

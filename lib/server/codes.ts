// One-time codes that the server sends by e-mail or text message, to confirm a contact or a signer's address, or
// to introduce a new device. They are kept in the store, so one instance can issue a code and another redeem it.

import { randomInt } from 'node:crypto';
import * as z from 'zod/mini';
import { randomId } from '../crypto/random.ts';
import { CofferError, ignoring } from '../errors.ts';
import { HOUR, MINUTE } from '../limits.ts';
import { claimOnce } from '../store/claim.ts';
import { plainRecord, readPlainRecord } from '../store/plain-record.ts';
import { deleteBelow, listAll, type Store } from '../store/store.ts';
import { equalBytes, utf8 } from '../util/bytes.ts';
import { field } from '../util/json.ts';
import { enforceRateLimit } from './abuse/stored-limit.ts';

/** How long a code is good for, and the error that says so once it is not. */
export interface CodeLife {
  goodFor: number;
  expired(): CofferError;
}

const THREE_MINUTES: CodeLife = {
  goodFor: 3 * MINUTE,
  expired: () =>
    new CofferError(
      'code-expired',
      'That code has expired: it is good for three minutes. Ask for a new one.',
    ),
};

/** Attempts never lapse, so a guesser has five chances in a million for each code. */
const ATTEMPTS = { most: 5, window: Infinity };
/** A dead code is kept this long, to say why it no longer works. */
const KEPT_FOR = HOUR;

/** A code as it is stored. It is in the clear, because a hash of six digits would hide nothing. */
interface CodeRecord<Subject> {
  code: string;
  issued: number;
  subject: Subject;
}

interface StoredCode<Subject> extends CodeRecord<Subject> {
  /** Where the record lies, along with the markers of its attempts and of its use. */
  prefix: string;
  used: boolean;
}

/**
 * Six-digit codes that stand for a `Subject`: good once, for some minutes, with five attempts on any number of instances.
 * A code is redeemed in the `scope` in which it was issued, which is a prefix of the store.
 */
export class Codes<Subject> {
  readonly #store: Store;
  readonly #now: () => number;
  readonly #life: CodeLife;
  readonly #record: z.ZodMiniType<CodeRecord<Subject>>;

  constructor(store: Store, now: () => number, subject: z.ZodMiniType<Subject>, life = THREE_MINUTES) {
    this.#store = store;
    this.#now = now;
    this.#life = life;
    this.#record = z.object({ code: z.string(), issued: field.time, subject }) as z.ZodMiniType<
      CodeRecord<Subject>
    >;
  }

  /** Makes a code, and ends the earlier ones for which `replaces` holds. */
  async issue(
    scope: string,
    subject: Subject,
    replaces: (earlier: Subject) => boolean = () => false,
  ): Promise<string> {
    const kept = new Set<string>();
    for (const earlier of await this.#all(scope)) {
      if (replaces(earlier.subject) || this.#now() - earlier.issued > KEPT_FOR)
        await deleteBelow(this.#store, earlier.prefix);
      else kept.add(earlier.code);
    }
    // The digits alone must tell which code is meant, so no two codes of a scope are alike.
    let code: string;
    do code = String(randomInt(1_000_000)).padStart(6, '0');
    while (kept.has(code));
    await this.#store.put(`${scope}${randomId()}/code`, plainRecord({ code, issued: this.#now(), subject }));
    return code;
  }

  /**
   * Uses a code up and returns what it stands for. The user gives only the digits, so a wrong code counts as an
   * attempt on every code that is waiting.
   */
  async redeem(scope: string, typed: string): Promise<Subject> {
    const code = typed.normalize('NFKC').replace(/[\s\p{Cf}-]/gu, '');
    if (!/^\d{6}$/.test(code)) throw new CofferError('wrong-code', 'A code has six digits.');
    const all = await this.#all(scope);
    const live = all.filter(({ issued, used }) => !used && this.#now() - issued <= this.#life.goodFor);
    const attempts = new Map<object, string>();
    for (const each of live) {
      const attempt = await enforceRateLimit(
        this.#store,
        `${each.prefix}attempts/`,
        ATTEMPTS,
        'Too many attempts.',
      ).catch(ignoring('too-many-attempts'));
      if (attempt) attempts.set(each, attempt);
    }

    const match = all.find((each) => equalBytes(utf8(each.code), utf8(code)));
    const used = new CofferError('code-used', 'That code has been used already.');
    if (match?.used) throw used;
    if (match && !live.includes(match)) throw this.#life.expired();
    if (!match || !attempts.has(match)) {
      throw live.length > 0 && attempts.size === 0
        ? new CofferError('too-many-attempts', 'Too many wrong codes. Ask for a new one.')
        : new CofferError('wrong-code', 'That code is not right.');
    }
    // By claim, so that two instances cannot both accept the code.
    if (!(await claimOnce(this.#store, `${match.prefix}used/`, new Uint8Array(0)))) throw used;
    await this.#store.delete([...attempts.values()]);
    return match.subject;
  }

  /** Every code that the store still has in a scope, used and expired ones included. */
  async #all(scope: string): Promise<StoredCode<Subject>[]> {
    const keys = (await listAll(this.#store, scope)).map(({ key }) => key);
    const read = async (key: string): Promise<StoredCode<Subject>[]> => {
      const record = await this.#store.get(key).catch(ignoring('missing-object'));
      if (!record) return [];
      const prefix = key.slice(0, -'code'.length);
      const used = keys.some((other) => other.startsWith(`${prefix}used/won-`));
      return [{ prefix, used, ...readPlainRecord(this.#record, record, 'A code') }];
    };
    const found = await Promise.all(keys.filter((key) => key.endsWith('/code')).map(read));
    return found.flat();
  }
}

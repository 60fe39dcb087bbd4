import type * as z from 'zod/mini';
import { fromUtf8 } from '../util/bytes.ts';
import { encodeJson } from '../util/json.ts';
import type { Draft } from './draft.ts';
import type { Journal } from './journal.ts';
import { foldIfDue } from './reclaim.ts';

/** Values that follow the user's devices, in the same commits as the files. For each key, the later write wins. */
export class Table<Value> {
  readonly #journal: Journal;
  readonly #name: string;
  readonly #schema: z.ZodMiniType<Value>;

  constructor(journal: Journal, name: string, schema: z.ZodMiniType<Value>) {
    this.#journal = journal;
    this.#name = name;
    this.#schema = schema;
  }

  get(key: string): Value | undefined {
    return this.#schema.safeParse(this.#journal.state.table(this.#name).get(key)?.value).data;
  }

  entries(): [string, Value][] {
    return [...this.#journal.state.table(this.#name).keys()].flatMap((key) => {
      const value = this.get(key);
      return value === undefined ? [] : [[key, value]];
    });
  }

  /** Adds a change to `draft`, unless it would change nothing. `undefined` deletes. */
  stage(draft: Draft, key: string, value: Value | undefined): void {
    const json = (given: Value | undefined): string =>
      given === undefined ? '' : fromUtf8(encodeJson(given));
    if (json(value) !== json(this.get(key)))
      draft.setRow(this.#name, key, value === undefined ? undefined : JSON.parse(json(value)));
  }

  /** Commits a change that is worked out from the value as it stands after a sync. */
  async update(key: string, change: (value: Value | undefined) => Value | undefined): Promise<void> {
    await this.#journal.change((draft) => this.stage(draft, key, change(this.get(key))));
    await foldIfDue(this.#journal);
  }
}

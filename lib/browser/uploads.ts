import type { TransferOptions } from '../content/content.ts';
import { PART_BYTES } from '../crypto/part.ts';
import { type ErrorData, hasCode } from '../errors.ts';
import type { Space } from '../space/space.ts';
import type { Skipped } from '../space/writer.ts';
import { ensure } from '../util/collections.ts';

/** A file that the user picked or, without `data`, a folder. */
export interface Picked {
  path: string;
  data?: File | undefined;
}

export type SkippedData = { path: string } & ErrorData;

export const skippedData = (skipped: readonly Skipped[]): SkippedData[] =>
  skipped.map(({ path, error }) => ({ path, ...error.toJSON() }));

/** Remembers how far each upload got, so that trying again sends only the rest. */
export class Uploads {
  readonly #written = new Map<string, Set<string>>();

  async run(
    files: Space,
    id: string,
    picked: readonly Picked[],
    options: TransferOptions,
  ): Promise<SkippedData[]> {
    const written = ensure(this.#written, id, () => new Set<string>());
    const rest = picked.filter(({ path }) => !written.has(path));
    try {
      const { skipped } = await files.writeMany(rest, {
        ...options,
        resumable: true,
        onWritten: (batch) => batch.forEach(({ path }) => written.add(path)),
      });
      if (skipped.length === 0) this.#written.delete(id);
      return skippedData(skipped);
    } catch (error) {
      if (hasCode(error, 'cancelled')) {
        const started = rest.filter(({ path, data }) => !written.has(path) && (data?.size ?? 0) > PART_BYTES);
        for (const { path } of started) await files.discardUpload(path).catch(() => undefined);
      }
      throw error;
    }
  }
}

import { openNote, sealNote } from '../profile/device-note.ts';
import type { Session } from '../session.ts';
import { isLive } from '../space/model.ts';
import { layout } from '../store/layout.ts';
import { listAll, type Store } from '../store/store.ts';
import { Limiter } from '../util/async.ts';
import type { Bytes } from '../util/bytes.ts';

const SHORT_SIDE = 256;

async function shrink(picture: Uint8Array): Promise<Bytes> {
  const whole = await createImageBitmap(new Blob([picture as Bytes]));
  try {
    // Of a long picture, only the middle.
    const [width, height] = [
      Math.min(whole.width, 2 * whole.height),
      Math.min(whole.height, 2 * whole.width),
    ];
    const scale = Math.min(1, SHORT_SIDE / Math.min(width, height));
    const canvas = new OffscreenCanvas(Math.ceil(width * scale), Math.ceil(height * scale));
    const pen = Object.assign(canvas.getContext('2d')!, { imageSmoothingQuality: 'high' });
    const [left, top] = [(whole.width - width) / 2, (whole.height - height) / 2];
    pen.drawImage(whole, left, top, width, height, 0, 0, canvas.width, canvas.height);
    return new Uint8Array(
      await (await canvas.convertToBlob({ type: 'image/webp', quality: 0.8 })).arrayBuffer(),
    );
  } finally {
    whole.close();
  }
}

/** Small pictures of stored ones. Each is made here the first time it is seen, and kept encrypted in this browser. */
export class Thumbnails {
  readonly #session: Session;
  readonly #store: Store;
  readonly #prefix: string;
  readonly #making = new Limiter(2);

  constructor(session: Session, store: Store) {
    this.#session = session;
    this.#store = store;
    this.#prefix = layout.local(session.id, 'thumbnails');
  }

  /** Nothing, if the browser cannot read the picture. */
  async get(node: string, path: string, version: string, signal?: AbortSignal): Promise<Bytes | undefined> {
    const [key, { profile }] = [`${this.#prefix}${node}/${version}`, this.#session.journal];
    const kept = await this.#store
      .get(key)
      .then((note) => openNote(profile, key, note))
      .catch(() => undefined);
    const small =
      kept ??
      (await this.#making.run(async () => {
        const picture = await this.#session.files.readBytes(path, { version, signal });
        const made = await shrink(picture).catch(() => new Uint8Array(0));
        await this.#store.put(key, await sealNote(profile, key, made)).catch(() => undefined);
        return made;
      }));
    return small.length > 0 ? small : undefined;
  }

  /** Deletes those of erased versions. */
  async prune(): Promise<void> {
    const { tree } = this.#session.journal.state;
    const keys = (await listAll(this.#store, this.#prefix)).map(({ key }) => key);
    await this.#store.delete(
      keys.filter((key) => {
        const [node = '', version] = key.slice(this.#prefix.length).split('/');
        return !tree.get(node)?.versions?.some((each) => each.id === version && isLive(each));
      }),
    );
  }
}

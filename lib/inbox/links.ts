import * as z from 'zod/mini';
import type { Machinery, TransferOptions } from '../content/content.ts';
import { titleOf } from '../content/paths.ts';
import { sealBox } from '../crypto/box.ts';
import { hashId, sha256 } from '../crypto/hash.ts';
import { newStretching } from '../crypto/password.ts';
import { randomBytes, randomSecret } from '../crypto/random.ts';
import { CofferError, ignoring } from '../errors.ts';
import type { Journal } from '../space/journal.ts';
import { Table } from '../space/table.ts';
import { batches } from '../util/collections.ts';
import { encodeJson, field } from '../util/json.ts';
import { linkApi, type LinkUse, READ_BATCH } from './api.ts';
import { linkKeys, LinkLimits, linkUrl } from './link-terms.ts';
import type { ParcelKey } from './manifest.ts';
import { type Contents, packOwnParcel, planOwnParcel } from './own-parcel.ts';

const LinkRow = z.extend(LinkLimits, {
  kind: z.enum(['receive', 'download']),
  title: z.string(),
  secret: field.bytes(18, 18),
  created: field.time,
  hasPassword: z.boolean(),
  /** The row stays, so that items can still say which link they came through. */
  revoked: z.optional(z.boolean()),
});
type LinkRow = z.output<typeof LinkRow>;

export const linkTable = (journal: Journal): Table<LinkRow> => new Table(journal, 'links', LinkRow);

export interface LinkOptions {
  title?: string | undefined;
  expires?: Date | undefined;
  password?: string | undefined;
}

export interface ReceiveLinkOptions extends LinkOptions {
  /** Counts stored bytes, which are up to 3% more than a large file's own. */
  maxBytes?: number | undefined;
  maxFiles?: number | undefined;
}

export interface DownloadLinkOptions extends LinkOptions, Contents {
  maxDownloads?: number | undefined;
}

export interface Link {
  id: string;
  kind: LinkRow['kind'];
  /** It holds the link's secret. */
  url: string;
  title: string;
  state: 'open' | 'expired' | 'full';
  created: Date;
  expires: Date | undefined;
  hasPassword: boolean;
  maxBytes: number | undefined;
  maxFiles: number | undefined;
  maxDownloads: number | undefined;
  used: LinkUse;
}

/** Links through which people with no profile send files in, or fetch them. */
export class Links {
  readonly #journal: Journal;
  readonly #machinery: Machinery;
  readonly #base: string;
  readonly #rows: Table<LinkRow>;

  /** @internal */
  constructor(journal: Journal, machinery: Machinery, base: string) {
    this.#journal = journal;
    this.#machinery = machinery;
    this.#base = base;
    this.#rows = linkTable(journal);
  }

  /** What is uploaded through it lands in the inbox. Its holders can read nothing back. */
  async createReceive({
    title = 'Send me files',
    maxBytes,
    maxFiles,
    ...options
  }: ReceiveLinkOptions = {}): Promise<Link> {
    const limits = this.#limits(options, { maxBytes, maxFiles });
    await this.#journal.sync();
    return this.#create(title, limits, options.password);
  }

  /** The link gets its own copy of the files as they are now, so later changes and deletions do not reach it. */
  async createDownload(
    { title, expires, password, maxDownloads, ...contents }: DownloadLinkOptions,
    options: TransferOptions = {},
  ): Promise<Link> {
    const limits = this.#limits({ expires }, { maxDownloads });
    await this.#journal.sync();
    const plan = planOwnParcel(this.#journal, contents);
    const { parcel, manifest, key } = await packOwnParcel(this.#journal, this.#machinery, plan, options);
    return this.#create(title ?? titleOf(plan.paths), limits, password, { parcel, manifest, key });
  }

  /** Newest first. */
  async list(): Promise<Link[]> {
    const rows = this.#rows
      .entries()
      .filter(([, row]) => !row.revoked)
      .sort(([, a], [, b]) => b.created - a.created);
    const links: Link[] = [];
    for (const batch of batches(rows, READ_BATCH)) {
      const { uses } = await this.#journal.profile.call(linkApi.use, { links: batch.map(([id]) => id) });
      links.push(...batch.map(([id, row], index) => this.#describe(id, row, uses[index])));
    }
    return links;
  }

  /** Switches a link off for good, and frees a download link's copy. */
  async revoke(id: string): Promise<void> {
    await this.#journal.sync().catch(ignoring('rolled-back'));
    const row = this.#rows.get(id);
    if (!row || row.revoked) throw new CofferError('not-found', 'There is no such link.');
    await this.#journal.profile.call(linkApi.revoke, { link: id });
    await this.#rows.update(id, () => (row.kind === 'receive' ? { ...row, revoked: true } : undefined));
  }

  #limits(
    { expires }: LinkOptions,
    caps: Omit<z.output<typeof LinkLimits>, 'expires'>,
  ): z.output<typeof LinkLimits> {
    if (expires && !(expires.getTime() > this.#journal.profile.environment.now()))
      throw new CofferError('invalid-input', 'The expiry must be in the future.');
    if (Object.values(caps).some((cap) => cap !== undefined && !(Number.isSafeInteger(cap) && cap > 0))) {
      throw new CofferError('invalid-input', "A link's limit must be a whole number above zero.");
    }
    return { expires: expires?.getTime(), ...caps };
  }

  async #create(
    givenTitle: string,
    limits: z.output<typeof LinkLimits>,
    text: string | undefined,
    parcel?: ParcelKey,
  ): Promise<Link> {
    const { profile } = this.#journal;
    await profile.refresh();
    const title = givenTitle.slice(0, 200).toWellFormed();
    const [secret, token] = [randomBytes(18), randomSecret()];
    const password = text ? { text, stretching: newStretching() } : undefined;
    const { key, proof } = await linkKeys({ profile: profile.id, secret }, password);
    const terms = {
      ...limits,
      title,
      owner: profile.log.name,
      token,
      entries: profile.log.entries.length,
      parcel,
    };
    const sealed = await sealBox(key, 'link-terms', profile.id, encodeJson(terms));
    const id = await hashId(sealed);

    const { expires, maxBytes, maxFiles, maxDownloads } = limits;
    await profile.call(linkApi.create, {
      expires,
      stretching: password?.stretching,
      verifier: await sha256(proof),
      tokenHash: await sha256(token),
      sealed,
      ...(parcel
        ? { download: { parcel: parcel.parcel, manifest: parcel.manifest, maxDownloads } }
        : { receive: { maxBytes, maxFiles } }),
    });
    const row: LinkRow = {
      ...limits,
      kind: parcel ? 'download' : 'receive',
      title,
      secret,
      created: profile.environment.now(),
      hasPassword: Boolean(password),
    };
    await this.#rows.update(id, () => row);
    return this.#describe(id, row);
  }

  #describe(id: string, row: LinkRow, used: LinkUse = { bytes: 0, files: 0, downloads: 0 }): Link {
    const { kind, title, secret, created, expires, hasPassword, maxBytes, maxFiles, maxDownloads } = row;
    const { profile } = this.#journal;
    const full =
      used.bytes >= (maxBytes ?? Infinity) ||
      used.files >= (maxFiles ?? Infinity) ||
      used.downloads >= (maxDownloads ?? Infinity);
    return {
      id,
      kind,
      url: linkUrl(this.#base, kind, { profile: profile.id, link: id, secret }),
      title,
      state: profile.environment.now() > (expires ?? Infinity) ? 'expired' : full ? 'full' : 'open',
      created: new Date(created),
      expires: expires === undefined ? undefined : new Date(expires),
      hasPassword,
      maxBytes,
      maxFiles,
      maxDownloads,
      used,
    };
  }
}

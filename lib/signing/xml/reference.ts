import type { Element, Node } from '@xmldom/xmldom';
import { CofferError } from '../../errors.ts';
import { type DigestName, digestOfData } from '../../pki/algorithms/digest.ts';
import type { Bytes } from '../../util/bytes.ts';
import { digestAt, digestUri } from './algorithms.ts';
import { subtree } from './canonical.ts';
import { all, DS, optional, required, type XmlFile } from './document.ts';
import {
  applyTransform,
  octetsOf,
  readTransform,
  type Stage,
  tag,
  type Transform,
  writeTransform,
} from './transforms.ts';

const MOST_TRANSFORMS = 16;

/** Where a reference stands in a parsed document. */
export interface Site {
  file: XmlFile;
  signature: Element;
  element: Element;
}

const sites = new WeakMap<Reference, Site>();

/** The Id that a URI points to within its own document. */
export function idIn(uri: string | undefined): string | undefined {
  if (!uri?.startsWith('#') || uri === '#xpointer(/)') return undefined;
  return (
    /^#xpointer\(id\((["'])(.*)\1\)\)$/.exec(uri)?.[2] ??
    (uri.includes('%') ? new URLSearchParams(`id=${uri.slice(1)}`).get('id')! : uri.slice(1))
  );
}

export const isInternal = (uri: string | undefined): uri is string =>
  uri === '' || uri?.startsWith('#') === true;

export function targetOf(uri: string, file: XmlFile): Node {
  const id = idIn(uri);
  const found = id === undefined ? [file.document] : file.withId(id);
  if (found.length !== 1)
    throw new CofferError(
      'malformed',
      `${found.length === 0 ? 'No' : 'More than one'} element has the Id "${id}".`,
    );
  return found[0]!;
}

/** One thing that an XML signature covers. Nothing is ever fetched: for a URI outside the document, the caller supplies the data. */
export class Reference {
  id: string | undefined;
  /** `''` is the whole document, and `#name` the element with that Id. */
  uri: string | undefined;
  type: string | undefined;
  hash: DigestName = 'SHA-256';
  transforms: Transform[] = [];
  /** Raw data, in place of what the URI points to. It goes through the transforms. */
  data: Bytes | undefined;
  /** Data that has been through the transforms already. */
  digestInput: Bytes | undefined;
  /** A ready digest. */
  digest: Bytes | undefined;

  constructor(
    values: Partial<
      Pick<Reference, 'id' | 'uri' | 'type' | 'hash' | 'transforms' | 'data' | 'digestInput' | 'digest'>
    > = {},
  ) {
    Object.assign(this, values, {
      hash: values.hash ?? this.hash,
      transforms: [...(values.transforms ?? [])],
    });
  }

  /** By default at the end. */
  insertTransform(transform: Transform, index: number = this.transforms.length): this {
    this.#checkIndex(index, this.transforms.length);
    this.transforms.splice(index, 0, transform);
    return this;
  }

  removeTransform(index: number): this {
    this.#checkIndex(index, this.transforms.length - 1);
    this.transforms.splice(index, 1);
    return this;
  }

  #checkIndex(index: number, most: number, least = 0): void {
    if (!Number.isInteger(index) || index < least || index > most)
      throw new CofferError('invalid-input', `There is no transform at position ${index}.`);
  }

  /**
   * The bytes after the transform at `index`; by default after the last, which is what is digested, and with -1 before
   * the first. A reference into a document has them once that is signed or verified.
   */
  resultAfter(index: number = this.transforms.length - 1): Bytes {
    this.#checkIndex(index, this.transforms.length - 1, -1);
    if (this.digestInput && index === this.transforms.length - 1) return this.digestInput;
    const site = sites.get(this);
    let stage: Stage | undefined = this.data;
    if (!stage && site && isInternal(this.uri))
      stage = {
        file: site.file,
        nodes: subtree(targetOf(this.uri, site.file), this.uri.startsWith('#xpointer(')),
      };
    if (!stage)
      throw new CofferError(
        'not-found',
        `The data of the reference to "${this.uri ?? ''}" was not given, and is never fetched.`,
      );
    const elements = all(optional(site?.element, 'Transforms'), 'Transform', DS);
    for (let at = 0; at <= index; at++)
      stage = applyTransform(stage, this.transforms[at]!, site?.signature, elements[at]);
    return octetsOf(stage);
  }
}

/** The digest of a reference that stands at `site`, and the bytes that it is of, unless the digest was given. */
export async function digestAtSite(
  reference: Reference,
  site: Site,
): Promise<{ digest: Bytes; signed: Bytes | undefined }> {
  sites.set(reference, site);
  if (reference.digest) return { digest: reference.digest, signed: undefined };
  const signed = reference.resultAfter();
  return { digest: await digestOfData(reference.hash, signed), signed };
}

export function readReference(element: Element): Reference {
  const [id, uri, type] = ['Id', 'URI', 'Type'].map((name) => element.getAttributeNode(name)?.value);
  const transforms = all(optional(element, 'Transforms'), 'Transform', DS);
  if (transforms.length > MOST_TRANSFORMS)
    throw new CofferError('limit-exceeded', `A reference can have at most ${MOST_TRANSFORMS} transforms.`);
  return new Reference({
    id,
    uri,
    type,
    transforms: transforms.map(readTransform),
    hash: digestAt(required(element, 'DigestMethod').getAttribute('Algorithm')),
  });
}

export const writeReference = ({ id, uri, type, hash, transforms }: Reference, digest: string): string =>
  tag(
    'ds:Reference',
    { Id: id, URI: uri, Type: type },
    transforms.length > 0
      ? tag('ds:Transforms', {}, ...transforms.map((each) => writeTransform('ds:Transform', each)))
      : '',
    tag('ds:DigestMethod', { Algorithm: digestUri(hash) }),
    tag('ds:DigestValue', {}, digest),
  );

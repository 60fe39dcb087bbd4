import { hmac } from '@noble/hashes/hmac.js';
import type { Element, Node } from '@xmldom/xmldom';
import type { TransferOptions } from '../../content/content.ts';
import type { Data } from '../../content/source.ts';
import { CofferError, hasCode } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import { type DigestName, digestOfData, hashFunction, isWeakDigest } from '../../pki/algorithms/digest.ts';
import { type PublicKey, sameKey } from '../../pki/algorithms/public-key.ts';
import { verifySignature } from '../../pki/algorithms/verify.ts';
import { type Certificate, distinct } from '../../pki/certificate.ts';
import { type ValidationOptions, withEvidence } from '../../pki/path/options.ts';
import {
  blankFindings,
  conclude,
  type Findings,
  readable,
  reason,
  type ReasonCode,
  reasonFor,
  type SignatureReport,
} from '../../pki/report.ts';
import { checkSignal } from '../../util/async.ts';
import { type Bytes, equalBytes } from '../../util/bytes.ts';
import { bytesOf } from '../input.ts';
import { judgeSigner, keyOf, noteAlgorithm } from '../judge-signer.ts';
import { methodAt } from './algorithms.ts';
import { canonicalise, subtree } from './canonical.ts';
import {
  all,
  badXml,
  childrenOf,
  decodeBase64,
  DS,
  isElement,
  optional,
  required,
  XmlFile,
} from './document.ts';
import { readKeyInfo } from './key-info.ts';
import { digestAtSite, idIn, isInternal, readReference, type Reference, targetOf } from './reference.ts';
import { isCanonicalisation, readTransform } from './transforms.ts';

const MOST_SIGNATURES = 100;
const MOST_REFERENCES = 1000;
const MOST_KEYS_TRIED = 300;

export interface XmlOptions {
  /** Called with each reference before it is checked, to supply its `data`, `digestInput` or `digest`. */
  onReference?: ((reference: Reference) => void | Promise<void>) | undefined;
  /** The shared secret of an HMAC signature. */
  hmacKey?: Uint8Array | undefined;
}

type Options = XmlOptions & ValidationOptions & TransferOptions & { content?: Data | undefined };

/** The check of one Signature element. */
class SignatureCheck {
  readonly findings: Findings = { ...blankFindings('xml'), intact: true, references: [], level: 'B' };
  readonly #file: XmlFile;
  readonly #signature: Element;
  readonly #options: Options;
  /** The nodes that references cover with nothing filtered out. */
  readonly #covered = new Set<Node>();

  constructor(file: XmlFile, signature: Element, options: Options) {
    this.#file = file;
    this.#signature = signature;
    this.#options = options;
  }

  #fault(code: ReasonCode, message: string): void {
    this.#add(reason(code, message));
  }

  #add(why: ReturnType<typeof reason>): void {
    this.findings.reasons.push(why);
    this.findings.intact = why.effect === 'invalid' ? false : this.findings.intact && null;
  }

  get #severalFiles(): boolean {
    const uris = [...this.#signature.getElementsByTagNameNS(DS, 'Reference')].map(
      (each) => each.getAttributeNode('URI')?.value,
    );
    return new Set(uris.filter((uri) => !isInternal(uri))).size > 1;
  }

  #noteHash(hash: DigestName): void {
    if (isWeakDigest(hash))
      this.findings.reasons.push(
        reason(
          this.#options.allowWeak ? 'weak-allowed' : 'weak-algorithm',
          `The signature relies on ${hash}, which is no longer safe from forgery.`,
        ),
      );
  }

  async run(): Promise<SignatureReport> {
    try {
      const info = required(this.#signature, 'SignedInfo');
      await this.#checkValue(info);
      // Transforms can be made costly, so only those that a key stands behind are run.
      if (this.findings.intact !== false) await this.#checkReferences(info);
    } catch (error) {
      this.#add(reasonFor(error));
    }
    return conclude(this.findings);
  }

  async #checkValue(info: Element): Promise<void> {
    const how = readTransform(required(info, 'CanonicalizationMethod'));
    if (!isCanonicalisation(how)) throw badXml('its CanonicalizationMethod is no canonicalisation');
    const data = canonicalise(subtree(info, true), how);
    const value = decodeBase64(required(this.#signature, 'SignatureValue').textContent);
    const element = required(info, 'SignatureMethod');
    const method = methodAt(element.getAttribute('Algorithm'));
    if (method.family === 'HMAC')
      return this.#checkHmac(method.hash, optional(element, 'HMACOutputLength'), data, value);

    const { keys, evidence } = readKeyInfo(this.#signature, this.#file);
    const options = withEvidence(this.#options, evidence);
    const made = (key: PublicKey): boolean =>
      readable([key], (each) => verifySignature(each, method, { data }, value))[0] ?? false;
    const keyIn = (certificate: Certificate): PublicKey[] =>
      readable([certificate], (each) => keyOf(each, options));
    const bare = keys.find(made);
    const certificate = distinct([...options.certificates!, ...(options.trust ?? [])])
      .slice(0, MOST_KEYS_TRIED)
      .find((each) => keyIn(each).some((key) => (!bare || sameKey(key, bare)) && made(key)));
    const key = certificate ? keyIn(certificate)[0] : bare;
    if (key) noteAlgorithm(this.findings, key, method, options);
    else if (keys.length + evidence.certificates.length > 0)
      this.#fault('bad-signature', 'The signature does not match what it signs.');
    else this.#fault('signer-unknown', "The signer's certificate is neither in the signature nor at hand.");

    if (certificate) await judgeSigner(this.findings, certificate, options, undefined);
    else if (bare) {
      this.findings.trusted = false;
      this.findings.reasons.push(
        reason('untrusted', 'The signature comes with a bare key, and no certificate says whose it is.'),
      );
    }
  }

  #checkHmac(hash: DigestName, length: Element | undefined, data: Bytes, value: Bytes): void {
    const { hmacKey } = this.#options;
    Object.assign(this.findings, { algorithm: `HMAC with ${hash}`, hash });
    this.#noteHash(hash);
    const whole = hashFunction(hash).outputLen * 8;
    const bits = length ? Number(length.textContent) : whole;
    if (!(bits >= Math.max(80, whole / 2) && bits <= whole && bits % 8 === 0))
      return this.#fault('bad-signature', 'The HMAC is cut to a length that could be guessed.');
    if (!hmacKey)
      return this.#fault(
        'signer-unknown',
        'This signature was made with a shared secret, which was not given.',
      );
    if (equalBytes(hmac(hashFunction(hash), hmacKey, data).subarray(0, bits / 8), value))
      this.findings.trusted = true;
    else
      this.#fault('bad-signature', 'The signature does not match what it signs, or the secret is another.');
  }

  async #checkReferences(info: Element): Promise<void> {
    const elements = new Set(all(info, 'Reference', DS));
    if (elements.size === 0) throw badXml('its signature has no Reference');
    for (const element of elements) {
      checkSignal(this.#options.signal);
      if (elements.size > MOST_REFERENCES)
        throw new CofferError(
          'limit-exceeded',
          `A signature can have at most ${MOST_REFERENCES} references.`,
        );
      const target = await this.#checkReference(element);
      if (!target) continue;
      this.#covered.add(target);
      const manifests = isElement(target)
        ? [target, ...all(target, 'Manifest', DS)].filter(
            ({ localName, namespaceURI }) => localName === 'Manifest' && namespaceURI === DS,
          )
        : [];
      for (const inner of manifests.flatMap((manifest) => all(manifest, 'Reference', DS)))
        elements.add(inner);
    }
    const { document } = this.#file;
    const root = document.documentElement!;
    const isCovered = (node: Element): boolean =>
      this.#covered.has(node) ||
      (node.localName === 'Object' &&
        childrenOf(node).some(isElement) &&
        childrenOf(node).filter(isElement).every(isCovered));
    // A signature leaves itself out of what it covers, so anything can be put inside it.
    const carried = childrenOf(this.#signature)
      .filter(isElement)
      .filter(
        (child) =>
          !['SignedInfo', 'SignatureValue', 'KeyInfo'].some(
            (name) => optional(this.#signature, name) === child,
          ),
      );
    const outside = root === this.#signature || this.#covered.has(document) ? [] : [root];
    if (this.findings.intact && ![...carried, ...outside].every(isCovered))
      this.findings.reasons.push(
        reason(
          'partly-signed',
          'Only part of this document is signed. The rest may have been changed or added by anyone.',
        ),
      );
  }

  /** Returns the node that the reference covers whole, if it is intact. */
  async #checkReference(element: Element): Promise<Node | undefined> {
    const [id, uri, type] = ['Id', 'URI', 'Type'].map((name) => element.getAttributeNode(name)?.value);
    const result: NonNullable<Findings['references']>[number] = {
      id,
      uri,
      type,
      intact: null,
      signed: undefined,
    };
    this.findings.references!.push(result);
    try {
      const target = idIn(uri);
      if (target !== undefined && this.#file.withId(target).length > 1) {
        result.intact = false;
        return void this.#fault(
          'duplicate-id',
          `More than one element has the Id "${target}", so it is unclear which was signed.`,
        );
      }
      const reference = readReference(element);
      this.#noteHash(reference.hash);
      await this.#options.onReference?.(reference);
      const { content } = this.#options;
      const supplied = reference.data ?? reference.digestInput ?? reference.digest;
      if (!supplied && !isInternal(uri) && content !== undefined) {
        if (reference.transforms.length > 0)
          reference.data = await bytesOf(content, 'Data that is transformed', LIMITS.xmlBytes);
        else reference.digest = await digestOfData(reference.hash, content, this.#options);
      }
      const { digest, signed } = await digestAtSite(reference, {
        file: this.#file,
        signature: this.#signature,
        element,
      });
      result.intact = equalBytes(digest, decodeBase64(required(element, 'DigestValue').textContent));
      // One file cannot be all of several, so a mismatch with it says nothing.
      if (!result.intact && !supplied && !isInternal(uri) && this.#severalFiles) {
        result.intact = null;
        throw new CofferError('not-found', 'Another file.');
      }
      if (!result.intact)
        return void this.#fault(
          'content-changed',
          `${uri ? `"${uri}"` : 'The document'} is not what was signed.`,
        );
      if (this.findings.intact !== false && this.findings.trusted !== null) result.signed = signed;
      const node = !supplied && isInternal(uri) ? targetOf(uri, this.#file) : undefined;
      const isPlainObject = node?.parentNode === this.#signature && !childrenOf(node).some(isElement);
      return reference.transforms.some(
        ({ method }) => method.startsWith('xpath') || (method === 'base64' && !isPlainObject),
      )
        ? undefined
        : node;
    } catch (error) {
      this.#add(
        hasCode(error, 'not-found')
          ? reason(
              'content-missing',
              `The signature also covers "${uri ?? ''}", which is never fetched. Give that file as well.`,
            )
          : reasonFor(error),
      );
      return undefined;
    }
  }
}

/** A report for each signature in the document. `content` is the file that a detached one belongs to. */
export async function verifyXml(bytes: Uint8Array, options: Options): Promise<SignatureReport[]> {
  const file = new XmlFile(bytes);
  if (file.signatures.length > MOST_SIGNATURES)
    throw new CofferError(
      'limit-exceeded',
      `An XML document can have at most ${MOST_SIGNATURES} signatures.`,
    );
  const reports = [];
  for (const signature of file.signatures)
    reports.push(await new SignatureCheck(file, signature, options).run());
  return reports;
}

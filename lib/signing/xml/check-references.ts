// Reference validation (XML Signature 1.1, 3.2.1): checks the digest of each thing that a signature refers to.

import type { Element, Node } from '@xmldom/xmldom';
import type { Data } from '../../content/source.ts';
import { CofferError, hasCode } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import { digestOfData } from '../../pki/algorithms/digest.ts';
import { type Findings, readable, reason, type ReasonCode, reasonFor } from '../../pki/report.ts';
import { checkSignal } from '../../util/async.ts';
import { equalBytes } from '../../util/bytes.ts';
import { bytesOf } from '../input.ts';
import type { Canonicalisation } from './canonical.ts';
import { type Coverage, isAllOf, isFiltered } from './coverage.ts';
import { childrenNamed, badXml, decodeBase64, DS, isElement, requiredChild, XmlFile } from './document.ts';
import { addFault, noteHash, type XmlVerifyOptions } from './findings.ts';
import { digestInContext, idIn, isInternal, readReference, targetOf, transformed } from './reference.ts';
import { isCanonicalisation, octetsOf } from './transforms.ts';

/** The most that one signature may have, counting those in its manifests. */
export const MAX_REFERENCES = 1000;

/** A reference after its check. */
export interface CheckedReference {
  element: Element;
  /** The node of this document that it covers whole, if it is intact. */
  covers?: Node | undefined;
  /**
   * What its transforms give, for a timestamp to be checked against; nothing if that is not at hand. A set of nodes is
   * written in the form `how`, and by default as it was digested.
   */
  output(how?: Canonicalisation): Data | undefined;
}

/** The signature whose references are checked. */
export interface ReferenceScope {
  file: XmlFile;
  signature: Element;
  coverage: Coverage;
  /** Whether a key is known to stand behind SignedInfo. Only then are the signed bytes handed out. */
  authentic: boolean;
}

/** Checks the references of one Signature element, and records the results in the findings that it is given. */
export class ReferenceCheck {
  readonly #findings: Findings;
  readonly #file: XmlFile;
  readonly #signature: Element;
  readonly #coverage: Coverage;
  readonly #authentic: boolean;
  readonly #options: XmlVerifyOptions;

  constructor(findings: Findings, scope: ReferenceScope, options: XmlVerifyOptions) {
    this.#findings = findings;
    this.#file = scope.file;
    this.#signature = scope.signature;
    this.#coverage = scope.coverage;
    this.#authentic = scope.authentic;
    this.#options = options;
  }

  #fault(code: ReasonCode, message: string): void {
    addFault(this.#findings, reason(code, message));
  }

  /** Whether the signature refers to more than one file outside its own document. */
  get #severalFiles(): boolean {
    const uris = [...this.#signature.getElementsByTagNameNS(DS, 'Reference')].map(
      (each) => each.getAttributeNode('URI')?.value,
    );
    return new Set(uris.filter((uri) => !isInternal(uri))).size > 1;
  }

  /** Checks every reference in the SignedInfo `info`, and in any Manifest that those cover. Returns the former. */
  async run(info: Element): Promise<CheckedReference[]> {
    const all: CheckedReference[] = [];
    const elements = new Set(childrenNamed(info, 'Reference', DS));
    if (elements.size === 0) throw badXml('its signature has no Reference');
    // The set grows during the loop, as the references of each signed Manifest join it.
    for (const element of elements) {
      checkSignal(this.#options.signal);
      if (elements.size > MAX_REFERENCES)
        throw new CofferError('limit-exceeded', `A signature can have at most ${MAX_REFERENCES} references.`);
      const checked: CheckedReference = { element, output: () => undefined };
      all.push(checked);
      await this.#checkReference(checked);
      const target = checked.covers;
      if (!target) continue;
      const manifests = isElement(target)
        ? [target, ...childrenNamed(target, 'Manifest', DS)].filter(
            ({ localName, namespaceURI }) => localName === 'Manifest' && namespaceURI === DS,
          )
        : [];
      for (const inner of manifests.flatMap((manifest) => childrenNamed(manifest, 'Reference', DS)))
        elements.add(inner);
    }
    if (this.#findings.references!.every(({ metadata }) => metadata))
      this.#fault('content-missing', 'The signature covers only its own properties, and no document.');
    if (this.#findings.intact && this.#coverage.leavesContentOut) this.#notePartlySigned();
    return all.filter(({ element }) => element.parentNode === info);
  }

  /** `uri` names the file of which a part is signed, unless that is the signature's own document. */
  #notePartlySigned(uri?: string): void {
    this.#findings.reasons.push(
      reason(
        'partly-signed',
        `Only part of ${uri === undefined ? 'this document' : `"${uri}"`} is signed. The rest may have been changed or added by anyone.`,
      ),
    );
  }

  /** Checks one reference, and fills in `checked` as far as it gets. */
  async #checkReference(checked: CheckedReference): Promise<void> {
    const { element } = checked;
    const [id, uri, type] = ['Id', 'URI', 'Type'].map((name) => element.getAttributeNode(name)?.value);
    const result: NonNullable<Findings['references']>[number] = {
      id,
      uri,
      type,
      intact: null,
      signed: undefined,
    };
    this.#findings.references!.push(result);
    try {
      const target = idIn(uri);
      if (target !== undefined && this.#file.withId(target).length > 1) {
        result.intact = false;
        return this.#fault(
          'duplicate-id',
          `More than one element has the Id "${target}", so it is unclear which was signed.`,
        );
      }
      const reference = readReference(element);
      noteHash(this.#findings, reference.hash, this.#options);
      await this.#options.onReference?.(reference);
      const supplied = reference.data ?? reference.digestInput ?? reference.digest;
      const isOutside = !supplied && !isInternal(uri);
      const resolved = isOutside && uri !== undefined ? await this.#options.resolve?.(uri) : undefined;
      const content = isOutside ? (resolved ?? this.#options.content) : undefined;
      if (content !== undefined) {
        if (reference.transforms.length > 0)
          reference.data = await bytesOf(content, 'Data that is transformed', LIMITS.xmlBytes);
        else reference.digest = await digestOfData(reference.hash, content, this.#options);
      }
      const { digest, signed } = await digestInContext(reference, {
        file: this.#file,
        signature: this.#signature,
        element,
      });
      result.intact = equalBytes(digest, decodeBase64(requiredChild(element, 'DigestValue').textContent));
      // One file cannot be all of several, so a mismatch with it says nothing.
      if (!result.intact && isOutside && resolved === undefined && this.#severalFiles) {
        result.intact = null;
        throw new CofferError('not-found', 'Another file.');
      }
      if (!result.intact)
        return this.#fault('content-changed', `${uri ? `"${uri}"` : 'The document'} is not what was signed.`);
      if (this.#findings.intact !== false && this.#authentic) result.signed = signed;
      checked.output = (how) =>
        how &&
        signed &&
        !reference.digestInput &&
        !isCanonicalisation(reference.transforms.at(-1) ?? { method: '' })
          ? octetsOf(transformed(reference, reference.transforms.length - 1), how)
          : (signed ?? content);
      if (!supplied && isInternal(uri)) {
        checked.covers = this.#coverage.add(reference, targetOf(uri, this.#file), signed!);
        if (checked.covers && this.#coverage.isMetadata(checked.covers)) result.metadata = true;
      } else if (reference.data && signed && isFiltered(reference)) {
        const isWhole = readable([reference.data], (data) =>
          isAllOf(new XmlFile(data).document, signed, reference),
        )[0];
        if (isWhole) return;
        result.partial = true;
        this.#notePartlySigned(uri ?? '');
      }
    } catch (error) {
      addFault(
        this.#findings,
        hasCode(error, 'not-found')
          ? reason(
              'content-missing',
              `The signature also covers "${uri ?? ''}", which is never fetched. Give that file as well.`,
            )
          : reasonFor(error),
      );
    }
  }
}

// A signed revision beside the file as it is now, with the ways of comparing them that the rules on pages, the form
// and the catalog share.

import { PdfArray, PdfDict, PdfStream } from '@libpdf/core';
import type { ChangeKind } from '../../pki/report.ts';
import { Comparison, keysOf } from './compare.ts';
import type { Located, PdfFile, Value } from './document.ts';
import { type Field, fieldsOf } from './fields.ts';
import { pairResources, ResourceUse } from './resources.ts';

/** One difference, before it is held against what the signatures permit. */
export interface Change {
  kind: ChangeKind;
  /** The start of a sentence for the report, in the current language. */
  what: string;
  /** The lowest permission level that allows it, if that is not the usual one for its kind. */
  needs?: number;
  /** The field that was filled in, which an earlier signature may have locked. */
  field?: string | undefined;
  /** Set if the change is only that a signature field appears on a page. */
  showsSignature?: boolean;
}

/** A change that no permission allows. */
export const forbidden = (what: string): Change => ({ kind: 'other', what });

/** What makes a page, field or annotation the same one in two revisions: its object number and generation. */
export const identity = ({ ref }: Located): string | undefined => ref && String(ref);

/** A page's annotations, in the order in which they are drawn. */
export const annotationsOn = (file: PdfFile, { dict }: Located): Located[] =>
  file.list(dict.get('Annots')).flatMap((each) => file.locate(each) ?? []);

/** Whether a value is missing, or is only empty containers, which programs create in passing. */
export function isEmpty(file: PdfFile, value: Value, depth = 3): boolean {
  const found = file.resolve(value);
  if (found instanceof PdfArray) return found.length === 0;
  if (!(found instanceof PdfDict) || found instanceof PdfStream || depth === 0) return found === undefined;
  if (file.name(found.get('Type')) === 'Outlines') return !found.has('First');
  return keysOf(found).every((key) => isEmpty(file, found.get(key), depth - 1));
}

/** Some programs round coordinates to two decimals when they write an object again. */
const ROUNDING = 0.011;

/** Two revisions of one file. */
export class Revisions {
  readonly before: PdfFile;
  readonly after: PdfFile;
  readonly fields: readonly Field[];
  readonly laterFields: readonly Field[];
  /** What the signed content uses. */
  readonly use: ResourceUse;
  /** Stops at references to pages, fields and annotations, since each of those is compared by a rule of its own. */
  readonly linked: Comparison;
  readonly #exact: Comparison;
  readonly #byUse: Comparison;

  constructor(before: PdfFile, after: PdfFile) {
    this.before = before;
    this.after = after;
    this.fields = fieldsOf(before);
    this.laterFields = fieldsOf(after);
    this.use = new ResourceUse(before);
    const annotations = before.pages.flatMap((page) => annotationsOn(before, page));
    const ruled = [before.catalog, ...before.tree, ...this.fields, ...annotations];
    this.linked = new Comparison(before, after, { comparedElsewhere: ruled.map(({ ref }) => ref) });
    this.#exact = new Comparison(before, after);
    this.#byUse = new Comparison(before, after, {
      resourcesOf: (earlier, later) =>
        pairResources(before, earlier.get('Resources'), after, later.get('Resources'))
          .filter(this.use.by([earlier], earlier.get('Resources')))
          .map(({ values }) => values),
    });
  }

  /**
   * Whether two values draw the same, which they do even if resources that they never name differ. It follows every
   * reference, so that an object which may change as a field or a page cannot double as a font.
   */
  drawsSame(earlier: Value, later: Value): boolean {
    // The exact comparison comes first because it unpacks nothing, and nearly always settles the matter.
    return this.#exact.same(earlier, later) || this.#byUse.same(earlier, later);
  }

  /** Whether two rectangles are the same but for rounding. */
  sameRectangle(earlier: Value, later: Value): boolean {
    if (this.#exact.same(earlier, later)) return true;
    const was = this.before.list(earlier).map((each) => this.before.number(each) ?? NaN);
    const is = this.after.list(later).map((each) => this.after.number(each) ?? NaN);
    return (
      was.length === 4 &&
      is.length === 4 &&
      was.every((edge, index) => Math.abs(edge - is[index]!) < ROUNDING)
    );
  }

  /** Those of `keys` in which two dictionaries differ. An empty container is the same as none. */
  differing(earlier: PdfDict | undefined, later: PdfDict | undefined, keys: readonly string[]): string[] {
    return keys.filter((key) => {
      const was = earlier?.get(key);
      const is = later?.get(key);
      if (isEmpty(this.before, was) && isEmpty(this.after, is)) return false;
      if (key === 'Rect') return !this.sameRectangle(was, is);
      return key === 'AP' ? !this.drawsSame(was, is) : !this.linked.same(was, is);
    });
  }
}

// Reads a PDF's form: its fields, the signatures in them, and the limits that those put on later changes (ISO
// 32000-1, 12.7 and 12.8.2).

import type { PdfDict } from '@libpdf/core';
import { readByteRange } from './byte-range.ts';
import type { Located, PdfFile, Value } from './document.ts';

/** A node of the form's tree: a field, a widget that shows one, or both in one. */
export interface Field extends Located {
  /** With its parents' names, joined by dots. */
  name: string;
  type: string | undefined;
  /** The node that bears the name: itself, unless it is only a widget. */
  owner: Field;
}

/**
 * The signed widgets that lie on a page though the form does not list them. Poppler, and so Okular, fails to list its
 * signature if the PDF has a form already. What is left of a signature on a page taken from another file does not count.
 */
function signedWidgets(file: PdfFile, listed: ReadonlySet<Value>): Value[] {
  const annotations = file.pages.flatMap(({ dict }) => file.list(dict.get('Annots')));
  return annotations.filter((each) => {
    const widget = file.dict(each);
    if (!widget || listed.has(widget) || file.name(widget.get('FT')) !== 'Sig' || widget.has('Parent'))
      return false;
    const signature = file.dict(widget.get('V'));
    return signature !== undefined && typeof readByteRange(file, signature) !== 'string';
  });
}

/** Checking one signature asks for a revision's fields many times. They never change, since an update edits copies. */
const fieldsByFile = new WeakMap<PdfFile, readonly Field[]>();

/** Every node of the form, parents first, with the name and type that it inherits. */
export function fieldsOf(file: PdfFile): readonly Field[] {
  const fields = fieldsByFile.get(file) ?? readFields(file);
  fieldsByFile.set(file, fields);
  return fields;
}

function readFields(file: PdfFile): Field[] {
  const fields = new Map<Located | undefined, Field>();
  const listed = file.descend(file.list(file.form?.get('Fields')));
  const unlisted = file.descend(signedWidgets(file, new Set(listed.map(([{ dict }]) => dict))));
  for (const [node, above] of [...listed, ...unlisted]) {
    const parent = fields.get(above);
    const own = file.text(node.dict.get('T'));
    const field = {
      ref: node.ref,
      dict: node.dict,
      name: [parent?.name, own].filter(Boolean).join('.'),
      type: file.name(node.dict.get('FT')) ?? parent?.type,
    } as Field;
    // A kid with neither a name nor a value of its own is only a widget of its parent.
    field.owner = own === undefined && parent && !node.dict.has('V') ? parent.owner : field;
    fields.set(node, field);
  }
  return [...fields.values()];
}

/** The signature dictionary of a signature field or of one of its widgets; nothing while the field is empty. */
export const signatureIn = (file: PdfFile, { owner }: Field): PdfDict | undefined =>
  file.dict(owner.dict.get('V'));

/**
 * The signature fields, signed or not. A node that only groups other fields is left out, and so is a mere widget.
 */
export function signatureFields(file: PdfFile): Field[] {
  const all = fieldsOf(file);
  const hasNamedKids = ({ dict }: Field): boolean =>
    file.list(dict.get('Kids')).some((kid) => file.dict(kid)?.has('T'));
  return all.filter(
    (field) => field.type === 'Sig' && field.owner === field && (field.dict.has('V') || !hasNamedKids(field)),
  );
}

/** Whether a signature dictionary holds a document timestamp, which has an authority but no signer. */
export const isTimestamp = (file: PdfFile, signature: PdfDict): boolean =>
  file.name(signature.get('SubFilter')) === 'ETSI.RFC3161';

/** The parameters of a signature's references of one method. */
function transforms(file: PdfFile, signature: PdfDict | undefined, method: string): (PdfDict | undefined)[] {
  return file
    .list(signature?.get('Reference'))
    .map((each) => file.dict(each))
    .filter((each) => file.name(each?.get('TransformMethod')) === method)
    .map((each) => file.dict(each!.get('TransformParams')));
}

/** 1: no changes; 2: form filling and signing; 3: comments too. Nothing if the signature does not certify. */
export const certificationOf = (file: PdfFile, signature: PdfDict | undefined): number | undefined =>
  transforms(file, signature, 'DocMDP').map((parameters) => file.number(parameters?.get('P')) ?? 2)[0];

/** Whether a field's /Lock, or the like parameters of a signature, covers the field with this full name. */
export function locksField(file: PdfFile, lock: PdfDict, field: string): boolean {
  const action = file.name(lock.get('Action'));
  // Locking a field also locks the fields below it.
  const isNamed = file.list(lock.get('Fields')).some((each) => `${field}.`.startsWith(`${file.text(each)}.`));
  return action === 'All' || action === (isNamed ? 'Include' : 'Exclude');
}

export interface Permissions {
  /** As in `certificationOf`. A document that nobody restricted has 3. */
  level: number;
  /** Whether a signature forbids changes to the field with this full name. */
  isLocked(field: string): boolean;
}

/** What the signatures in a revision allow to be done to it afterwards. */
export function permissionsOf(file: PdfFile): Permissions {
  const signed = signatureFields(file).filter((field) => signatureIn(file, field));
  const certifier = file.dict(file.dict(file.catalog.dict.get('Perms'))?.get('DocMDP'));
  const locks = signed
    .flatMap((field) => [
      file.dict(field.dict.get('Lock')),
      ...transforms(file, signatureIn(file, field), 'FieldMDP'),
    ])
    .filter((lock) => lock !== undefined);
  // The strictest level wins. Since PDF 2.0, a field's lock can set one too.
  const levels = [
    ...[certifier, ...signed.map((field) => signatureIn(file, field))].map((signature) =>
      certificationOf(file, signature),
    ),
    ...locks.map((lock) => file.number(lock.get('P'))),
  ];
  return {
    level: Math.min(3, ...levels.filter((level) => level !== undefined)),
    isLocked: (field) => locks.some((lock) => locksField(file, lock, field)),
  };
}

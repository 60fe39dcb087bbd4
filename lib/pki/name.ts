import { toBinary, toHex } from '../util/bytes.ts';
import { type Asn, TAG } from './asn1.ts';
import { OID } from './oids.ts';

const LABELS: Record<string, string> = {
  [OID.commonName]: 'CN',
  '2.5.4.4': 'SN',
  '2.5.4.5': 'serialNumber',
  '2.5.4.6': 'C',
  '2.5.4.7': 'L',
  '2.5.4.8': 'ST',
  '2.5.4.10': 'O',
  '2.5.4.11': 'OU',
  '2.5.4.12': 'title',
  '2.5.4.42': 'GN',
  '2.5.4.97': 'organizationIdentifier',
  '0.9.2342.19200300.100.1.25': 'DC',
  [OID.email]: 'E',
};

/** RFC 5280 compares names without regard to case, string type or spacing. */
const prepared = (value: Asn): string =>
  value.text?.normalize('NFKC').toUpperCase().toLowerCase().replace(/\s+/g, ' ').trim().replace(/^/, '"') ??
  toHex(value.raw);

/** An X.500 name. */
export class DistinguishedName {
  readonly #parts: Asn[];
  /** Each relative name in a form that compares with `===`. */
  readonly keys: string[];
  readonly key: string;

  constructor(parts: Asn[]) {
    this.#parts = parts;
    this.keys = parts.map((part) =>
      JSON.stringify(part.children.map((pair) => `${pair.at(0).oid}=${prepared(pair.at(1))}`).sort()),
    );
    this.key = this.keys.join();
  }

  /** With one more relative name at the end. */
  below(part: Asn): DistinguishedName {
    return new DistinguishedName([...this.#parts, part]);
  }

  values(oid: string): string[] {
    return this.#parts
      .flatMap((part) => part.children)
      .flatMap((pair) => (pair.at(0).oid === oid && pair.at(1).text) || []);
  }

  /** What people would call its holder. */
  get short(): string {
    return (
      [OID.commonName, OID.email, '2.5.4.10'].flatMap((oid) => this.values(oid).at(-1) ?? [])[0] ??
      this.toString()
    );
  }

  toString(): string {
    const pair = (each: Asn): string =>
      `${LABELS[each.at(0).oid] ?? each.at(0).oid}=${each.at(1).text?.replace(/[,+\\]/g, '\\$&') ?? `#${toHex(each.at(1).raw)}`}`;
    return this.#parts.map((part) => part.children.map(pair).join('+')).join(', ');
  }
}

export const readName = (name: Asn): DistinguishedName =>
  new DistinguishedName(name.is(TAG.sequence).children);

export const NAME_FORM = { email: 1, dns: 2, directory: 4, uri: 6, ip: 7 } as const;

export interface GeneralName {
  form: number;
  /** The text, or for the other forms one character for each byte. */
  value: string;
  directory?: DistinguishedName;
}

export const directoryName = (directory: DistinguishedName): GeneralName => ({
  form: NAME_FORM.directory,
  value: directory.key,
  directory,
});

export function readGeneralName(name: Asn): GeneralName {
  const form = name.tag - TAG.context;
  return form === NAME_FORM.directory
    ? directoryName(readName(name.at(0)))
    : { form, value: toBinary(name.content) };
}

export const readGeneralNames = (names: Asn | undefined): GeneralName[] =>
  names?.children.map(readGeneralName) ?? [];

export const overlap = (a: readonly GeneralName[], b: readonly GeneralName[]): boolean =>
  a.some(({ form, value }) => b.some((other) => other.form === form && other.value === value));

export const webAddresses = (names: readonly GeneralName[]): string[] =>
  names
    .filter(({ form, value }) => form === NAME_FORM.uri && /^https?:\/\//i.test(value))
    .map(({ value }) => value);

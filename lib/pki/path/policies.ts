import { ensure } from '../../util/collections.ts';
import type { Certificate } from '../certificate.ts';
import { OID } from '../oids.ts';
import type { PolicyOptions } from './options.ts';

const ANY = OID.anyPolicy;

/** `origins` are the policies, in the root's terms, that this one descends from. */
interface Node {
  expected: Set<string>;
  origins: Set<string>;
}

/**
 * The policy processing of RFC 5280, 6.1. It keeps only the tree's lowest level, with one node for each policy
 * (as RFC 9618 allows), so that mappings cannot make it grow exponentially.
 */
export class PolicyCheck {
  readonly #options: PolicyOptions;
  #level = new Map<string, Node>([[ANY, { expected: new Set([ANY]), origins: new Set([ANY]) }]]);
  #explicit: number;
  #mapping: number;
  #any: number;

  constructor(options: PolicyOptions = {}) {
    this.#options = options;
    this.#explicit = options.requireExplicit ? 0 : Infinity;
    this.#mapping = options.inhibitMapping ? 0 : Infinity;
    this.#any = options.inhibitAny ? 0 : Infinity;
  }

  /** Takes the next certificate down. Returns whether the path still holds. */
  step(certificate: Certificate, isLast: boolean): boolean {
    const { extensions, selfIssued } = certificate;
    const policies = extensions.get(OID.policies)?.children.map((policy) => policy.at(0).oid) ?? [];
    this.#descend(policies, this.#any > 0 || (!isLast && selfIssued));
    if (this.#explicit <= 0 && this.#level.size === 0) return false;

    const constraints = extensions.get(OID.policyConstraints);
    const requireAfter = constraints?.tagged(0)?.number ?? Infinity;
    if (isLast) {
      const { accept = [ANY] } = this.#options;
      const origins = [...this.#level.values()].flatMap((node) => [...node.origins]);
      return (
        (this.#explicit > 1 && requireAfter !== 0) ||
        origins.some((origin) => origin === ANY || accept.includes(ANY) || accept.includes(origin))
      );
    }

    const mappings =
      extensions.get(OID.policyMappings)?.children.map((pair) => [pair.at(0).oid, pair.at(1).oid] as const) ??
      [];
    if (mappings.flat().includes(ANY)) return false;
    this.#map(mappings);
    const used = selfIssued ? 0 : 1;
    this.#explicit = Math.min(this.#explicit - used, requireAfter);
    this.#mapping = Math.min(this.#mapping - used, constraints?.tagged(1)?.number ?? Infinity);
    this.#any = Math.min(this.#any - used, extensions.get(OID.inhibitAnyPolicy)?.number ?? Infinity);
    return true;
  }

  #descend(policies: readonly string[], anyCounts: boolean): void {
    const next = new Map<string, Node>();
    const add = (policy: string, origins: Iterable<string>): void => {
      const node = ensure(next, policy, () => ({ expected: new Set([policy]), origins: new Set<string>() }));
      for (const origin of origins) node.origins.add(origin);
    };
    const asserted = new Set(policies.filter((policy) => policy !== ANY));
    const assertsAny = anyCounts && policies.includes(ANY);
    for (const { expected, origins } of this.#level.values()) {
      for (const policy of expected) if (assertsAny || asserted.has(policy)) add(policy, origins);
    }
    if (this.#level.has(ANY)) for (const policy of asserted) if (!next.has(policy)) add(policy, [policy]);
    this.#level = next;
  }

  #map(mappings: readonly (readonly [string, string])[]): void {
    const targets = new Map<string, Set<string>>();
    for (const [from, to] of mappings) ensure(targets, from, () => new Set()).add(to);
    for (const [from, expected] of targets) {
      const origins = this.#level.get(from)?.origins ?? (this.#level.has(ANY) ? new Set([from]) : undefined);
      if (this.#mapping <= 0) this.#level.delete(from);
      else if (origins) this.#level.set(from, { expected, origins });
    }
  }
}

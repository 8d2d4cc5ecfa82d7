import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Referenced } from '../../engine/validation/lookups.js';
import { accept, type ParsedDocument } from '../../formats/document.js';
import { findObject, readOutline } from '../../formats/odcs/contract.js';
import { baseIdOf } from '../../formats/odcs/draft.js';
import type { OdcsNode } from '../../formats/odcs/loosen.js';
import { loadDocument } from '../../governance/catalogue.js';
import { type Column, type Contract, findFieldPath, type NotEnforced } from '../../model/contract/contract.js';
import { describeReference, type Reference, type Rule, repeats } from '../../model/contract/rules.js';
import { BadRequest } from '../../model/errors.js';
import { isUri } from '../../model/paths.js';
import { hasPlace, isStreaming } from '../../model/request/endpoints.js';
import type { ContractReference, Request, Source } from '../../model/request/request.js';
import { quote, valuesOf } from '../../model/text.js';
import { resolvePath } from '../context/context.js';
import {
  type ContractDocument,
  type Endpoint,
  type EndpointRole,
  loadContract,
  locate,
  type Resolver,
  sourceAt,
} from './locations.js';

export const referenceKey = (role: EndpointRole, { contract, object }: Reference): string =>
  JSON.stringify([role, contract, object]);

/** The key of `references` that is for one contract's object alone, where several objects may have its name. */
export const qualifiedName = (role: EndpointRole, { contract = '', object }: Reference): string =>
  `${role}:${contract}#${object}`;

export interface Origin extends ContractDocument {
  role: EndpointRole;
  endpoint: Endpoint;
}

/** A draft lies in a folder of its own, so the files that it names may be beside the contract that it came from. */
async function fileBeside({ catalogue }: Resolver, document: ParsedDocument, name: string): Promise<string> {
  const file = resolvePath(dirname(document.file), name);
  const id = baseIdOf(document.value as OdcsNode);
  const kin = id === undefined || existsSync(file) ? [] : await catalogue.versions('contract', id);
  return kin.map((entry) => resolvePath(dirname(entry.document.file), name)).find((each) => existsSync(each)) ?? file;
}

/** The contract that describes what a foreign key points to, as far as the rule tells. */
export async function findReferencedContract(
  resolver: Resolver,
  { document }: Origin,
  { contract, object = '' }: Reference,
): Promise<Partial<Source>> {
  if (contract === undefined) {
    if (findObject(accept(document, readOutline(document.value)), object) >= 0)
      return { contract: { file: document.file }, object };
    // The catalogue may have a contract of that id.
    const isListed = await loadDocument(resolver.catalogue, object, resolver.allowed).catch((error: unknown) => {
      if (!(error instanceof BadRequest)) throw error;
    });
    return isListed ? { contract: object } : {};
  }
  if (isUri(contract)) return {};
  const other: ContractReference = /\.(ya?ml|json)$/i.test(contract)
    ? { file: await fileBeside(resolver, document, contract) }
    : contract;
  return { contract: other, object };
}

type Found = { source?: Source; contract?: Contract } | string;

/** The dataset with its whole contract, or why its keys cannot be checked. The load's own rows have no source. */
export async function findReferenced(
  resolver: Resolver,
  { references }: Pick<Request, 'references'>,
  origin: Origin,
  reference: Reference,
): Promise<Found> {
  const { object = '' } = reference;
  const override = valuesOf(references);
  const withoutSource = (entry: false | 'self' | { off: string }): Found =>
    entry === 'self' ? { contract: origin.contract } : entry ? entry.off : 'the request turns it off';
  const asked = override(qualifiedName(origin.role, reference)) ?? override(object);
  if (asked !== undefined && (typeof asked !== 'object' || 'off' in asked)) return withoutSource(asked);
  const named = asked?.contract ? {} : await findReferencedContract(resolver, origin, reference);
  const isOwn = typeof named.contract === 'object' && named.contract.file === origin.document.file;
  const described = await loadContract(
    resolver,
    { options: {}, ...named, ...asked },
    isOwn ? origin.document : undefined,
  );
  const given = asked ?? override(described?.contract.object ?? '');
  if (given !== undefined && (typeof given !== 'object' || 'off' in given)) return withoutSource(given);
  // Objects of one contract are on one server, which takes the same credentials.
  const isBeside = described?.document.file === origin.document.file && !(given && hasPlace(given));
  const { server, options, format } = isBeside ? origin.endpoint : ({} as Partial<Endpoint>);
  const { user, password, url, driver } = (format ?? 'jdbc') === 'jdbc' ? (options ?? {}) : ({} as Source['options']);
  const shared = JSON.parse(JSON.stringify({ user, password, url, driver }));
  const endpoint: Source = { ...named, server, ...given, options: { ...shared, ...given?.options } };
  const located = await locate(resolver, 'source', endpoint, described);
  const source = sourceAt(endpoint, located);
  if (hasPlace(source) && !isStreaming(source)) return { source, contract: described?.contract };
  const cause = described
    ? `the contract of ${quote(object)} ${located.obstacle ?? 'is of a stream'}`
    : `no contract at hand describes ${quote(object)}`;
  return `${cause}. references.${object} in a request can say where it is`;
}

/** Finds what a contract's foreign keys point to, and lists those that cannot be checked. */
export async function linkReferences(
  resolver: Resolver,
  request: Request,
  origin: Origin,
): Promise<{ contract: Contract; referenced: Record<string, Referenced> }> {
  const { contract, role } = origin;
  const found = new Map<string, Found>();
  const referenced: Record<string, Referenced> = {};
  const notEnforced: NotEnforced[] = [];
  for (const { name, check } of contract.rules) {
    if (check.kind !== 'references') continue;
    const key = referenceKey(role, check);
    const other: Found =
      found.get(key) ??
      (check.object === undefined ? { contract } : await findReferenced(resolver, request, origin, check));
    found.set(key, other);
    const columns =
      typeof other === 'string'
        ? []
        : (other.contract?.columns ??
          check.keys.map((names): Column => ({ name: names.join('.'), required: true, sensitive: false })));
    const members = check.keys
      .flatMap((names) => [findFieldPath(columns, names)])
      .filter((member) => member && !repeats(member));
    if (members.length < check.keys.length) {
      notEnforced.push({
        rule: name,
        reason: typeof other === 'string' ? other : `no property has one value for ${describeReference(check)}`,
      });
    } else if (typeof other === 'object' && other.source) {
      const known = referenced[key]?.contract.columns ?? [];
      const added = columns.filter(
        ({ name }) => members.some((member) => member?.[0] === name) && !known.some((column) => column.name === name),
      );
      const keys = [...known, ...added.map((column) => ({ ...column, required: true }))];
      referenced[key] = {
        source: other.source,
        contract: { ...contract, columns: keys, primaryKey: [], rules: [], measures: [], notEnforced: [] },
      };
    }
  }
  const rules = contract.rules.flatMap((rule): Rule | [] => {
    const { name, check } = rule;
    if (notEnforced.some((each) => each.rule === name)) return [];
    const isOwn = check.kind === 'references' && !referenced[referenceKey(role, check)];
    return isOwn ? { ...rule, check: { kind: check.kind, keys: check.keys } } : rule;
  });
  return { contract: { ...contract, rules, notEnforced: [...contract.notEnforced, ...notEnforced] }, referenced };
}

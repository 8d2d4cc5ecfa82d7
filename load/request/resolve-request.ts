import { findTableFormat } from '../../engine/tables/table-format.js';
import { readTerms } from '../../formats/odcs/terms.js';
import { checkDowngrades, withOverrides } from '../../model/contract/overrides.js';
import { BadRequest, badRequest } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import { placeName } from '../../model/paths.js';
import { foldersOf, LATEST, safeVersion, writtenFolder } from '../../model/request/dataset-versions.js';
import { version as versionName } from '../../model/request/locators.js';
import { clashes } from '../../model/request/places.js';
import { type Kind, type Load, parseRequestKeys, type Request } from '../../model/request/request.js';
import { quote, valuesOf } from '../../model/text.js';
import { looseWorkspace, resolvePath, type Services } from '../context/context.js';
import type { Contracts } from '../context/journal.js';
import { addChecks, linkTables, readStoredChecks } from './checks.js';
import { linkReferences } from './foreign-keys.js';
import {
  type ContractDocument,
  type Endpoint,
  type EndpointRole,
  loadContract,
  locate,
  type ResolvedLocation,
  type Resolver,
  sourceAt,
} from './locations.js';
import { checkPorts, throughPort } from './product-ports.js';
import { withTableFormats } from './table-formats.js';

/** A request with its contracts read and its places found. */
export interface ResolvedRequest extends Omit<Contracts, 'hashes'> {
  request: Request;
  dataset: string;
  /** Of the contracts' documents. */
  texts: Partial<Record<EndpointRole, string>>;
}

export const resolverOf = (
  services: Services,
  request: Pick<Request, 'allowedStatuses' | 'variables' | 'root'>,
): Resolver => ({
  ...services,
  allowed: request.allowedStatuses,
  variable: (name) => valuesOf(request.variables)(name) ?? services.variable(name),
  resolve: (path) => resolvePath(request.root ?? services.root, path),
  storedChecks: (table) => readStoredChecks(services, table),
  findFormat: (table) => findTableFormat(looseWorkspace(services, '').spark, table),
});

async function locateEndpoint(
  resolver: Resolver,
  role: EndpointRole,
  endpoint: Endpoint,
): Promise<[ResolvedLocation, ContractDocument | undefined]> {
  const described = await loadContract(resolver, endpoint);
  const located = await locate(resolver, role, endpoint, described);
  if (located.obstacle)
    throw new BadRequest(
      `${role}: needs a path or table, since the contract ${quote(described?.contract.id ?? '')} ${located.obstacle}.`,
    );
  if (located.version !== undefined && !versionName.safeParse(located.version).success)
    throw new BadRequest(`${role}.version: ${quote(located.version)} must start with a letter or digit.`);
  return [located, described];
}

/** A version of files goes to a folder of its own, and has that folder's name. `latest` is a new one, which is named by the time. */
function versioned(
  target: Load['target'],
  { version, versioning }: ResolvedLocation,
  now: number,
): Pick<ResolvedRequest, 'targetVersion'> & { target: Load['target'] } {
  if (!has(target.format, 'files') || !versioning || !target.path) {
    if (has(target.format, 'versioned') && /^\d+$/.test(version ?? ''))
      throw new BadRequest(`target.version: a table numbers its versions itself, so ${version} cannot be chosen.`);
    return { target, targetVersion: version === LATEST ? undefined : version };
  }
  const targetVersion = safeVersion(!version || version === LATEST ? new Date(now).toISOString() : version);
  const folders = foldersOf(target.path, versioning);
  return { target: { ...target, path: folders.root, folder: writtenFolder(folders, targetVersion) }, targetVersion };
}

/** `now` is in milliseconds since 1970. */
export async function resolveRequest(
  resolver: Resolver,
  kind: Kind,
  given: Request,
  now: number,
): Promise<ResolvedRequest> {
  const asked = {
    ...given,
    source: await throughPort(resolver, 'source', given.source),
    ...(given.target && { target: await throughPort(resolver, 'target', given.target) }),
  } as Request;
  const [from, ofSource] = await locateEndpoint(resolver, 'source', asked.source);
  const [to, ofTarget] = asked.target ? await locateEndpoint(resolver, 'target', asked.target) : [];
  const { versioning, likelyFormat, rejects, ...plainSource } = sourceAt(asked.source, from);
  const { locator: _locator, server: _server, version: _version, ...kept } = asked.target ?? {};
  // What the servers and locators gave has to pass the same checks as what users write.
  const checked = parseRequestKeys(kind, {
    ...asked,
    source: plainSource,
    ...(to && { target: { ...kept, path: to.path, table: to.table, format: to.format, options: to.options } }),
  });
  if (checked.problems) throw badRequest(checked.problems, () => '');
  const written = to && checked.value.target && versioned(checked.value.target, to, now);
  const request = await withTableFormats(resolver, {
    ...checked.value,
    source: { ...checked.value.source, versioning, likelyFormat, rejects },
    ...(written && { target: written.target }),
  } as Request);
  if (clashes(request).length) throw badRequest(clashes(request), () => '');
  if (request.target?.mode === 'merge' && !ofTarget?.contract.primaryKey.length)
    throw new BadRequest(
      `target.mode: merge needs a primary key, and the contract "${ofTarget?.contract.id}" has none.`,
    );

  const source =
    ofSource && (await linkReferences(resolver, asked, { ...ofSource, role: 'source', endpoint: asked.source }));
  const target =
    ofTarget &&
    asked.target &&
    (await linkReferences(resolver, asked, { ...ofTarget, role: 'target', endpoint: asked.target }));
  const named = request.target ? ofTarget : ofSource;
  // Checks apply to what is written or, in a read, what is read.
  const ofRead = request.target ? source?.contract : await addChecks(resolver, request, source?.contract);
  const ofWrite = request.target && (await addChecks(resolver, request, target?.contract));
  checkDowngrades(request, [ofRead, ofWrite]);
  return {
    request,
    source: ofRead && withOverrides(ofRead, request, 'source'),
    target: ofWrite && withOverrides(ofWrite, request, 'target'),
    referenced: {
      ...source?.referenced,
      ...target?.referenced,
      ...(await linkTables(resolver, request, [ofRead, ofWrite])),
    },
    terms: named && readTerms(named.document.value, named.contract, resolver.variable),
    targetVersion: written?.targetVersion,
    sourceDataset: from.datasetId ?? ofSource?.contract.id,
    ports: await checkPorts(resolver, request.bump ?? 'minor', [
      ['source', request.source, source?.contract],
      ['target', request.target, target?.contract],
    ]),
    dataset: (to ?? from).datasetId ?? named?.contract.id ?? (placeName(request.target ?? request.source) || 'query'),
    texts: { source: ofSource?.document.text, target: ofTarget?.document.text },
  };
}

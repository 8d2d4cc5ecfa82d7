import { accept, type ParsedDocument } from '../../formats/document.js';
import { chooseObject, readContract, readOutline } from '../../formats/odcs/contract.js';
import { readServer, type Served } from '../../formats/odcs/servers.js';
import { loadDocument } from '../../governance/catalogue.js';
import { type Contract, contractName } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { type FormatWith, has } from '../../model/formats.js';
import type { TableLocation } from '../../model/paths.js';
import type { CheckTable } from '../../model/request/check-keys.js';
import { foldersOf, LATEST } from '../../model/request/dataset-versions.js';
import { hasPlace } from '../../model/request/endpoints.js';
import { applyLocators, type Location, namesPlace, overlaid } from '../../model/request/locators.js';
import type { Load, Source } from '../../model/request/request.js';
import type { Services } from '../context/context.js';

/** What binding a request to its contracts needs of a worker, or of the command. */
export interface Resolver extends Pick<Services, 'catalogue' | 'locators' | 'variable' | 'checkFunctions'> {
  /** Absent where there is no Spark. */
  storedChecks?(table: CheckTable): Promise<unknown[]>;
  /** Absent where there is no Spark. */
  findFormat?(table: TableLocation): Promise<FormatWith<'versioned'>>;
  /** The statuses beside `active`. */
  allowed?: readonly string[];
  /** Makes a path absolute that the contract in `file` gives. */
  resolve(path: string, role: EndpointRole, file: string): string;
}

export type EndpointRole = 'source' | 'target';
export type Endpoint = Source | Load['target'];

export interface ContractDocument {
  document: ParsedDocument;
  contract: Contract;
}

/** `atHand` is the contract's document, where the caller has it. */
export async function loadContract(
  { catalogue, variable, allowed }: Resolver,
  { contract, object }: Endpoint,
  atHand?: ParsedDocument,
): Promise<ContractDocument | undefined> {
  if (contract === undefined) return undefined;
  const document = atHand ?? (await loadDocument(catalogue, contract, allowed));
  return { document, contract: accept(document, readContract(document.value, { object, variables: variable })) };
}

/** A request that has a place of its own takes only hints from the server, and does without them if it has to. */
function served(
  resolver: Resolver,
  role: EndpointRole,
  endpoint: Endpoint,
  { document, contract }: ContractDocument,
  isNeeded: boolean,
): Served {
  const outline = accept(document, readOutline(document.value));
  const object = accept(document, chooseObject(outline, contract.object));
  const variables = isNeeded ? resolver.variable : () => '';
  const read = readServer(outline, { role, object, server: endpoint.server, options: endpoint.options, variables });
  return isNeeded || !read.problems ? accept(document, read) : {};
}

export interface ResolvedLocation extends Location {
  likelyFormat?: string;
  /** Why there is no place. */
  obstacle?: string;
}

/** The contract's server, then the request's own keys, then its locators. */
export async function locate(
  resolver: Resolver,
  role: EndpointRole,
  endpoint: Endpoint,
  described?: ContractDocument,
): Promise<ResolvedLocation> {
  const { path, table, format, options, version, locator } = endpoint;
  const isOwn = hasPlace(endpoint);
  const { place, obstacle, versioning } = described
    ? served(resolver, role, endpoint, described, !isOwn)
    : ({} as Served);
  const found = !isOwn &&
    place && { ...place, path: place.path && resolver.resolve(place.path, role, described?.document.file ?? '') };
  const start = { ...overlaid(found || { options: {} }, { path, table, format, options }), versioning };
  const chain = version === undefined ? locator : { use: 'version', version, base: locator };
  const about = { role, contract: described && contractName(described.contract) };
  const location = await applyLocators(start, chain, about, resolver.locators);
  // A path of the request's own is the data itself, unless a version is asked for.
  const folders = isOwn && location.version === undefined ? undefined : location.versioning;
  return {
    ...location,
    path: location.path && resolver.resolve(location.path, role, ''),
    versioning: location.path === undefined ? undefined : folders,
    version: location.version ?? (folders && location.path ? LATEST : undefined),
    likelyFormat: place?.format,
    obstacle: isOwn || place || (namesPlace(locator) && (location.path ?? location.table)) ? undefined : obstacle,
  };
}

/** A source that is read a piece at a time takes all versions as they come. */
export function sourceAt(
  source: Source,
  { path, table, format, options, version, versioning, likelyFormat }: ResolvedLocation,
): Source {
  const { locator: _locator, server: _server, version: _version, ...kept } = source;
  const located = { ...kept, path, table, format: format as Source['format'], options, likelyFormat };
  if (!source.incremental) return { ...located, version, versioning };
  if (version !== undefined && version !== LATEST)
    throw new BadRequest('source.version: cannot go with an incremental source or a stream.');
  const { root = path, filePattern } =
    path && versioning && !has(format, 'versioned') ? foldersOf(path, versioning) : {};
  return {
    ...located,
    path: root,
    options: { ...(filePattern && /^[^{/]*$/.test(filePattern) && { pathGlobFilter: filePattern }), ...options },
  };
}

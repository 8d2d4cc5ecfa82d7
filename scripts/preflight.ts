import { existsSync } from 'node:fs';
import { dirname, isAbsolute, resolve } from 'node:path';
import { resolvePath } from '../load/context/context.js';
import { loadContract, type Resolver } from '../load/request/locations.js';
import { type ResolvedRequest, resolveRequest } from '../load/request/resolve-request.js';
import type { NotEnforced } from '../model/contract/contract.js';
import { BadRequest } from '../model/errors.js';
import { isGlob, isUri } from '../model/paths.js';
import { BUILT_IN_LOCATORS, type LocatorRequest } from '../model/request/locators.js';
import type { Kind, Request } from '../model/request/request.js';
import { hasTemplate } from '../model/request/schedule.js';
import { valuesOf } from '../model/text.js';
import { configure } from '../workers/config.js';
import { namesDatabricks } from '../workers/databricks/workspace.js';
import { environment } from '../workers/environment.js';
import { loadLocalCode } from '../workers/extensions.js';

export const localVariable = (name: string): string | undefined =>
  valuesOf(process.env)(name) ?? valuesOf(configure().variables)(name);

const ancestors = (path: string): string[] =>
  dirname(path) === path ? [] : [dirname(path), ...ancestors(dirname(path))];

/** The working folder or, if the data is not there, the nearest folder above the contract that has it. */
function rootOf(path: string, contract: string): string {
  const { root } = configure();
  const fixed = path.replace(/[^/]*[*?[{].*/s, '');
  const has = (folder: string): boolean =>
    [fixed, fixed.replace(/\.\w+$/, '')].some((part) => existsSync(resolve(folder, part)));
  return [root, ...ancestors(resolve(contract))].find(has) ?? root;
}

const isCustom = (locator?: LocatorRequest): boolean =>
  locator !== undefined && (!BUILT_IN_LOCATORS.includes(locator.use) || isCustom(locator.base));

interface Preflight {
  /** With what only this machine knows: the variables that its contracts use, and where their paths start. */
  request: Request;
  resolved?: ResolvedRequest;
  /** A worker with another catalogue or other variables may not meet it. */
  problem?: Error;
}

/** Notes in the request the variables that its contracts use, and where their paths start. */
export const loadLocalResolver = async (
  request: Pick<Request, 'variables' | 'allowedStatuses' | 'root'>,
): Promise<Resolver> => ({
  catalogue: configure().catalogue,
  ...(await loadLocalCode()),
  allowed: request.allowedStatuses,
  variable(name) {
    const value = valuesOf(request.variables)(name) ?? localVariable(name);
    if (value !== undefined) request.variables = { ...request.variables, [name]: value };
    return value;
  },
  resolve(path, role, contract) {
    if (isUri(path) || isAbsolute(path)) return path;
    request.root ??= role === 'source' ? rootOf(path, contract) : configure().root;
    return resolvePath(request.root, path);
  },
});

/** Resolves a request as a worker would, as far as that takes neither a slot's time nor a worker's own locators. */
export async function preflight(kind: Kind, given: Request): Promise<Preflight> {
  const request = { ...given };
  const resolver = await loadLocalResolver(request);
  const endpoints = [given.source, given.target ?? []].flat();
  const known = endpoints.filter(({ contract = '' }) => !hasTemplate(JSON.stringify(contract)));
  try {
    if (known.length === endpoints.length && !known.some(({ locator }) => isCustom(locator)))
      return { request, resolved: await resolveRequest(resolver, kind, given, Date.now()) };
    for (const endpoint of known) await loadContract(resolver, endpoint);
    return { request };
  } catch (error) {
    return { request, problem: error as Error };
  }
}

export const notEnforcedBy = ({ source, target }: Pick<ResolvedRequest, 'source' | 'target'> = {}): NotEnforced[] =>
  [source, target].flatMap((contract) => contract?.notEnforced ?? []);

/** Finds the commonest mistakes before a private stack takes half a minute to start and find them. */
export function failEarly({ request, resolved, problem }: Preflight): void {
  if (problem) throw problem;
  if (request.review && !request.dryRun)
    throw new BadRequest(
      'review: needs a Temporal that outlasts the command. Start "weir dev", or set TEMPORAL_ADDRESS.',
    );
  const { path, versioning } = resolved?.request.source ?? {};
  const env = environment();
  const isRemote = env.SPARK_REMOTE || namesDatabricks(env);
  const isHere = path && !versioning && !isRemote && !isUri(path) && !isGlob(path) && !hasTemplate(path);
  // A load id that has landed needs its source no more.
  if (isHere && request.loadId === undefined && !existsSync(path))
    throw new BadRequest(`source.path: ${path} does not exist.`);
}

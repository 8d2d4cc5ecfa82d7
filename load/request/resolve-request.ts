import { nameOf } from '../../engine/tables/delta.js';
import { adapted, checkDowngrades } from '../../model/contract/overrides.js';
import { BadRequest, badRequest } from '../../model/errors.js';
import { foldersOf, LATEST, safeVersion, writtenFolder } from '../../model/request/dataset-versions.js';
import { version as versionName } from '../../model/request/locators.js';
import { FILE_TARGETS } from '../../model/request/options.js';
import { clashes } from '../../model/request/places.js';
import { checkRequest, type Kind, type Load, type Request } from '../../model/request/request.js';
import { quote, valuesOf } from '../../model/text.js';
import type { Contracts } from '../context/context.js';
import { resolvePath, type Services } from '../context/services.js';
import { linkTables, storedChecks, withChecks } from './checks.js';
import { linkReferences } from './foreign-keys.js';
import {
  type Binder,
  type Described,
  describe,
  type Endpoint,
  type Located,
  locate,
  type Role,
  sourceAt,
} from './locations.js';
import { checkPorts, throughPort } from './product-ports.js';

/** A request with its contracts read and its places found. */
export interface Bound extends Omit<Contracts, 'hashes'> {
  request: Request;
  dataset: string;
  /** Of the contracts' documents. */
  texts: Partial<Record<Role, string>>;
}

export const binderOf = (services: Services, request: Request): Binder => ({
  ...services,
  allowed: request.allowedStatuses,
  variable: (name) => valuesOf(request.variables)(name) ?? services.variable(name),
  resolve: (path) => resolvePath(request.root ?? services.root, path),
  storedChecks: (table) => storedChecks(services, table),
});

async function place(binder: Binder, role: Role, endpoint: Endpoint): Promise<[Located, Described | undefined]> {
  const described = await describe(binder, endpoint);
  const located = await locate(binder, role, endpoint, described);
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
  { version, versioning }: Located,
  now: number,
): Pick<Bound, 'targetVersion'> & { target: Load['target'] } {
  if (!(FILE_TARGETS as readonly string[]).includes(target.format) || !versioning || !target.path) {
    if (target.format === 'delta' && /^\d+$/.test(version ?? ''))
      throw new BadRequest(`target.version: Delta numbers its versions itself, so ${version} cannot be chosen.`);
    return { target, targetVersion: version === LATEST ? undefined : version };
  }
  const targetVersion = safeVersion(!version || version === LATEST ? new Date(now).toISOString() : version);
  const folders = foldersOf(target.path, versioning);
  return { target: { ...target, path: folders.root, folder: writtenFolder(folders, targetVersion) }, targetVersion };
}

/** `now` is in milliseconds since 1970. */
export async function bind(binder: Binder, kind: Kind, given: Request, now: number): Promise<Bound> {
  const asked = {
    ...given,
    source: await throughPort(binder, 'source', given.source),
    ...(given.target && { target: await throughPort(binder, 'target', given.target) }),
  } as Request;
  const [from, ofSource] = await place(binder, 'source', asked.source);
  const [to, ofTarget] = asked.target ? await place(binder, 'target', asked.target) : [];
  const { versioning, likelyFormat, rejects, ...plainSource } = sourceAt(asked.source, from);
  const { locator: _locator, server: _server, version: _version, ...kept } = asked.target ?? {};
  // What the servers and locators gave has to pass the same checks as what users write.
  const checked = checkRequest(kind, {
    ...asked,
    source: plainSource,
    ...(to && { target: { ...kept, path: to.path, table: to.table, format: to.format, options: to.options } }),
  });
  if (checked.problems) throw badRequest(checked.problems, () => '');
  const written = to && checked.value.target && versioned(checked.value.target, to, now);
  const request = {
    ...checked.value,
    source: { ...checked.value.source, versioning, likelyFormat, rejects },
    ...(written && { target: written.target }),
  } as Request;
  if (clashes(request).length) throw badRequest(clashes(request), () => '');
  if (request.target?.mode === 'merge' && !ofTarget?.contract.primaryKey.length)
    throw new BadRequest(
      `target.mode: merge needs a primary key, and the contract "${ofTarget?.contract.id}" has none.`,
    );

  const source =
    ofSource && (await linkReferences(binder, asked, { ...ofSource, role: 'source', endpoint: asked.source }));
  const target =
    ofTarget &&
    asked.target &&
    (await linkReferences(binder, asked, { ...ofTarget, role: 'target', endpoint: asked.target }));
  const named = request.target ? ofTarget : ofSource;
  // Checks judge what is written or, in a read, what is read.
  const ofRead = request.target ? source?.contract : await withChecks(binder, request, source?.contract);
  const ofWrite = request.target && (await withChecks(binder, request, target?.contract));
  checkDowngrades(request, [ofRead, ofWrite]);
  return {
    request,
    source: ofRead && adapted(ofRead, request, 'source'),
    target: ofWrite && adapted(ofWrite, request, 'target'),
    referenced: {
      ...source?.referenced,
      ...target?.referenced,
      ...(await linkTables(binder, request, [ofRead, ofWrite])),
    },
    targetVersion: written?.targetVersion,
    sourceDataset: from.datasetId ?? ofSource?.contract.id,
    ports: await checkPorts(binder, request.bump ?? 'minor', [
      ['source', request.source, source?.contract],
      ['target', request.target, target?.contract],
    ]),
    dataset: (to ?? from).datasetId ?? named?.contract.id ?? (nameOf(request.target ?? request.source) || 'query'),
    texts: { source: ofSource?.document.text, target: ofTarget?.document.text },
  };
}

import { accept } from '../formats/document.js';
import { chooseObject, namesOfObject, readOutline } from '../formats/odcs/contract.js';
import { findReferenced, findReferencedContract, type Origin, qualifiedName } from '../load/request/foreign-keys.js';
import { type ContractDocument, type EndpointRole, loadContract, type Resolver } from '../load/request/locations.js';
import type { Reference } from '../model/contract/rules.js';
import { parseReference } from '../model/contract/versions.js';
import { BadRequest } from '../model/errors.js';
import type { Source } from '../model/request/request.js';
import { valuesOf } from '../model/text.js';
import type { Asset } from './model/asset.js';
import type { Key } from './model/graph.js';
import { type Candidate, chooseParent, type OtherSide } from './model/parents.js';
import type { Pipeline } from './model/pipeline.js';

/** Planning tells what is wrong with an asset, and only with one that is selected. */
function unlessBad(error: unknown): undefined {
  if (!(error instanceof BadRequest)) throw error;
}

async function loadOrigin(resolver: Resolver, asset: Asset, role: EndpointRole): Promise<Origin | undefined> {
  const { source, target, contract, object } = asset;
  const endpoint = role === 'source' ? source : ({ options: {}, ...target, contract, object } as Source);
  const described = endpoint && (await loadContract(resolver, endpoint).catch(unlessBad));
  return described && { ...described, role, endpoint };
}

function objectNames({ document, contract }: ContractDocument): string[] {
  const outline = accept(document, readOutline(document.value));
  const object = outline.schema?.[accept(document, chooseObject(outline, contract.object))];
  return object ? namesOfObject(object) : [];
}

function candidateOf({ name, kind, sql }: Asset, origins: Origin[]): Candidate {
  const origin = origins.find(({ role }) => role === 'target' || !sql);
  if (!origin) return { name, kind };
  const { contract, document, role } = origin;
  const about = { id: contract.id, file: document.file, objectNames: objectNames(origin), isOwn: role === 'target' };
  return { name, kind, contract: about };
}

async function findOtherSide(
  resolver: Resolver,
  child: string,
  origin: Origin,
  reference: Reference,
): Promise<OtherSide> {
  const { contract, object = '' } = reference;
  const named = await findReferencedContract(resolver, origin, reference);
  const described = await loadContract(resolver, { options: {}, ...named }).catch(unlessBad);
  const found = described && (await findReferenced(resolver, {}, origin, reference).catch(unlessBad));
  return {
    child,
    object,
    // An asset may have a file of an id that the catalogue lacks.
    contract: described
      ? { id: described.contract.id, file: described.document.file, object: objectNames(described)[0] ?? object }
      : contract === undefined
        ? undefined
        : { id: parseReference(contract).id, object },
    isQualified: contract !== undefined,
    isPlaced: typeof found === 'object',
  };
}

async function findKeysOf(resolver: Resolver, asset: Asset, origin: Origin, all: Candidate[]): Promise<Key[]> {
  const { role, contract } = origin;
  const references = contract.rules.flatMap(({ check }) =>
    check.kind === 'references' && check.object !== undefined ? check : [],
  );
  const given = valuesOf(asset.references);
  // The rows of a source are not those of the asset, and where its server has the other side, that is what it means.
  const candidates = all.filter(({ name }) => role === 'target' || name !== asset.name);
  const keys: Key[] = [];
  for (const [name, reference] of new Map(references.map((each) => [qualifiedName(role, each), each]))) {
    const wanted = await findOtherSide(resolver, asset.name, origin, reference);
    const own = given(wanted.object) ?? given(wanted.contract?.object ?? '');
    const picked = typeof own === 'object' && 'asset' in own ? { parent: own.asset } : undefined;
    const isLeft = own !== undefined || (role === 'source' && wanted.isPlaced);
    const chosen = isLeft ? picked : chooseParent(wanted, candidates);
    const columns = references.flatMap((each) =>
      qualifiedName(role, each) === name && !wanted.contract?.file ? each.keys.map((names) => names.join('.')) : [],
    );
    if (chosen) keys.push({ name, columns, ...chosen });
  }
  return keys;
}

/** By the asset's name: those of its foreign keys that point to assets. */
export async function findForeignKeys(resolver: Resolver, { assets }: Pipeline): Promise<Map<string, Key[]>> {
  const origins = new Map<Asset, Origin[]>();
  for (const asset of assets) {
    const both = [await loadOrigin(resolver, asset, 'target'), await loadOrigin(resolver, asset, 'source')];
    origins.set(
      asset,
      both.filter((origin) => origin !== undefined),
    );
  }
  const candidates = [...origins].map(([asset, own]) => candidateOf(asset, own));
  const keys = new Map<string, Key[]>();
  for (const [asset, own] of origins) {
    const found = await Promise.all(own.map((origin) => findKeysOf(resolver, asset, origin, candidates)));
    keys.set(asset.name, found.flat());
  }
  return keys;
}

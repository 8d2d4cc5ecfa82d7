import { readTarget } from '../engine/targets/check-target.js';
import { named } from '../model/contract/contract.js';
import { has } from '../model/formats.js';
import type { Load, Source } from '../model/request/request.js';
import { isPublished } from '../model/result/result.js';
import { quote } from '../model/text.js';
import type { Vertex } from './model/graph.js';
import type { AssetPlan } from './plan.js';
import { findLandedResult } from './resume.js';
import type { OpenPlan, StoredAsset } from './stored-plan.js';

/** The `references` by which an asset's load finds the assets that its foreign keys point to. */

type References = NonNullable<Load['references']>;

/** No version is pinned: keys have to hold against the table as it is, also when rejects are reprocessed later. */
function publishedBy({ name, sql, load, located, contracts }: AssetPlan): References[string] {
  const { path, table, format, options } = located.valid;
  if (format === 'kafka' || format === 'memory') return { off: `${quote(name)} is stored as ${format}` };
  const role = load.target.contract || sql ? 'target' : 'source';
  const { contract, object } = contracts[role]?.columns.length ? load[role] : ({} as Partial<Source>);
  return { path, table, format, options: has(format, 'versioned') ? {} : options, contract, object };
}

/** `planned` has the parents, except those that have problems of their own. */
export function planReferences({ asset, keys }: Vertex, planned: Map<string, AssetPlan>): References | undefined {
  const own = Object.entries(asset.references ?? {}).filter(
    ([, each]) => !(typeof each === 'object' && 'asset' in each),
  );
  const linked = keys.map(({ name, parent = '', off }) => {
    const from = planned.get(parent);
    return [name, off ? { off } : parent === asset.name ? 'self' : from ? publishedBy(from) : false];
  });
  return asset.references || linked.length ? Object.fromEntries([...own, ...linked]) : undefined;
}

/** The same once the parents have landed. `lacking` is one that has had no rows yet, and so has no table. */
export async function openReferences(
  context: OpenPlan,
  { keys = [], load }: StoredAsset,
): Promise<{ references?: References; lacking?: string }> {
  const references = load.references && { ...load.references };
  for (const { name, parent, columns } of keys) {
    const source = references?.[name];
    if (!references || !parent || typeof source !== 'object' || 'off' in source) continue;
    const from = context.asset(parent);
    const written = (await findLandedResult(context.db, from))?.outputs.find(isPublished);
    if (!written && !(await readTarget(context.workspace, from.located.valid))) return { lacking: parent };
    const fields = source.contract ? undefined : from.analysis?.valid;
    const absent = fields && columns.find((column) => !named(fields, column));
    // A version of files is named by the time of its load.
    references[name] = absent
      ? { off: `${quote(parent)} has no column ${quote(absent)}` }
      : { ...source, path: source.path && (written?.path ?? source.path) };
  }
  return { references };
}

import { columnKey } from '../../model/contract/contract.js';
import type { Checked, Problem } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import { quote } from '../../model/text.js';
import type { Asset, Declaration } from './asset.js';
import type { Parent } from './parents.js';
import type { Pipeline } from './pipeline.js';

export interface Edge {
  /** As the consumer's SQL names it. */
  name: string;
  producer: string;
  isRejects: boolean;
  needs: Declaration | null;
}

/** The foreign keys of an asset into one object. */
export type Key = Parent & {
  /** Its key under the load's `references`. */
  name: string;
  /** Those that the parent has to have, where no contract tells. */
  columns: string[];
};

export interface Vertex {
  asset: Asset;
  /** Its place in the request. */
  at: number;
  edges: Edge[];
  keys: Key[];
}

export const rejectsOf = (name: string): string => `${name}_reject`;

/** The assets that only the foreign keys of this one need. */
export const parentsOf = (name: string, { edges, keys }: Pick<Vertex, 'edges' | 'keys'>): string[] =>
  [...new Set(keys.flatMap(({ parent }) => parent ?? []))].filter(
    (parent) => parent !== name && !edges.some(({ producer }) => producer === parent),
  );

const needsOf = (vertex: Vertex): string[] => [
  ...vertex.edges.map(({ producer }) => producer),
  ...parentsOf(vertex.asset.name, vertex),
];

/** The assets from one to another that it needs. */
function findTrail(all: Map<string, Vertex>, from: string, to: string, seen = new Set<string>()): string[] | undefined {
  if (from === to) return [to];
  const vertex = seen.has(from) ? undefined : all.get(from);
  seen.add(from);
  for (const next of vertex ? needsOf(vertex) : []) {
    const trail = findTrail(all, next, to, seen);
    if (trail) return [from, ...trail];
  }
  return undefined;
}

/** A key that would close a cycle is not enforced. The last asset goes first, so that the order as written stands. */
function addKeys(all: Map<string, Vertex>, keys: Map<string, Key[]>): void {
  for (const [name, vertex] of [...all].reverse())
    vertex.keys = (keys.get(name) ?? []).map((key) => {
      const trail = key.parent && key.parent !== name ? findTrail(all, key.parent, name) : undefined;
      return trail
        ? { ...key, parent: undefined, off: `it would close a cycle: ${[name, ...trail].join(' needs ')}` }
        : key;
    });
}

function verticesOf({ assets }: Pipeline, problems: Problem[]): Vertex[] {
  const outputs = new Map(assets.map(({ name }) => [columnKey(rejectsOf(name)), { producer: name, isRejects: true }]));
  for (const [at, { name }] of assets.entries()) {
    const taken = outputs.get(columnKey(name));
    const message = taken?.isRejects
      ? `is the name of the rejects of ${quote(taken.producer)}`
      : 'is taken by an earlier asset';
    if (taken) problems.push({ path: ['assets', at, 'name'], message });
    outputs.set(columnKey(name), { producer: name, isRejects: false });
  }
  const known = assets.map(({ name }) => name);
  for (const [at, { references = {} }] of assets.entries())
    for (const [object, given] of Object.entries(references))
      if (typeof given === 'object' && 'asset' in given && !known.includes(given.asset))
        problems.push({
          path: ['assets', at, 'references', object],
          message: `there is no asset ${quote(given.asset)}${suggest(given.asset, known)}`,
        });
  return assets.map((asset, at) => ({
    asset,
    at,
    keys: [],
    edges: Object.entries(asset.inputs).flatMap(([name, needs]) => {
      const output = outputs.get(columnKey(name));
      if (!output)
        problems.push({
          path: ['assets', at, 'inputs'],
          message: `there is no asset ${quote(name)}${suggest(name, known)}`,
        });
      return output ? { ...output, name, needs } : [];
    }),
  }));
}

/** The selected assets and all that they need, each after its inputs and the parents of its `keys`. */
export function sortAssets(pipeline: Pipeline, keys: Map<string, Key[]>): Checked<Vertex[]> {
  const problems: Problem[] = [];
  const all = new Map(verticesOf(pipeline, problems).map((vertex) => [vertex.asset.name, vertex]));
  addKeys(all, keys);
  const named = { select: pipeline.select ?? [], rows: Object.keys(pipeline.rows ?? {}) };
  for (const [key, names] of Object.entries(named))
    for (const name of names.filter((name) => !all.has(name)))
      problems.push({ path: [key], message: `there is no asset ${quote(name)}${suggest(name, [...all.keys()])}` });
  for (const vertex of named.rows.flatMap((name) => all.get(name) ?? [])) if (!vertex.asset.source) vertex.edges = [];

  const done = new Set<Vertex>();
  function visit(name: string, trail: string[]): void {
    const vertex = all.get(name);
    if (!vertex || done.has(vertex)) return;
    if (trail.includes(name)) {
      const cycle = [...trail.slice(trail.indexOf(name)), name].join(' needs ');
      problems.push({ path: ['assets', vertex.at, 'inputs'], message: `there is a cycle: ${cycle}` });
      return;
    }
    for (const needed of needsOf(vertex)) visit(needed, [...trail, name]);
    done.add(vertex);
  }
  for (const name of pipeline.select ?? all.keys()) visit(name, []);
  return problems.length ? { problems } : { value: [...done] };
}

export function asMermaid(vertices: Vertex[]): string {
  const ids = new Map(vertices.map(({ asset }, at) => [asset.name, `a${at}`]));
  const nodes = vertices.map(({ asset: { name, kind } }) =>
    kind === 'view' ? `${ids.get(name)}(["${name}"])` : `${ids.get(name)}[("${name}")]`,
  );
  const arrows = vertices.flatMap(({ asset, edges }) =>
    edges.map(
      ({ producer, isRejects }) =>
        `${ids.get(producer)} ${isRejects ? '-. rejects .->' : '-->'} ${ids.get(asset.name)}`,
    ),
  );
  const keys = vertices.flatMap(({ asset: { name }, ...needs }) =>
    parentsOf(name, needs).map((parent) => `${ids.get(parent)} -. key .-> ${ids.get(name)}`),
  );
  return ['flowchart LR', ...nodes, ...arrows, ...keys].join('\n  ');
}

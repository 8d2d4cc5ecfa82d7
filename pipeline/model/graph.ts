import { columnKey } from '../../model/contract/contract.js';
import type { Checked, Problem } from '../../model/errors.js';
import { suggest } from '../../model/parse-input.js';
import { quote } from '../../model/text.js';
import type { Asset, Declaration, Pipeline } from './pipeline.js';

export interface Edge {
  /** As the consumer's SQL names it. */
  name: string;
  producer: string;
  isRejects: boolean;
  needs: Declaration | null;
}

export interface Vertex {
  asset: Asset;
  /** Its place in the request. */
  at: number;
  edges: Edge[];
}

export const rejectsOf = (name: string): string => `${name}_reject`;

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
  return assets.map((asset, at) => ({
    asset,
    at,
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

/** The selected assets and all that they need, each after its inputs. */
export function sortAssets(pipeline: Pipeline): Checked<Vertex[]> {
  const problems: Problem[] = [];
  const all = new Map(verticesOf(pipeline, problems).map((vertex) => [vertex.asset.name, vertex]));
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
    for (const { producer } of vertex.edges) visit(producer, [...trail, name]);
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
  return ['flowchart LR', ...nodes, ...arrows].join('\n  ');
}

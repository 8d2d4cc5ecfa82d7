import { compareFields, type Declared, type SchemaProblem } from '../../model/contract/schemas.js';
import type { Problem } from '../../model/errors.js';
import { quote } from '../../model/text.js';
import type { Edge } from './graph.js';
import type { EdgeProblem, Pipeline } from './pipeline.js';

/** An asset with its declarations read. */
export interface AssetDeclarations {
  name: string;
  at: number;
  output?: Declared[];
  edges: (Edge & { fields?: Declared[] })[];
}

export interface EdgeVerdict {
  errors: EdgeProblem[];
  warnings: EdgeProblem[];
}

export const onEdge =
  (producer: string, consumer?: string) =>
  (problem: SchemaProblem): EdgeProblem => ({
    producer,
    consumer,
    ...problem,
    message: `${consumer ? `from ${quote(producer)} to ${quote(consumer)}` : `in the output of ${quote(producer)}`}: ${problem.message}`,
  });

/** Compares the declarations of all assets with each other. Rejects have Weir's own columns, and declare none. */
export function checkEdges(
  assets: AssetDeclarations[],
  { enabled, strict, failOnWarning }: Pipeline['schemaValidation'],
): EdgeVerdict {
  const errors: EdgeProblem[] = [];
  const warnings: EdgeProblem[] = [];
  const outputs = new Map(assets.map(({ name, output }) => [name, output]));
  const producers = new Set(assets.flatMap(({ edges }) => edges.map(({ producer }) => producer)));
  for (const { name: consumer, output, edges } of enabled ? assets : []) {
    if (strict && !output && !edges.length && !producers.has(consumer))
      errors.push(onEdge(consumer)({ kind: 'missing-contract', message: 'strict needs a declaration' }));
    for (const { name, producer, isRejects, fields } of edges) {
      const given = isRejects ? fields : outputs.get(producer);
      const located = onEdge(name, consumer);
      const silent = [
        ...(given || isRejects ? [] : [`${quote(name)} declares no output`]),
        ...(fields ? [] : [`${quote(consumer)} does not say what it needs`]),
      ];
      const message = silent.join(', and ');
      if (given && fields) {
        const compared = compareFields(given, fields);
        errors.push(...compared.errors.map(located));
        warnings.push(...compared.warnings.map(located));
      } else if (strict) errors.push(located({ kind: 'missing-contract', message }));
      else if (given || fields) warnings.push(located({ kind: 'partial-contract', message }));
    }
  }
  return failOnWarning ? { errors: [...errors, ...warnings], warnings: [] } : { errors, warnings };
}

/** At the declaration that it concerns. */
export function asProblem(assets: AssetDeclarations[], { producer, consumer, message }: EdgeProblem): Problem {
  const at = assets.find(({ name }) => name === (consumer ?? producer))?.at ?? 0;
  return { path: ['assets', at, consumer ? 'inputs' : 'output'], message };
}

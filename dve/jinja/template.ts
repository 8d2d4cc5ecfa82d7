import { renderNodes, type Scope } from './evaluate.js';
import { type Node, parseTemplate, variableNames } from './syntax.js';
import { fromJson, MOST, type Value } from './values.js';

/**
 * Jinja2 with Python's values. The engines for JavaScript print values in their own way, or let a template reach the
 * host, so only the parser is borrowed.
 */

type Parameters = Readonly<Record<string, unknown>>;

const scopeOf = (variables: Map<string, Value>): Scope => ({ variables, budget: { steps: MOST } });
const valuesOf = (parameters: Parameters): Map<string, Value> => fromJson(parameters) as Map<string, Value>;

export const fill = (text: string, parameters: Parameters): string =>
  text.includes('{') ? renderNodes(parseTemplate(text), scopeOf(valuesOf(parameters))) : text;

export interface RowTemplate {
  /** Those that it reads. */
  columns: string[];
  /** A row for which the template fails gets its bare text, since a message must not be lost. */
  fill(row: ReadonlyMap<string, Value>): string;
}

/** What the parameters give is a template over the row in turn. A row's own values never are. */
export function overRow(text: string, parameters: Parameters, columns: readonly string[]): RowTemplate {
  const fixed = valuesOf(parameters);
  const open = new Set(columns.filter((name) => !fixed.has(name)));
  const scope = scopeOf(fixed);
  const nodes: Node[] = [];
  let filled = '';
  for (const node of parseTemplate(text)) {
    if (node.type === 'Set' || variableNames(node).some((name) => open.has(name))) {
      if (node.type === 'Set') for (const name of variableNames(node.assignee)) open.add(name);
      nodes.push(...parseTemplate(`${filled}{##}`), node);
      filled = '';
    } else filled += renderNodes([node], scope);
  }
  nodes.push(...parseTemplate(filled));
  const names = [...new Set(nodes.flatMap(variableNames))];
  return {
    columns: names.filter((name) => columns.includes(name)),
    fill(row) {
      const variables = new Map<string, Value>();
      for (const name of names) {
        const value = (fixed.has(name) ? fixed : row).get(name);
        if (value !== undefined) variables.set(name, value);
      }
      try {
        return renderNodes(nodes, scopeOf(variables));
      } catch {
        return text;
      }
    },
  };
}

import { parse, tokenize } from '@huggingface/jinja';
import { messageOf } from '../../model/text.js';
import { FILTERS, FUNCTIONS, METHODS, TESTS } from './builtins.js';
import { TemplateError } from './values.js';

interface Identifier {
  type: 'Identifier';
  value: string;
}

export interface Call {
  type: 'CallExpression';
  callee: Node;
  args: Node[];
}

/** The part of the parser's tree that Weir runs. */
export type Node =
  | Identifier
  | Call
  | { type: 'StringLiteral' | 'Comment'; value: string }
  | { type: 'IntegerLiteral' | 'FloatLiteral'; value: number }
  | { type: 'ArrayLiteral' | 'TupleLiteral'; value: Node[] }
  | { type: 'ObjectLiteral'; value: Map<Node, Node> }
  | { type: 'If'; test: Node; body: Node[]; alternate: Node[] }
  | { type: 'For'; loopvar: Node; iterable: Node; body: Node[]; defaultBlock: Node[] }
  | { type: 'Set'; assignee: Node; value: Node | null; body: Node[] }
  | { type: 'MemberExpression'; object: Node; property: Node; computed: boolean }
  | { type: 'SliceExpression'; start?: Node; stop?: Node; step?: Node }
  | { type: 'BinaryExpression'; operator: { value: string }; left: Node; right: Node }
  | { type: 'UnaryExpression'; operator: { value: string }; argument: Node }
  | { type: 'FilterExpression'; operand: Node; filter: Identifier | Call }
  | { type: 'TestExpression'; operand: Node; negate: boolean; test: Identifier }
  | { type: 'SelectExpression'; lhs: Node; test: Node }
  | { type: 'Ternary'; condition: Node; trueExpr: Node; falseExpr: Node }
  | { type: 'KeywordArgumentExpression'; key: Identifier; value: Node };

export const nameOf = (node: Node): string =>
  node.type === 'CallExpression' ? nameOf(node.callee) : node.type === 'Identifier' ? node.value : '';

function childrenOf(value: unknown): Node[] {
  if (value instanceof Map || Array.isArray(value)) return [...value].flatMap(childrenOf);
  return typeof value === 'object' && value !== null && 'type' in value ? [value as Node] : [];
}

/** The names of the variables that a node reads. It throws for what no values could make work. */
export function variableNames(node: Node): string[] {
  const known = (noun: string, name: string, all: ReadonlyMap<string, unknown>): void => {
    if (!all.has(name)) throw new TemplateError(`there is no ${noun} "${name}"`);
  };
  const within = (...parts: unknown[]): string[] => childrenOf(parts).flatMap(variableNames);
  switch (node.type) {
    case 'Identifier':
      return [node.value];
    case 'FilterExpression':
      known('filter', nameOf(node.filter), FILTERS);
      return within(node.operand, 'args' in node.filter && node.filter.args);
    case 'TestExpression':
      known('test', node.test.value, TESTS);
      return within(node.operand);
    case 'CallExpression':
      if (node.callee.type === 'MemberExpression') known('method', nameOf(node.callee.property), METHODS);
      else known('function', nameOf(node.callee), FUNCTIONS);
      return within(node.callee.type === 'MemberExpression' && node.callee.object, node.args);
    case 'MemberExpression':
      return within(node.object, node.computed && node.property);
    case 'KeywordArgumentExpression':
      return within(node.value);
    default:
      if (/^(Macro|CallStatement|FilterStatement|Break|Continue|\w*SpreadExpression)$/.test(node.type))
        throw new TemplateError('only the statements if, for, set and raw are supported');
      return within(Object.values(node).filter((part) => !('operator' in node) || part !== node.operator));
  }
}

export function parseTemplate(text: string): Node[] {
  const quoted = text.replace(
    /\{%-?\s*raw\s*-?%\}(.*?)\{%-?\s*endraw\s*-?%\}/gs,
    (_, body: string) => `{{'${body.replace(/[\\']/g, '\\$&')}'}}`,
  );
  let nodes: Node[];
  try {
    nodes = parse(tokenize(quoted)).body as Node[];
  } catch (error) {
    throw new TemplateError(error instanceof TypeError ? 'it ends too early' : messageOf(error));
  }
  nodes.forEach(variableNames);
  return nodes;
}

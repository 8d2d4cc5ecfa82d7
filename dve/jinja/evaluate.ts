import { type Builtin, dayOf, FILTERS, FUNCTIONS, METHODS, TESTS } from './builtins.js';
import { type Node, nameOf } from './syntax.js';
import {
  bounded,
  compare,
  equal,
  is,
  isTrue,
  iterate,
  missing,
  numberOf,
  repr,
  str,
  TemplateError,
  type Value,
} from './values.js';

/** A template sees these values and the builtins, and never an object of the host. */
export interface Scope {
  variables: Map<string, Value>;
  /** Shared by nested scopes, so that nested loops end too. */
  budget: { steps: number };
}

const CONSTANTS = new Map<string, Value>(
  Object.entries({ true: true, True: true, false: false, False: false, none: null, None: null }),
);

const contains = (item: Value, within: Value): boolean =>
  typeof within === 'string' ? within.includes(str(item)) : iterate(within).some((each) => equal(each, item));

const COMPARISONS = new Map<string, (a: Value, b: Value) => boolean>([
  ['==', equal],
  ['!=', (a, b) => !equal(a, b)],
  ['<', (a, b) => compare(a, b) < 0],
  ['<=', (a, b) => compare(a, b) <= 0],
  ['>', (a, b) => compare(a, b) > 0],
  ['>=', (a, b) => compare(a, b) >= 0],
  ['in', contains],
  ['not in', (a, b) => !contains(a, b)],
]);

function arithmetic(operator: string, left: Value, right: Value): Value {
  if (operator === '~' || (operator === '+' && typeof left === 'string' && typeof right === 'string')) {
    bounded(str(left).length + str(right).length);
    return str(left) + str(right);
  }
  if (operator === '+' && Array.isArray(left) && Array.isArray(right)) {
    bounded(left.length + right.length);
    return [...left, ...right];
  }
  if (typeof left === 'string' && operator === '*')
    return left.repeat(bounded(left.length * numberOf(right)) / (left.length || 1));
  if (typeof left === 'string' && operator === '%')
    return (FILTERS.get('format') as Builtin)(left, (at) => (Array.isArray(right) ? right[at] : right));
  const a = numberOf(left);
  const b = numberOf(right);
  if (b === 0 && /[/%]/.test(operator)) throw new TemplateError('it divides by zero');
  const floor = Math.floor(a / b);
  const result = { '+': a + b, '-': a - b, '*': a * b, '/': a / b, '//': floor, '%': a - b * floor, '**': a ** b }[
    operator
  ];
  const isWhole = typeof left === 'bigint' && typeof right === 'bigint' && operator !== '/' && Number.isInteger(result);
  return isWhole ? BigInt(result ?? 0) : (result ?? null);
}

function memberOf(object: Value, key: Value): Value {
  if (is(object, 'undefined')) throw new TemplateError(`"${object.text}" is not defined`);
  const unit = (['year', 'month', 'day', 'hour', 'minute', 'second'] as const).find((name) => name === key);
  if (unit && is(object, 'date', 'datetime')) return BigInt(dayOf(object)[unit]);
  const isItem = typeof key === 'bigint' && (typeof object === 'string' || Array.isArray(object));
  const found = object instanceof Map ? object.get(str(key)) : isItem ? iterate(object).at(Number(key)) : undefined;
  return found === undefined ? missing(str(key)) : found;
}

function call(builtin: Builtin | undefined, self: Value, args: Node[], scope: Scope): Value {
  const named = new Map<string | number | undefined, Value>(
    args.map((arg, at) =>
      arg.type === 'KeywordArgumentExpression'
        ? [arg.key.value, evaluate(arg.value, scope)]
        : [at, evaluate(arg, scope)],
    ),
  );
  return (builtin as Builtin)(self, (at, name) => named.get(named.has(at) ? at : name));
}

function assign(target: Node, value: Value, variables: Scope['variables']): void {
  if (target.type === 'Identifier') variables.set(target.value, value);
  else if (target.type !== 'TupleLiteral') throw new TemplateError('only a name can be set');
  else for (const [at, part] of target.value.entries()) assign(part, iterate(value)[at] ?? null, variables);
}

function loop({ loopvar, iterable, body, defaultBlock }: Extract<Node, { type: 'For' }>, scope: Scope): string {
  const inner = { ...scope, variables: new Map(scope.variables) };
  const [all, test] = iterable.type === 'SelectExpression' ? [iterable.lhs, iterable.test] : [iterable];
  const items = iterate(evaluate(all, scope)).filter((item) => {
    assign(loopvar, item, inner.variables);
    return !test || isTrue(evaluate(test, inner));
  });
  if (items.length === 0) return renderNodes(defaultBlock, scope);
  return items.reduce((text: string, item, at) => {
    const index0 = BigInt(at);
    const length = BigInt(items.length);
    const state = { index0, index: index0 + 1n, length, first: at === 0, last: index0 + 1n === length };
    assign(loopvar, item, inner.variables.set('loop', new Map(Object.entries(state))));
    bounded(text.length);
    return text + renderNodes(body, inner);
  }, '');
}

function evaluate(node: Node, scope: Scope): Value {
  if (scope.budget.steps-- < 0) throw new TemplateError('it takes too many steps');
  const value = (part: Node): Value => evaluate(part, scope);
  switch (node.type) {
    case 'StringLiteral':
    case 'FloatLiteral':
      return node.value;
    case 'IntegerLiteral':
      return BigInt(node.value);
    case 'Identifier': {
      const found = (CONSTANTS.has(node.value) ? CONSTANTS : scope.variables).get(node.value);
      return found === undefined ? missing(node.value) : found;
    }
    case 'ArrayLiteral':
    case 'TupleLiteral':
      return node.value.map(value);
    case 'ObjectLiteral':
      return new Map([...node.value].map(([key, item]) => [str(value(key)), value(item)]));
    case 'If':
      return renderNodes(isTrue(value(node.test)) ? node.body : node.alternate, scope);
    case 'For':
      return loop(node, scope);
    case 'Set':
      assign(node.assignee, node.value ? value(node.value) : renderNodes(node.body, scope), scope.variables);
      return '';
    case 'Ternary':
      return value(isTrue(value(node.condition)) ? node.trueExpr : node.falseExpr);
    case 'SelectExpression':
      return isTrue(value(node.test)) ? value(node.lhs) : '';
    case 'UnaryExpression':
      return node.operator.value === 'not'
        ? !isTrue(value(node.argument))
        : arithmetic(node.operator.value, 0n, value(node.argument));
    case 'BinaryExpression': {
      const operator = node.operator.value;
      const left = value(node.left);
      if (operator === 'or' || operator === 'and')
        return isTrue(left) === (operator === 'or') ? left : value(node.right);
      const right = value(node.right);
      return COMPARISONS.get(operator)?.(left, right) ?? arithmetic(operator, left, right);
    }
    case 'MemberExpression': {
      const object = value(node.object);
      const { property } = node;
      if (property.type !== 'SliceExpression')
        return memberOf(object, !node.computed && property.type === 'Identifier' ? property.value : value(property));
      const [start, stop, step = 1] = [property.start, property.stop, property.step].map(
        (part) => part && numberOf(value(part)),
      );
      const items = step < 0 ? iterate(object).reverse() : iterate(object);
      const slice = items.slice(start, stop).filter((_, at) => at % step === 0);
      return typeof object === 'string' ? slice.join('') : slice;
    }
    case 'FilterExpression': {
      const { filter, operand } = node;
      return call(FILTERS.get(nameOf(filter)), value(operand), 'args' in filter ? filter.args : [], scope);
    }
    case 'TestExpression':
      return call(TESTS.get(node.test.value), value(node.operand), [], scope) !== node.negate;
    case 'CallExpression': {
      if (node.callee.type !== 'MemberExpression')
        return call(FUNCTIONS.get(nameOf(node.callee)), null, node.args, scope);
      const self = value(node.callee.object);
      if (self === null || is(self, 'undefined')) throw new TemplateError(`${repr(self)} has no methods`);
      return call(METHODS.get(nameOf(node.callee.property)), self, node.args, scope);
    }
    default:
      return '';
  }
}

export function renderNodes(nodes: readonly Node[], scope: Scope): string {
  let text = '';
  for (const node of nodes) text += str(evaluate(node, scope));
  return text;
}

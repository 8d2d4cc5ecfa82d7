import { type Breach, widened } from '../../model/contract/breach.js';
import type { Comparison, Condition } from '../../model/contract/conditions.js';
import { columnKey } from '../../model/contract/contract.js';
import type { FieldPath, Rule } from '../../model/contract/rules.js';
import type { Path } from '../reading.js';
import { OPERATORS } from './limits.js';
import type { Item } from './schema.js';
import { propertyShape } from './types.js';

/** Edits a contract's document in place, so that it accepts what broke it and as little else as ODCS can say. */

export type OdcsNode = Record<PropertyKey, unknown>;

const partAt = (document: OdcsNode, path: Path): OdcsNode =>
  path.reduce<OdcsNode>((part, key) => part[key] as OdcsNode, document);
const listIn = (part: OdcsNode, key: string): OdcsNode[] => (part[key] ?? []) as OdcsNode[];
const plain = (text: string): string | number =>
  String(Number(text)) === text.replace(/\.0$/, '') ? Number(text) : text;

function append(part: OdcsNode, key: string, ...items: unknown[]): void {
  part[key] = [...listIn(part, key), ...items];
}

function remove(part: OdcsNode, keys: RegExp): void {
  for (const key of Object.keys(part)) if (keys.test(key)) delete part[key];
}

/** The property that describes a field path or, failing that, what holds it. */
export function itemOf(object: OdcsNode, [column, ...path]: FieldPath): OdcsNode {
  let item = object;
  for (const step of [{ field: column }, ...path]) {
    const inner =
      typeof step === 'object'
        ? listIn(item, 'properties').find(
            ({ name, physicalName }) => columnKey(String(physicalName ?? name)) === columnKey(step.field),
          )
        : step === 'items'
          ? item.items
          : (item.map as OdcsNode | undefined)?.[step.slice(0, -1)];
    if (!inner) break;
    item = inner as OdcsNode;
  }
  return item;
}

const NEXT_SIZES: [RegExp, string][] = [
  [/^tinyint$/, 'smallint'],
  [/^smallint$/, 'int'],
  [/^decimal\((?!38)\d+,(\d+)\)$/, 'decimal(38,$1)'],
  [/^decimal\(38,(\d|1[0-7])\)$/, 'decimal(38,18)'],
];

/** One step wider: a larger size or a laxer format, then none, then the next kind of type, and in the end text. */
export function widenType(item: OdcsNode): void {
  const { family, type, format } = propertyShape(item as Item);
  const options = (item.logicalTypeOptions ?? {}) as OdcsNode;
  const unpadded = format?.replace(/'[^']*'|\b(dd|MM)\b/g, (part, pair?: string) => pair?.[0] ?? part);
  if (unpadded !== format) return void Object.assign(options, { format: unpadded });
  const [size, larger = ''] = NEXT_SIZES.find(([sizes]) => sizes.test(type ?? '')) ?? [];
  const isNarrow = format !== undefined || /^(tinyint|smallint|int|float|decimal.*)$/.test(type ?? '');
  item.logicalType = isNarrow ? family : ({ integer: 'number', date: 'timestamp' }[String(family)] ?? 'string');
  if (size) item.physicalType = type?.replace(size, larger);
  else delete item.physicalType;
  remove(options, item.logicalType === 'string' ? /^(?!m..Length|pattern|enum)/ : /^(format|precision|scale)$/);
  if (item.logicalType === 'string') remove(item, /^(properties|items|map)$/);
  if (item.customProperties)
    item.customProperties = listIn(item, 'customProperties').filter(({ property }) => property !== 'precision');
}

/** States a primary key as the rules that it stands for, each of which can then be loosened alone. */
function dissolveKey(owner: OdcsNode, isNested: boolean): void {
  const listed = [owner.primaryKey ?? []].flat().map(String).map(columnKey);
  const parts = listIn(owner, 'properties').filter(
    ({ name, primaryKey }) => primaryKey || listed.includes(columnKey(String(name))),
  );
  for (const part of parts) remove(Object.assign(part, { required: true }), /^primaryKey/);
  if (!isNested) delete owner.primaryKey;
  if (parts.length === 1) Object.assign(parts[0] as OdcsNode, { unique: true });
  else if (parts.length && !isNested)
    append(owner, 'quality', {
      metric: 'duplicateValues',
      arguments: { properties: parts.map(({ name }) => name) },
      mustBe: 0,
    });
}

export function makeOptional(item: OdcsNode, owner: OdcsNode, isNested = false): void {
  if (item.primaryKey || (!isNested && owner.primaryKey)) dissolveKey(owner, isNested);
  item.required = false;
}

const operatorKeys = (operator: string): string[] =>
  Object.entries(OPERATORS).flatMap(([key, each]) => (each === operator ? key : []));

/** Rewrites the operators of a quality rule. False if none is left. */
function restate(entry: OdcsNode, conditions: Condition[], breach: Breach): boolean {
  const before = JSON.stringify(entry);
  const next = conditions.flatMap((condition) => widened(condition, breach));
  const stated = conditions.flatMap(({ operator }) => operatorKeys(operator));
  const isSame =
    next.length === conditions.length &&
    next.every(([operator, limit], at) => operator === conditions[at]?.operator && limit === conditions[at]?.limit);
  for (const key of stated) delete entry[key];
  for (const [operator, limit] of isSame ? [] : next) entry[operatorKeys(operator)[0] ?? ''] = plain(limit);
  return before !== JSON.stringify(entry) && Object.keys(entry).some((key) => key.startsWith('must'));
}

const BOUNDS: Partial<Record<Comparison, string>> = {
  '>=': 'minimum',
  '>': 'exclusiveMinimum',
  '<=': 'maximum',
  '<': 'exclusiveMaximum',
};

/** The share of faulty rows, rounded up to two digits. */
function percentOf(failed: number, read: number): number {
  const unit = 10 ** (Math.floor(Math.log10((100 * failed) / read)) - 1);
  return Number((Math.ceil(Number(((100 * failed) / read / unit).toPrecision(12))) * unit).toPrecision(2));
}

/** Finds the places of a breach. The function that it returns makes the edit, which would move those of others. */
export function loosening(document: OdcsNode, breach: Breach, read: number): () => void {
  const { statement, failedRows, low, high, values } = breach;
  const { origin = [] } = statement;
  const container = partAt(document, origin.slice(0, -1));
  const key = origin.at(-1) ?? '';
  const entry = container[key] as OdcsNode;
  const drop = (): unknown =>
    Array.isArray(container)
      ? container.includes(entry) && container.splice(container.indexOf(entry), 1)
      : delete container[key];
  if ('quantity' in statement) {
    const days = Math.floor(Number(high) / 86_400) + 1;
    if (statement.quantity.kind !== 'age') return () => restate(entry, statement.conditions, breach) || drop();
    return () => (days > 0 ? Object.assign(entry, { value: days, unit: 'd' }) : drop());
  }

  const { check, tolerance, members } = statement as Rule;
  const item = members[0] ? itemOf(partAt(document, origin.slice(0, 2)), members[0]) : container;
  const owner = key === 'required' && origin.at(-3) === 'properties' ? partAt(document, origin.slice(0, -3)) : {};
  const allowance = { mustBeLessOrEqualTo: percentOf(failedRows || 1, read || 1), unit: 'percent' };
  const tolerate = (metric: string, args?: object): void =>
    append(item, 'quality', { metric, arguments: args, ...allowance });
  const added =
    check.kind === 'valid' && check.regex === undefined
      ? (values ?? []).filter((value) => !check.values?.includes(value))
      : [];
  const extended = (list: unknown): unknown[] => {
    const written = added.map((value) =>
      /integer|number/.test(propertyShape(item as Item).family ?? '') ? plain(value) : value,
    );
    const hasObjects = (list as unknown[]).some((each) => each && typeof each === 'object');
    return [...(list as unknown[]), ...written.map((value) => (hasObjects ? { value } : value))];
  };

  if (origin.at(-2) === 'quality')
    return () => {
      const figure = String(tolerance?.inPercent ? (100 * failedRows) / (read || 1) : failedRows);
      if (tolerance) return restate(entry, tolerance.conditions, { ...breach, low: figure, high: figure }) || drop();
      if (check.kind === 'bound') return restate(entry, [check], breach) || drop();
      const args = (entry.arguments ?? entry) as OdcsNode;
      const listKey = Array.isArray(entry.mustBe) ? 'mustBe' : 'validValues';
      if (added.length && args[listKey]) return Object.assign(args, { [listKey]: extended(args[listKey]) });
      // dc43's dialect has no tolerances, so its rule becomes a metric.
      const isMetric = entry.metric || check.kind !== 'valid';
      remove(entry, isMetric ? /^must/ : /^(must|rule|validValues)/);
      return Object.assign(
        entry,
        !isMetric && { metric: 'invalidValues', arguments: { validValues: check.values, pattern: check.pattern } },
        allowance,
      );
    };

  return () => {
    if (key === 'primaryKey') return dissolveKey(container, origin.length > 3);
    if (added.length) return Object.assign(container, { [key]: extended(entry) });
    if (check.kind === 'length' && check.operator !== '=' && high !== undefined) {
      const size = Number(check.operator === '>=' ? low : high);
      return Object.assign(container, {
        [key]: key === 'physicalType' ? String(entry).replace(/\(\s*\d+/, `(${size}`) : size,
      });
    }
    drop();
    if (check.kind === 'required') makeOptional(item, owner, origin.length > 5);
    if (check.kind === 'required' || check.kind === 'unique')
      return tolerate(check.kind === 'unique' ? 'duplicateValues' : 'nullValues');
    if (check.kind === 'valid' && !check.format)
      return tolerate('invalidValues', { validValues: check.values, pattern: check.pattern });
    if (check.kind !== 'bound') return undefined;
    remove(container, key === 'format' ? /^$/ : check.operator.startsWith('>') ? /inimum$/ : /aximum$/);
    for (const [operator, limit] of widened(check, breach))
      if (limit !== check.limit || key === 'format' || operator !== check.operator)
        container[BOUNDS[operator] ?? ''] ??= plain(limit);
    return undefined;
  };
}

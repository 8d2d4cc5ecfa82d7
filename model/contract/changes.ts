import { some } from '../text.js';
import { type Condition, implies } from './conditions.js';
import { type Contract, columnKey, type NamedShape, type Shape, sourceNames } from './contract.js';
import { describeMeasure, describeTolerance } from './measures.js';
import { withLaterNames } from './renames.js';
import { type Check, describeFault, type FieldPath, labelOf, type Measure, type Rule, subjectOf } from './rules.js';
import type { Bump } from './versions.js';

/** One difference between two contracts. */
export interface Change {
  /** Such as `orders.lines[].price`. */
  subject: string;
  change: string;
  breaks: ('readers' | 'writers')[];
  bump: Bump;
}

export const describeChange = ({ subject, change }: Change): string => `${subject}: ${change}`;

export const changed = (subject: string, change: string, ...breaks: Change['breaks']): Change => ({
  subject,
  change,
  breaks,
  bump: breaks.length ? 'major' : 'minor',
});

function membersOf(fieldPath: FieldPath, shape: Shape): [FieldPath, Shape][] {
  const fields = (shape.fields ?? []).flatMap((field) => membersOf([...fieldPath, { field: field.name }], field));
  const parts = (['items', 'keys', 'values'] as const).flatMap((step) =>
    shape[step] ? membersOf([...fieldPath, step], shape[step]) : [],
  );
  return [[fieldPath, shape], ...fields, ...parts];
}

const keyOf = (field: FieldPath): string => columnKey(labelOf(field));

const shapesOf = ({ columns }: Contract): Map<string, [FieldPath, Shape]> =>
  new Map(columns.flatMap((column) => membersOf([column.name], column)).map((entry) => [keyOf(entry[0]), entry]));

function typeOf({ family, type, format, zone }: Shape): string {
  const stored = type ?? { integer: 'bigint', number: 'double' }[String(family)] ?? family ?? 'any type';
  return [stored, format && `written as ${format}`, zone && `in ${zone}`].filter(Boolean).join(' ');
}

type Statement = Rule | Measure;

const isSubset = (these: string[] = [], those: string[] = []): boolean => these.every((item) => those.includes(item));

/** Statements on one topic are versions of each other. */
function topicOf(statement: Statement): string {
  const on = statement.members.map(keyOf).sort();
  if ('quantity' in statement) return JSON.stringify([on, { ...statement.quantity, reason: undefined }]);
  const { check } = statement;
  if (check.kind === 'call') return JSON.stringify([check.function, check.reason.columns]);
  const side = 'operator' in check && check.operator[0];
  return JSON.stringify([on, check.kind, side, 'unit' in check && check.unit, check.kind === 'valid' && !check.values]);
}

function checkImplies(check: Check, other: Check): boolean {
  if (check.kind === 'bound' && other.kind === 'bound') return implies([check], [other]);
  if (check.kind === 'length' && other.kind === 'length')
    return implies([{ ...check, limit: String(check.limit) }], [{ ...other, limit: String(other.limit) }]);
  if (check.kind === 'valid' && other.kind === 'valid')
    return isSubset(check.values, other.values) && (other.regex ?? check.regex) === check.regex;
  if (check.kind === 'required' && other.kind === 'required') return isSubset(other.missingValues, check.missingValues);
  if (check.kind === 'hasKeys' && other.kind === 'hasKeys') return isSubset(other.keys, check.keys);
  if (check.kind === 'multipleOf' && other.kind === 'multipleOf')
    return Number.isInteger(Number((Number(check.divisor) / Number(other.divisor)).toPrecision(14)));
  if (check.kind === 'call' && other.kind === 'call')
    return JSON.stringify([check.args, check.filter]) === JSON.stringify([other.args, other.filter]);
  return JSON.stringify(check) === JSON.stringify(other);
}

/** True when all data that meets the first statement meets the second. */
function covers(one: Statement, other: Statement): boolean {
  if (topicOf(one) !== topicOf(other) || (one.severity === 'warning' && other.severity === 'error')) return false;
  if ('quantity' in one || 'quantity' in other)
    return implies((one as Measure).conditions, (other as Measure).conditions);
  const none: Condition[] = [{ operator: '=', limit: '0' }];
  const isComparable = !one.tolerance || one.tolerance.inPercent === other.tolerance?.inPercent;
  return (
    isComparable &&
    implies(one.tolerance?.conditions ?? none, other.tolerance?.conditions ?? none) &&
    checkImplies(one.check, other.check)
  );
}

function describe(statement: Statement): string {
  const isWarning = statement.severity === 'warning';
  if ('quantity' in statement) return `${describeMeasure(statement)}${isWarning ? ', or it warns' : ''}`;
  const { tolerance } = statement;
  return `${isWarning ? 'a warning' : 'an error'} if ${describeFault(statement)}${tolerance ? `, unless such rows are ${describeTolerance(tolerance)}` : ''}`;
}

/** Readers join on keys, and count on values being there. */
const isReliedOn = (statement: Statement): boolean =>
  'check' in statement &&
  statement.severity === 'error' &&
  !statement.tolerance &&
  ['required', 'unique'].includes(statement.check.kind);

function ruleChanges(before: Statement[], after: Statement[], subject: (statement: Statement) => string): Change[] {
  const beyond = (these: Statement[], those: Statement[]): Statement[] =>
    these.filter((one) => !those.some((other) => covers(other, one)));
  const lost = beyond(before, after);
  const gained = beyond(after, before);
  const peer = (one: Statement, among: Statement[]): Statement | undefined =>
    among.find((other) => topicOf(other) === topicOf(one));
  const loosened = lost.flatMap((old) => {
    const next = peer(old, after);
    if (peer(old, gained)) return [];
    const change = next ? `loosened: ${describe(next)} (it was ${describe(old)})` : `rule removed: ${describe(old)}`;
    return changed(
      subject(old),
      change,
      ...(isReliedOn(old) && !(next && isReliedOn(next)) ? (['readers'] as const) : []),
    );
  });
  const tightened = gained.map((next) => {
    const old = peer(next, before);
    const change = old
      ? `${peer(next, lost) ? 'changed' : 'tightened'}: ${describe(next)} (it was ${describe(old)})`
      : `rule added: ${describe(next)}`;
    return changed(subject(next), change, ...(next.severity === 'error' ? (['writers'] as const) : []));
  });
  return [...loosened, ...tightened];
}

function nameChanges(subject: string, before: NamedShape, after: NamedShape): Change[] {
  const beyond = (names: string[], other: NamedShape): string[] =>
    names.filter((name) => !sourceNames(other).map(columnKey).includes(columnKey(name)));
  return [
    ...beyond(sourceNames(before), after).map((name) =>
      changed(subject, `no longer taken from a source column "${name}"`, 'writers'),
    ),
    ...beyond(after.formerNames ?? [], before).map((name) =>
      changed(subject, `also taken from a source column "${name}"`),
    ),
  ];
}

/** What differs in the columns and rules of two versions of the object `name`. */
export function contractChanges(name: string, earlier: Contract, after: Contract): Change[] {
  const { contract: before, renames } = withLaterNames(earlier, after);
  const old = shapesOf(before);
  const next = shapesOf(after);
  const subject = (field: FieldPath): string => `${name}.${labelOf(field)}`;
  const only = (these: typeof old, those: typeof old): FieldPath[] =>
    [...these].flatMap(([key, [field]]) =>
      those.has(key) || (field.length > 1 && !those.has(keyOf(field.slice(0, -1) as FieldPath))) ? [] : [field],
    );
  const isRequired = (field: FieldPath): boolean =>
    after.rules.some(
      (rule) =>
        rule.severity === 'error' && rule.check.kind === 'required' && rule.members.map(keyOf).includes(keyOf(field)),
    );
  // The rules of a field that comes or goes are part of that change.
  const lasting = ({ rules, measures }: Contract): Statement[] =>
    [...rules, ...measures].filter(
      ({ members }) => members.length > 1 || members.every((field) => old.has(keyOf(field)) && next.has(keyOf(field))),
    );
  const [oldKey, nextKey] = [before, after].map(({ primaryKey }) => primaryKey.map(columnKey).sort().join());
  const keyChange = nextKey ? `changed to (${some(after.primaryKey)})` : 'dropped, so no load can merge';
  return [
    ...renames.map(({ field, from }) => changed(subject(field), `renamed from "${from}"`, 'readers')),
    ...only(old, next).map((field) => changed(subject(field), 'removed', 'readers')),
    ...only(next, old).map((field) =>
      isRequired(field) ? changed(subject(field), 'added, and required', 'writers') : changed(subject(field), 'added'),
    ),
    ...[...next].flatMap(([key, [field, shape]]) => {
      const was = typeOf(old.get(key)?.[1] ?? shape);
      const is = typeOf(shape);
      return was === is ? [] : changed(subject(field), `type changed from ${was} to ${is}`, 'readers', 'writers');
    }),
    ...[...next].flatMap(([key, [field, shape]]) => {
      const was = old.get(key)?.[1];
      return was && 'name' in was ? nameChanges(subject(field), was as NamedShape, shape as NamedShape) : [];
    }),
    ...ruleChanges(lasting(before), lasting(after), (statement) => [name, subjectOf(statement) ?? []].flat().join('.')),
    ...(oldKey && oldKey !== nextKey
      ? [changed(name, `primary key (${some(before.primaryKey)}) ${keyChange}`, 'writers')]
      : []),
    ...(before.partitionBy.join() === after.partitionBy.join()
      ? []
      : [changed(name, `partitioned by ${some(after.partitionBy) || 'nothing'}`)]),
  ];
}

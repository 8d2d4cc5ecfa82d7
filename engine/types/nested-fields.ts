import { named, type Shape } from '../../model/contract/contract.js';
import type { PathStep } from '../../model/contract/rules.js';
import { raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, nullOf } from '../../spark/types.js';
import type { Operand } from '../validation/row-rules.js';
import { cast, fieldIn, opened } from './cast.js';

/** A value of the source, at any depth, and what it is cast to. */
export interface SourceValue {
  input: Sql;
  from: DataType;
  to: DataType;
  shape: Shape;
}

export function operandOf({ input, from, to, shape }: SourceValue): Operand {
  const { value, fails } = cast(input, from, to, shape);
  return { value, type: to, original: input, originalType: from, castFailed: fails?.(value) ?? sql`false` };
}

/** The ways into a type. */
export function stepsInto(type: DataType): PathStep[] {
  if (typeof type === 'string') return [];
  if (type.kind === 'struct') return type.fields.map(({ name }) => ({ field: name }));
  return type.kind === 'array' ? ['items'] : ['keys', 'values'];
}

function typeAt(type: DataType, step: PathStep): DataType {
  if (typeof type === 'string') return type;
  if (type.kind === 'struct') return (typeof step === 'object' && named(type.fields, step.field)?.type) || 'string';
  return type.kind === 'array' ? type.element : type[step === 'keys' ? 'key' : 'value'];
}

/** One step into a value. `parent` is its container and, where the step has many values, `each` stands for one of `all`. */
export function stepInto(
  { input, from, to, shape }: SourceValue,
  step: PathStep,
  each: Sql,
): { child: SourceValue; parent: Sql; all?: Sql } {
  const { value: parent, type } = opened(input, from, to, shape);
  const inner = typeAt(to, step);
  if (typeof step === 'string') {
    const all = step === 'items' ? parent : sql`${raw(`map_${step}`)}(${parent})`;
    return { child: { input: each, from: typeAt(type, step), to: inner, shape: shape[step] ?? {} }, parent, all };
  }
  const own = named(shape.fields, step.field) ?? { name: step.field };
  const source = fieldIn(parent, type, own);
  const given = source?.value ?? nullOf(inner);
  return { child: { input: given, from: source?.type ?? inner, to: inner, shape: own }, parent };
}

const variable = (path: readonly PathStep[]): Sql => raw(`each${path.length}`);

/** True where something at the path passes the test. A field counts only where its parent is present. */
export function anyAt(value: SourceValue, path: readonly PathStep[], test: (operand: Operand) => Sql): Sql {
  const [step, ...rest] = path;
  if (!step) return test(operandOf(value));
  const { child, parent, all } = stepInto(value, step, variable(path));
  const within = anyAt(child, rest, test);
  return all
    ? sql`coalesce(exists(${all}, ${variable(path)} -> ${within}), false)`
    : sql`(${parent} IS NOT NULL AND ${within})`;
}

/** An array of all the cast values at the path that are not NULL, or of what `pick` takes of them. */
export function allAt(value: SourceValue, path: readonly PathStep[], pick = (each: Operand): Sql => each.value): Sql {
  const [step, ...rest] = path;
  if (!step) return sql`array_compact(array(${pick(operandOf(value))}))`;
  const { child, all } = stepInto(value, step, variable(path));
  const within = allAt(child, rest, pick);
  return all ? sql`flatten(array_compact(transform(${all}, ${variable(path)} -> ${within})))` : within;
}

/** Follows a path that has one value in a row. */
export const valueAt = (value: SourceValue, path: readonly PathStep[]): SourceValue =>
  path.reduce((parent, step) => stepInto(parent, step, sql`NULL`).child, value);

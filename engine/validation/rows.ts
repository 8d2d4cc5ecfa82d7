import { type Member, repeats, type Severity } from '../../model/contract/rules.js';
import { list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { nullOf } from '../../spark/types.js';
import { callFlag } from '../check-functions/columns.js';
import { scan } from '../sources/pin.js';
import { sourceColumn } from '../sources/snapshot.js';
import { respell } from '../text/normalize.js';
import { cast } from '../types/cast.js';
import { allAt, anyAt, operandOf, type Value, valueAt } from '../types/nested-fields.js';
import type { Workspace } from '../workspace.js';
import type { Gate, GateColumn } from './plan.js';
import { isDistinct, type Operand, violation } from './row-rules.js';

/** The cast value of the gate's column with that index. */
export const castColumn = (index: number): Sql => raw(`c${index}`);

/** Set by `withKeyFlags` on rows whose key breaks the rule with that index. */
export const keyFlag = (rule: number): Sql => raw(`flag${rule}`);

/** What a column's cast starts from: its source or, where that has a spelling of its own, the same in the plain one. */
const inputOf = ({ source, choice }: GateColumn): Sql =>
  choice?.spelling ? raw(`plain${source?.index}`) : sourceColumn(source?.index ?? 0);

function convert(column: GateColumn, input = inputOf(column)): ReturnType<typeof cast> {
  const { source, type, shape } = column;
  return source ? cast(input, source.type, type, shape) : { value: nullOf(type) };
}

/** Past this width Spark takes longer to compile a parser for each column than it would to run them. */
const WIDE = 100;

/** Of a wide table, the text columns that are parsed alike, and so can share one parser. */
function parsedAlike({ columns }: Gate): GateColumn[][] {
  const groups = new Map<string, GateColumn[]>();
  for (const column of columns.length > WIDE ? columns : []) {
    if (column.source?.type !== 'string' || !convert(column).fails) continue;
    const key = JSON.stringify([column.type, { ...column.shape, alias: undefined, id: undefined }]);
    groups.set(key, [...(groups.get(key) ?? []), column]);
  }
  return [...groups.values()];
}

/**
 * The scan with the cast columns and `position`, which is unique and rises in the order of reading. Spark does
 * not move a filter that uses `position` below the casts, where it would compute each once for every rule.
 */
export function castRows(workspace: Workspace, gate: Gate, counts = false): Sql {
  const parsed = new Map<GateColumn, Sql>();
  const arrays = parsedAlike(gate).map((group, index) => {
    const name = raw(`parsed${index}`);
    const { type, shape } = group[0] as GateColumn;
    for (const [at, column] of group.entries()) parsed.set(column, sql`get(${name}, ${literal(at)})`);
    const texts = list(group.map(inputOf));
    // As a projection it would take the planner a time that grows with the square of the columns.
    return sql`LATERAL VIEW explode(array(transform(array(${texts}), text -> ${cast(sql`text`, 'string', type, shape).value}))) AS ${name}`;
  });
  const casts = gate.columns.map(
    (column, index) => sql`${parsed.get(column) ?? convert(column).value} AS ${castColumn(index)}`,
  );
  const plain = gate.columns.flatMap((column) => {
    const { source, choice, type } = column;
    return source && choice?.spelling
      ? sql`${respell(sourceColumn(source.index), choice.spelling, type)} AS ${inputOf(column)}`
      : [];
  });
  const rows = sql`(SELECT ${list([sql`*`, ...plain])} FROM ${scan(workspace, gate.snapshot, counts)})`;
  return sql`(SELECT *, monotonically_increasing_id() AS position, ${list(casts)} FROM ${rows} ${list(arrays, ' ')})`;
}

export const columnIndexes = ({ columns }: Gate): Map<string, number> =>
  new Map(columns.map(({ name }, index) => [name, index]));

function columnOperand(column: GateColumn, index: number, { snapshot }: Gate): Operand {
  const { source, type } = column;
  const value = castColumn(index);
  const given = source ? sourceColumn(source.index) : value;
  // Spaces around a number or date mean nothing in a table, so a cell of nothing else is empty.
  const isPadded = snapshot.format === 'csv' && type !== 'string';
  const original = isPadded ? sql`IF(${value} IS NULL AND trim(${given}) = '', NULL, ${given})` : given;
  const castFailed = convert(column, original).fails?.(value) ?? sql`false`;
  return { value, type, original, originalType: source?.type ?? type, castFailed };
}

export const sourceValue = ({ source, type, shape }: GateColumn): Value => ({
  input: source ? sourceColumn(source.index) : nullOf(type),
  from: source?.type ?? type,
  to: type,
  shape,
});

/** Gives the members that have one value in a row. */
export function operandsOf(gate: Gate): (member: Member) => Operand {
  const indexes = columnIndexes(gate);
  return ([name, ...path]) => {
    const index = indexes.get(name) ?? -1;
    const column = gate.columns[index] as GateColumn;
    return path.length ? operandOf(valueAt(sourceValue(column), path)) : columnOperand(column, index, gate);
  };
}

/** For each rule, what is true of the cast rows that break it. `flagged` says that `withKeyFlags` was applied. */
export function violations(gate: Gate, flagged: boolean): Sql[] {
  const operandAt = operandsOf(gate);
  const indexes = columnIndexes(gate);
  const called = new Set(gate.calls?.rules.map(({ index }) => index));
  return gate.rules.map(({ check, members: [member = ['']] }, index) => {
    if (check.kind === 'wellFormed') return sql`malformed IS NOT NULL`;
    if (check.kind === 'rerouted') return sql`true`;
    if (check.kind === 'call') return called.has(index) ? callFlag(index) : sql`false`;
    const [name, ...path] = member;
    const whole = sourceValue(gate.columns[indexes.get(name) ?? -1] as GateColumn);
    if (check.kind === 'unique' && repeats(member)) return sql`NOT coalesce(${isDistinct(allAt(whole, path))}, true)`;
    if (check.kind === 'unique' || check.kind === 'references')
      return flagged ? sql`${keyFlag(index)} IS NOT NULL` : sql`false`;
    return path.length
      ? anyAt(whole, path, (operand) => violation(check, operand))
      : violation(check, operandAt(member));
  });
}

export const rulesWhere = ({ rules }: Gate, test: (rule: Gate['rules'][number], index: number) => unknown): number[] =>
  rules.flatMap((rule, index) => (test(rule, index) ? index : []));

/** The rules that give a row an error or a warning. One with a tolerance gives neither. */
export const rowRules = (gate: Gate, wanted: Severity): number[] =>
  rulesWhere(gate, ({ severity, tolerance }) => severity === wanted && !tolerance);

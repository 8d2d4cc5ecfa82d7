import { type FieldPath, repeats, type Severity } from '../../model/contract/rules.js';
import { list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { nullOf } from '../../spark/types.js';
import { inFeed, withFeedColumns } from '../changes/feed-rules.js';
import { functionFlag } from '../check-functions/columns.js';
import { isDateCell } from '../packed/sheet-form.js';
import { isFrom } from '../sources/origins.js';
import { snapshotRows } from '../sources/pin.js';
import { sourceColumn } from '../sources/snapshot.js';
import { normalize, type ValueFormat } from '../text/value-formats.js';
import { cast } from '../types/cast.js';
import { converted } from '../types/common.js';
import { allAt, anyAt, operandOf, type SourceValue, valueAt } from '../types/nested-fields.js';
import type { Workspace } from '../workspace.js';
import type { PlannedColumn } from './matching.js';
import type { ValidationPlan } from './plan.js';
import { isDistinct, isValueCheck, type Operand, violation } from './row-rules.js';

/** The cast value of the plan's column with that index. */
export const castColumn = (index: number): Sql => raw(`c${index}`);

/** Set by `withKeyFlags` on rows whose key breaks the rule with that index. */
export const keyFlag = (rule: number): Sql => raw(`flag${rule}`);

/** What a column's cast starts from: its source or, where that has a format of its own, the same in the plain one. */
const inputOf = ({ source, choice }: PlannedColumn): Sql =>
  choice?.spelling || choice?.exceptions ? raw(`plain${source?.index}`) : sourceColumn(source?.index ?? 0);

function convert(column: PlannedColumn, input = inputOf(column)): ReturnType<typeof cast> {
  const { source, type, shape } = column;
  return source ? cast(input, source.type, type, shape) : { value: nullOf(type) };
}

/** A format is of texts. A workbook's date cells have none. */
function unlessDateCell({ snapshot }: ValidationPlan, column: PlannedColumn, value: Sql): Sql {
  const { source, shape, choice } = column;
  const hasFormat = /^(date|time)/.test(shape.family ?? '') && (shape.format || choice?.spelling || choice?.exceptions);
  const text = sourceColumn(source?.index ?? 0);
  const isCell = source && hasFormat && isDateCell(snapshot, text);
  if (!isCell) return value;
  return sql`IF(${isCell}, ${convert({ ...column, shape: { ...shape, format: undefined } }, text).value}, ${value})`;
}

/** The scan, in which a column that the source has under several names stands in the place of the first. */
export function matchedRows(workspace: Workspace, { snapshot, columns }: ValidationPlan, counts = false): Sql {
  const rows = snapshotRows(workspace, snapshot, counts);
  const renamed = columns.flatMap(({ source }) => (source?.parts ? source : []));
  if (renamed.length === 0) return rows;
  const values = renamed.map(({ index, type, parts = [] }) => {
    const each = parts.map(({ index, type: own, except }) => {
      const value = converted(sourceColumn(index), own, type);
      return except ? sql`IF(${isFrom(snapshot, except)}, NULL, ${value})` : value;
    });
    return sql`coalesce(${list(each)}) AS ${sourceColumn(index)}`;
  });
  return sql`(SELECT * EXCEPT (${list(renamed.map(({ index }) => sourceColumn(index)))}), ${list(values)} FROM ${rows})`;
}

/** Past this width Spark takes longer to compile a parser for each column than it would to run them. */
const WIDE = 100;
const VERY_WIDE = 1000;

/** Of a wide table, the text columns that are parsed alike, and so can share one parser. */
function parsedAlike({ columns }: ValidationPlan): PlannedColumn[][] {
  const groups = new Map<string, PlannedColumn[]>();
  for (const column of columns.length > WIDE ? columns : []) {
    if (column.source?.type !== 'string' || !convert(column).fails) continue;
    const key = JSON.stringify([
      column.type,
      { ...column.shape, alias: undefined, formerNames: undefined, id: undefined },
    ]);
    groups.set(key, [...(groups.get(key) ?? []), column]);
  }
  return [...groups.values()];
}

/**
 * The scan with the cast columns and `position`, which is unique and rises in the order of reading. Spark does
 * not move a filter that uses `position` below the casts, where it would compute each once for every rule. That is how
 * its optimiser treats what is not deterministic, and no promise: check it when Spark is upgraded.
 */
export function castRows(workspace: Workspace, plan: ValidationPlan, counts = false): Sql {
  const parsed = new Map<PlannedColumn, Sql>();
  const arrays = parsedAlike(plan).map((group, index) => {
    const name = raw(`parsed${index}`);
    const { type, shape } = group[0] as PlannedColumn;
    for (const [at, column] of group.entries()) parsed.set(column, sql`get(${name}, ${literal(at)})`);
    const texts = list(group.map(inputOf));
    // As a projection it would take the planner a time that grows with the square of the columns.
    return sql`LATERAL VIEW explode(array(transform(array(${texts}), text -> ${cast(sql`text`, 'string', type, shape).value}))) AS ${name}`;
  });
  // The planner compares each column of a projection with each of the one below it, unless another step parts them.
  if (arrays.length === 0 && plan.columns.length > VERY_WIDE) arrays.push(sql`LATERAL VIEW explode(array(0)) AS apart`);
  const casts = plan.columns.map(
    (column, index) =>
      sql`${unlessDateCell(plan, column, parsed.get(column) ?? convert(column).value)} AS ${castColumn(index)}`,
  );
  const plain = plan.columns.flatMap((column) => {
    const { source, choice, type } = column;
    const { spelling, exceptions = [] } = choice ?? {};
    if (!source || !(spelling || exceptions.length)) return [];
    const read = (format?: ValueFormat): Sql =>
      format ? normalize(sourceColumn(source.index), format, type) : sourceColumn(source.index);
    const others = exceptions.map(
      ({ spelling, files }) => sql`WHEN ${isFrom(plan.snapshot, files)} THEN ${read(spelling)}`,
    );
    return sql`${others.length ? sql`CASE ${list(others, ' ')} ELSE ${read(spelling)} END` : read(spelling)} AS ${inputOf(column)}`;
  });
  const rows = sql`(SELECT ${list([sql`*`, ...plain])} FROM ${matchedRows(workspace, plan, counts)})`;
  return withFeedColumns(
    workspace,
    plan,
    sql`(SELECT *, monotonically_increasing_id() AS position, ${list(casts)} FROM ${rows} ${list(arrays, ' ')})`,
  );
}

export const columnIndexes = ({ columns }: ValidationPlan): Map<string, number> =>
  new Map(columns.map(({ name }, index) => [name, index]));

function columnOperand(column: PlannedColumn, index: number, { snapshot }: ValidationPlan): Operand {
  const { source, type } = column;
  const value = castColumn(index);
  const given = source ? sourceColumn(source.index) : value;
  // Spaces around a number or date mean nothing in a table, so a cell of nothing else is empty.
  const isPadded = snapshot.format === 'csv' && type !== 'string';
  const original = isPadded ? sql`IF(${value} IS NULL AND trim(${given}) = '', NULL, ${given})` : given;
  const castFailed = convert(column, original).fails?.(value) ?? sql`false`;
  return { value, type, original, originalType: source?.type ?? type, castFailed };
}

export const sourceValue = ({ source, type, shape }: PlannedColumn): SourceValue => ({
  input: source ? sourceColumn(source.index) : nullOf(type),
  from: source?.type ?? type,
  to: type,
  shape,
});

/** Gives the field paths that have one value in a row. */
export function operandsOf(plan: ValidationPlan): (field: FieldPath) => Operand {
  const indexes = columnIndexes(plan);
  return ([name, ...path]) => {
    const index = indexes.get(name) ?? -1;
    const column = plan.columns[index] as PlannedColumn;
    return path.length ? operandOf(valueAt(sourceValue(column), path)) : columnOperand(column, index, plan);
  };
}

/** For each rule, what is true of the cast rows that break it. `flagged` says that `withKeyFlags` was applied. */
export function violations(plan: ValidationPlan, flagged: boolean): Sql[] {
  const operandAt = operandsOf(plan);
  const indexes = columnIndexes(plan);
  const called = new Set(plan.calls?.rules.map(({ index }) => index));
  const broken = plan.rules.map(({ check, members: [field = ['']] }, index) => {
    if (check.kind === 'wellFormed') return sql`malformed IS NOT NULL`;
    if (check.kind === 'rerouted') return sql`true`;
    if (check.kind === 'tie') return sql`tied`;
    if (check.kind === 'call') return called.has(index) ? functionFlag(index) : sql`false`;
    const [name, ...path] = field;
    const whole = sourceValue(plan.columns[indexes.get(name) ?? -1] as PlannedColumn);
    if (check.kind === 'unique' && repeats(field)) return sql`NOT coalesce(${isDistinct(allAt(whole, path))}, true)`;
    if (!isValueCheck(check)) return flagged ? sql`${keyFlag(index)} IS NOT NULL` : sql`false`;
    return path.length
      ? anyAt(whole, path, (operand) => violation(check, operand))
      : violation(check, operandAt(field));
  });
  return plan.rules.map((rule, index) => inFeed(plan, rule, broken[index] as Sql));
}

export const rulesWhere = (
  { rules }: ValidationPlan,
  test: (rule: ValidationPlan['rules'][number], index: number) => unknown,
): number[] => rules.flatMap((rule, index) => (test(rule, index) ? index : []));

/** The rules that give a row an error or a warning. One with a tolerance gives neither. */
export const rowRules = (plan: ValidationPlan, wanted: Severity): number[] =>
  rulesWhere(plan, ({ severity, tolerance }) => severity === wanted && !tolerance);

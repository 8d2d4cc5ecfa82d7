import { type Column, type Contract, columnKey, type NamedShape, named } from '../../model/contract/contract.js';
import { columnsOf, type FieldPath, labelOf, type Measure, type Rule } from '../../model/contract/rules.js';
import type { Request } from '../../model/request/request.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { quote } from '../../model/text.js';
import { sql } from '../../spark/sql.js';
import type { DataType, Field } from '../../spark/types.js';
import { typeText } from '../../spark/types.js';
import type { FunctionColumns } from '../check-functions/columns.js';
import { formatEvidence, isSchemaOnly, isText, type Snapshot, scannedType } from '../sources/snapshot.js';
import { withMapsAsText } from '../text/json.js';
import { columnFormat, describeFormat, type FormatChoice, type ValueFormat } from '../text/value-formats.js';
import { asDeclared } from '../text/xml.js';
import { cast, storedType } from '../types/cast.js';
import { type SourceValue, stepInto, stepsInto } from '../types/nested-fields.js';
import { sourceValue } from './rows.js';

export interface PlannedColumn extends Pick<Column, 'name' | 'required' | 'sensitive'> {
  shape: Omit<NamedShape, 'name'>;
  /** Its name in the source, and its place and type in the scan. Absent when the source lacks the column. */
  source?: { name: string; index: number; type: DataType };
  type: DataType;
  /** Present where the format of its text is worked out from the data. */
  choice?: FormatChoice;
  /** False for an extra column that only the rejects keep. */
  published: boolean;
}

/**
 * A contract fitted to one snapshot. A rule's place in `rules` is its bit in a row's mask, its index in a `RowScan` and
 * a part of scratch names, all of which outlive a worker. So rules are never sorted, dropped or inserted afterwards.
 */
export interface ValidationPlan {
  readonly snapshot: Snapshot;
  readonly columns: PlannedColumn[];
  readonly rules: readonly Readonly<Rule>[];
  readonly measures: readonly Readonly<Measure>[];
  readonly primaryKey: string[];
  /** Present once its check functions have run. */
  readonly calls?: FunctionColumns;
}

export const publishedFields = ({ columns }: ValidationPlan): Field[] =>
  columns.flatMap(({ name, type, published }) => (published ? { name, type } : []));

/** The places of the first rules of every plan. A record that does not parse breaks one of them, and no other rule. */
export const RECORD_RULES = { wellFormed: 0, encoding: 1 } as const;

function recordRules({ format }: Snapshot): Rule[] {
  const faults = {
    wellFormed: `is malformed${format === 'csv' ? ': it has too many or too few cells, or a broken quote' : ''}`,
    encoding: `has bytes that are not valid in its encoding, which is UTF-8 unless the file or source.options.encoding names another`,
  };
  const names = Object.keys(RECORD_RULES) as (keyof typeof RECORD_RULES)[];
  return names.map((name) => ({
    name,
    severity: 'error',
    members: [],
    check: { kind: 'wellFormed', fault: faults[name] },
  }));
}

export const REROUTED: Rule = { name: 'rerouted', severity: 'error', members: [], check: { kind: 'rerouted' } };

const NOUNS: [RegExp, string][] = [
  [/^bigint$/, 'a whole number'],
  [/^(tiny|small)?int$/, 'a whole number that fits $&'],
  [/^double$/, 'a number'],
  [/^(float|decimal.*)$/, 'a number that fits $&'],
  [/^boolean$/, 'true or false'],
  [/^string$/, 'valid text'],
  [/^(date|timestamp).*/, 'a $1'],
  [/^struct<.*/s, 'an object'],
  [/^array<.*/s, 'an array'],
  [/^map<.*/s, 'a map with distinct keys of its type'],
  [/^.*$/s, 'of the type $&'],
];

function expectedOf({ to, shape }: SourceValue, own?: ValueFormat): string {
  const written = typeText(to);
  const [pattern = /^/, noun = ''] = NOUNS.find(([pattern]) => pattern.test(written)) ?? [];
  const valueFormat = shape.format ?? (own && describeFormat(own)) ?? (/^(date|timestamp)/.test(written) && 'ISO 8601');
  const kind = { time: 'a time of day', object: 'an object' }[String(shape.family)] ?? written.replace(pattern, noun);
  return kind + (valueFormat ? ` written as ${valueFormat}` : '');
}

function rulesAt(field: FieldPath, name: string, value: SourceValue, format?: ValueFormat): Rule[] {
  const { input, from, to, shape } = value;
  const check = { kind: 'type', expected: expectedOf(value, format) } as const;
  const own: Rule[] = cast(input, from, to, shape).fails
    ? [{ name: `${name}.type`, severity: 'error', members: [field], check }]
    : [];
  const nested = stepsInto(to).flatMap((step) =>
    rulesAt([...field, step], labelOf([name, step]), stepInto(value, step, sql`NULL`).child),
  );
  return [...own, ...nested];
}

/** A rule for the column, and for each of its nested fields, whose cast can fail. */
const typeRules = (column: PlannedColumn): Rule[] =>
  column.source
    ? rulesAt([column.name], column.shape.alias ?? column.name, sourceValue(column), column.choice?.spelling)
    : [];

function absenceFinding({ name, required }: PlannedColumn): Finding {
  return required
    ? datasetFinding(`${name}.present`, 'error', `The required column ${quote(name)} is not in the source.`, name)
    : datasetFinding(
        `${name}.present`,
        'warning',
        `The optional column ${quote(name)} is not in the source, so it is left empty.`,
        name,
      );
}

function extraFinding({ name }: PlannedColumn, policy: Request['extraColumns']): Finding {
  const message = `The column ${quote(name)} is not in the contract${policy === 'drop' ? ', so it is left out' : ''}.`;
  return datasetFinding(`${name}.extra`, policy === 'fail' ? 'error' : 'warning', message, name);
}

function shaped(snapshot: Snapshot, contract?: Contract): Snapshot {
  if (snapshot.format !== 'xml' && snapshot.format !== 'json') return snapshot;
  const shapes = new Map(
    contract?.columns.flatMap((column) =>
      [column.alias ?? '', column.name].map((name) => [columnKey(name), column] as const),
    ),
  );
  const columns = snapshot.columns.map(({ name, type }) => ({
    name,
    type: (snapshot.format === 'xml' ? asDeclared : withMapsAsText)(type, shapes.get(columnKey(name))),
  }));
  return { ...snapshot, columns } as Snapshot;
}

/** Matches the contract's columns with the source's. The findings are about the schema alone. */
export function planValidation(
  given: Snapshot,
  contract: Contract | undefined,
  policy: Request['extraColumns'],
  isRerouted = false,
): { plan: ValidationPlan; findings: Finding[] } {
  const snapshot = shaped(given, contract);
  const evidence = formatEvidence(snapshot);
  const graded = <Item extends Rule | Measure | Finding>(item: Item): Item =>
    contract?.downgraded?.includes('rule' in item ? item.rule : item.name) ? { ...item, severity: 'warning' } : item;
  const unmatched = new Map(snapshot.columns.map((field, index) => [columnKey(field.name), { ...field, index }]));
  const storedNames = new Set(contract?.columns.map(({ name }) => columnKey(name)));
  const fit = ({ name, required, sensitive, ...shape }: Column, published: boolean): PlannedColumn => {
    const isOwnAlias = shape.alias !== undefined && !storedNames.has(columnKey(shape.alias));
    const field =
      unmatched.get(columnKey(name)) ?? (isOwnAlias ? unmatched.get(columnKey(shape.alias ?? '')) : undefined);
    if (field) unmatched.delete(columnKey(field.name));
    const source = field && { name: field.name, index: field.index, type: scannedType(snapshot, field.type) };
    const format = shape.format ?? (shape.family === 'timestamp' ? evidence?.timestampFormat : undefined);
    // Where Spark found numbers in JSON, they have JSON's format.
    const isFree =
      evidence && field?.type === 'string' && !format && /^(integer|number|date|timestamp)$/.test(shape.family ?? '');
    const joined = 'joins' in snapshot ? named(snapshot.joins, name) : undefined;
    return {
      name,
      required,
      sensitive,
      shape: { ...shape, format },
      choice: isFree ? columnFormat(evidence, field.name, shape.family) : undefined,
      source,
      type: storedType(shape, (joined ?? field)?.type, snapshot.format !== 'json'),
      published,
    };
  };
  const declared = (contract?.columns ?? []).map((column) => fit(column, true));
  const keepsExtras = !contract?.columns.length || policy === 'keep';
  const extras = [...unmatched.values()].map(({ name }) =>
    fit({ name: name.trim(), required: false, sensitive: false }, keepsExtras),
  );
  const absent = declared.filter(({ source }) => !source);

  // A required column that is absent is one finding, not one for every row.
  const lacking = new Set(absent.filter(({ required }) => required).map(({ name }) => name));
  const applies = (rule: Rule | Measure): boolean => !columnsOf(rule).some((name) => lacking.has(name));
  // A schema alone says nothing of how many rows there are.
  const isWhole = !isSchemaOnly(snapshot);
  const stated = (contract?.rules ?? []).filter((rule) => applies(rule) && (isWhole || !rule.tolerance));
  const columns = [...declared, ...extras];
  const types = columns.filter(({ published }) => published).flatMap(typeRules);
  return {
    plan: {
      snapshot,
      columns,
      rules: [...recordRules(snapshot), ...[...types, ...stated].map(graded), ...(isRerouted ? [REROUTED] : [])],
      measures: isWhole ? (contract?.measures ?? []).filter(applies).map(graded) : [],
      primaryKey: contract?.primaryKey ?? [],
    },
    findings: [
      ...(isText(snapshot) ? snapshot.notices : []),
      ...absent.map(absenceFinding).map(graded),
      ...(keepsExtras ? [] : extras.map((column) => extraFinding(column, policy)).map(graded)),
    ],
  };
}

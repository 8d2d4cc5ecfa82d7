import { anyOf, identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, typeName } from '../../spark/types.js';
import {
  type Dataset,
  type DeclaredType,
  type Dischema,
  detailOf,
  RECORD_INDEX,
  removesRow,
  type Scalar,
} from '../model/dischema.js';
import type { Category } from '../model/feedback.js';
import { errorOf, nhsWarning, outputOf, readingOf, SCALAR_TYPES } from './scalars.js';

/** Of a record as it was read: its text, where that cannot be parsed. */
export const MALFORMED = '__malformed__';
/** Of a typed row: NULL, or its faults and its text. It travels with the row through the rules. */
export const FAULTS = '__faults__';

export const struct = (fields: Record<string, DataType>): DataType => ({
  kind: 'struct',
  fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
});
const listOf = (element: DataType): DataType => ({ kind: 'array', element });

const FAULT = struct({
  path: listOf('string'),
  category: 'string',
  type: 'string',
  note: 'string',
  code: 'string',
  removes: 'boolean',
});
export const FAULTS_TYPE = struct({ text: 'string', faults: listOf(FAULT), isRejected: 'boolean' });

export const isRejected = sql`${identifier(FAULTS)}.isRejected IS TRUE`;

function typeOf(shape: DeclaredType, leaf: (scalar: Scalar) => string): DataType {
  if (shape.kind === 'array') return listOf(typeOf(shape.items, leaf));
  if (shape.kind !== 'struct') return leaf(shape);
  return { kind: 'struct', fields: shape.members.map(({ name, shape }) => ({ name, type: typeOf(shape, leaf) })) };
}

const INDEX: Field = { name: RECORD_INDEX, type: 'bigint' };

export const textFields = ({ members }: Dataset): Field[] =>
  members.map(({ name, shape }) => ({ name, type: typeOf(shape, () => 'string') }));

/** The columns of a record as it was read. */
export const recordFields = (dataset: Dataset): Field[] => [
  ...textFields(dataset),
  INDEX,
  { name: MALFORMED, type: 'string' },
];

export const typedFields = ({ members }: Dataset): Field[] => [
  ...members.map(({ name, shape }) => ({ name, type: typeOf(shape, ({ kind }) => SCALAR_TYPES[kind]) })),
  INDEX,
  { name: FAULTS, type: FAULTS_TYPE },
];

function cast(text: Sql, shape: DeclaredType, depth = 0): Sql {
  const item = raw(`item${depth}`);
  if (shape.kind === 'array') return sql`transform(${text}, ${item} -> ${cast(item, shape.items, depth + 1)})`;
  if (shape.kind !== 'struct') return outputOf(text, readingOf(text, shape), shape);
  const members = shape.members.map(
    ({ name, shape }) => sql`${literal(name)}, ${cast(sql`${text}.${identifier(name)}`, shape, depth)}`,
  );
  return sql`named_struct(${list(members)})`;
}

/** A value on the way down a record. */
interface FieldValue {
  text: Sql;
  names: string[];
  path: Sql[];
  isMandatory: boolean;
}

function faultAt(
  dischema: Dischema,
  { names, path }: Pick<FieldValue, 'names' | 'path'>,
  category: Category,
  type: Sql,
  note = sql`NULL`,
): Sql {
  const detail = detailOf(dischema, names.join('.'), category);
  const effect = [literal(detail.code), literal(removesRow(detail))];
  const members = [sql`array(${list(path)})`, literal(category), type, note, ...effect];
  return sql`CAST(struct(${list(members)}) AS ${typeName(FAULT)})`;
}

/** Pydantic's name for what it expected where it found NULL. */
function blankType(shape: DeclaredType): Sql {
  const names: Partial<Record<DeclaredType['kind'], string>> = {
    array: 'list',
    struct: 'model',
    integer: 'int',
    boolean: 'bool',
  };
  const isText = shape.kind === 'text' || shape.kind === 'postcode' || 'spelling' in shape;
  return literal(
    shape.kind === 'nhsNumber' ? 'value_error' : `${isText ? 'string' : (names[shape.kind] ?? shape.kind)}_type`,
  );
}

/** One fault or NULL. `error` is that of a value that is there. */
function scalarFault(dischema: Dischema, field: FieldValue, shape: Scalar, error: Sql): Sql {
  const { text, isMandatory } = field;
  const warning = shape.warns
    ? sql`WHEN ${nhsWarning(text)} IS NOT NULL THEN ${faultAt(dischema, field, 'Wrong format', sql`'LocWarning'`, nhsWarning(text))}`
    : sql``;
  return sql`CASE WHEN ${text} IS NULL THEN ${isMandatory ? faultAt(dischema, field, 'Blank', blankType(shape)) : sql`NULL`}
    WHEN ${error} IS NOT NULL THEN ${faultAt(dischema, field, 'Bad value', error)} ${warning} END`;
}

/** A list of faults and NULLs. */
function faultsIn(dischema: Dischema, field: FieldValue, shape: DeclaredType): Sql {
  const { text, names, path } = field;
  if (shape.kind !== 'array' && shape.kind !== 'struct')
    return sql`array(${scalarFault(dischema, field, shape, errorOf(text, readingOf(text, shape), shape))})`;
  const item = raw(`item${path.length}`);
  const at = raw(`at${path.length}`);
  const member = (name: string): Omit<FieldValue, 'isMandatory'> => ({
    text: sql`${text}.${identifier(name)}`,
    names: [...names, name],
    path: [...path, literal(name)],
  });
  const within =
    shape.kind === 'array'
      ? sql`flatten(transform(${text}, (${item}, ${at}) -> ${faultsIn(dischema, { text: item, names, path: [...path, sql`string(${at})`], isMandatory: true }, shape.items)}))`
      : sql`concat(${list(shape.members.map(({ name, shape, isMandatory }) => faultsIn(dischema, { ...member(name), isMandatory }, shape)))})`;
  return sql`IF(${text} IS NULL, array(${field.isMandatory ? faultAt(dischema, field, 'Blank', blankType(shape)) : sql``}), ${within})`;
}

/** Checks and casts the records in one scan. No row is removed. */
export function typedRows(dischema: Dischema, dataset: Dataset, records: Sql): Sql {
  const malformed = identifier(MALFORMED);
  const index = identifier(RECORD_INDEX);
  const columns = dataset.members.map(({ name, shape, isMandatory }, at) => {
    const text = raw(`t${at}`);
    const reading = raw(`r${at}`);
    const verdict = raw(`v${at}`);
    const field = { text, names: [name], path: [literal(name)], isMandatory };
    const about = { name, text, read: sql`${identifier(name)} AS ${text}` };
    if (shape.kind === 'array' || shape.kind === 'struct') {
      const checked = sql`array_compact(${faultsIn(dischema, field, shape)}) AS ${verdict}`;
      return { ...about, checked, isFaulty: sql`size(${verdict}) > 0`, faults: verdict, value: cast(text, shape) };
    }
    const warns = shape.warns ? sql` OR ${nhsWarning(text)} IS NOT NULL` : sql``;
    return {
      ...about,
      read: sql`${about.read}, ${readingOf(identifier(name), shape)} AS ${reading}`,
      checked: sql`${errorOf(text, reading, shape)} AS ${verdict}`,
      isFaulty: sql`IF(${text} IS NULL, ${literal(isMandatory)}, ${verdict} IS NOT NULL${warns})`,
      faults: sql`array(${scalarFault(dischema, field, shape, verdict)})`,
      value: outputOf(text, reading, shape),
    };
  });
  const all = (pick: (column: (typeof columns)[number]) => Sql): Sql => list(columns.map(pick));
  const unread = faultAt(dischema, { names: [], path: [] }, 'Bad file', sql`'record_parsing'`, malformed);
  const faults = sql`IF(${malformed} IS NULL, array_compact(concat(${all(({ faults }) => faults)})), array(${unread}))`;
  const text = sql`to_json(named_struct(${all(({ name, text }) => sql`${literal(name)}, ${text}`)}))`;
  const found = sql`get(transform(array(${faults}), faults -> named_struct('text', ${text}, 'faults', faults, 'isRejected', array_contains(faults.removes, true))), 0)`;
  const isFaulty = anyOf([sql`${malformed} IS NOT NULL`, ...columns.map(({ isFaulty }) => isFaulty)]);
  return sql`SELECT ${all(({ name, value }) => sql`${value} AS ${identifier(name)}`)}, ${index}, IF(${isFaulty}, ${found}, NULL) AS ${identifier(FAULTS)}
    FROM (SELECT *, ${all(({ checked }) => checked)} FROM (SELECT ${all(({ read }) => read)}, ${index}, ${malformed} FROM ${records}))`;
}

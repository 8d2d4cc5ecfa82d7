import { PLACEHOLDER } from '../../model/check-functions/arguments.js';
import { named } from '../../model/contract/contract.js';
import { parseFields } from '../../model/contract/ddl.js';
import { quote, some } from '../../model/text.js';
import { allOf, identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, typeText } from '../../spark/types.js';
import { AGGREGATE_FUNCTIONS } from './aggregates.js';
import {
  type Args,
  allPresent,
  as,
  equalKeys,
  type Functions,
  type Grouped,
  groupBy,
  keyName,
  pairsOf,
  referenceOf,
  termsOf,
  termValues,
} from './groups.js';
import { type FunctionScope, isClose, isNumeric } from './scope.js';

function sqlQuery(scope: FunctionScope, args: Args<'sql_query'>, rows: Sql): Grouped {
  const { query, input_placeholder: input, negate } = args;
  const others = new Set([...query.matchAll(PLACEHOLDER)].flatMap(([, name = '']) => (name === input ? [] : name)));
  const views = [[input, rows] as const, ...[...others].map((name) => [name, scope.setting.table(name).rows] as const)];
  scope.takesAll = true;
  const text = scope.sql(query.replace(PLACEHOLDER, (_, name) => `\`${name}\``));
  const answers = sql`(WITH ${list(views.map(([name, from]) => sql`${identifier(name)} AS (SELECT * FROM ${from})`))} SELECT * FROM ${text})`;
  const condition = sql`max(CAST(${identifier(args.condition_column)} AS boolean))`;
  const terms = termsOf(scope, args.merge_columns);
  if (terms.length === 0) {
    const detail = sql`IF(n > 1, concat('it gave ', n, ' rows, and without merge_columns it has to give one'), '')`;
    return {
      keys: [],
      faulty: sql`SELECT ${detail} AS detail FROM (SELECT count(1) AS n, IF(count(1) = 0, false, ${condition}) AS met FROM ${answers}) WHERE n > 1 OR met = ${literal(!negate)}`,
    };
  }
  const keys = termValues(terms);
  const flagged = sql`SELECT ${list(as(keys, 'r'))} FROM ${answers} ${groupBy(keys)} HAVING ${condition} = ${literal(!negate)}`;
  return {
    keys,
    faulty: sql`SELECT * FROM (SELECT DISTINCT ${list(as(keys))} FROM ${rows}) LEFT SEMI JOIN (${flagged}) ON ${equalKeys(pairsOf(terms, terms), true)}`,
  };
}

/** Both sides of `compare_datasets`, with their keys and the columns that they share. */
function sides(
  scope: FunctionScope,
  args: Args<'compare_datasets'>,
  rows: Sql,
): { own: Sql; other: Sql; sameKey: Sql; sameValues: Sql; whole: Sql } {
  const reference = referenceOf(scope, args);
  const left = [...args.columns, ...args.ref_columns, ...args.exclude_columns].map((name) => ({ name }));
  const shared = (scope.setting.fields ?? [])
    .filter(
      ({ name, type }) =>
        named(reference.fields, name) && !named(left, name) && !JSON.stringify(type).includes('"map"'),
    )
    .map(({ name }) => name);
  const keys = termsOf(scope, args.columns);
  const values = termsOf(scope, shared);
  const otherKeys = termsOf(reference.scope, args.ref_columns);
  const otherValues = termsOf(reference.scope, shared);
  const same = pairsOf(values, otherValues, ['v', 'w']).map(([a, b], at) => {
    const x = raw(`v${at}`);
    const y = raw(`w${at}`);
    const isFigure = isNumeric(values[at]?.type) || isNumeric(otherValues[at]?.type);
    return sql`(coalesce(${isClose([a, b], isFigure ? args : {})}, false) OR (${x} IS NULL ${raw(args.null_safe_column_value_matching ? 'AND' : 'OR')} ${y} IS NULL))`;
  });
  const whole = sql`to_json(struct(${list(as(termValues([...keys, ...values]), 'c'))}))`;
  return {
    own: sql`(SELECT ${list([...as(termValues(keys)), ...as(termValues(values), 'v'), whole])} AS whole FROM ${rows})`,
    other: sql`(SELECT ${list([...as(termValues(otherKeys), 'r'), ...as(termValues(otherValues), 'w')])} FROM ${reference.rows})`,
    sameKey: equalKeys(pairsOf(keys, otherKeys), args.null_safe_row_matching),
    sameValues: allOf(same),
    whole,
  };
}

/** Any number passes for any other, and so does any date or timestamp. */
function isAkin(actual: DataType, expected: DataType): boolean {
  const kindOf = (type: string): string => (isNumeric(type) ? 'number' : type.replace(/^timestamp.*/, 'date'));
  if (typeof actual === 'string' || typeof expected === 'string')
    return actual === 'variant' || kindOf(typeText(actual)) === kindOf(typeText(expected));
  if (actual.kind === 'array') return expected.kind === 'array' && isAkin(actual.element, expected.element);
  if (actual.kind === 'map')
    return expected.kind === 'map' && isAkin(actual.key, expected.key) && isAkin(actual.value, expected.value);
  const others = expected.kind === 'struct' ? expected.fields : [];
  return (
    others.length === actual.fields.length &&
    others.every(({ name, type }, at) => actual.fields[at]?.name === name && isAkin(actual.fields[at].type, type))
  );
}

/** How a schema departs from the expected one. `strict` also wants the same types and order, and no other columns. */
function departures(actual: Field[], expected: Field[], strict: boolean): string[] {
  const faults = expected.flatMap(({ name, type }) => {
    const own = actual.find((field) => field.name === name);
    if (!own) return `${quote(name)} is missing`;
    return (strict ? typeText(own.type) === typeText(type) : isAkin(own.type, type))
      ? []
      : `${quote(name)} is ${typeText(own.type)}, not ${typeText(type)}`;
  });
  if (!strict) return faults;
  const extras = actual
    .filter(({ name }) => !expected.some((field) => field.name === name))
    .map(({ name }) => `${quote(name)} is extra`);
  const isReordered = faults.length + extras.length === 0 && actual.some(({ name }, at) => name !== expected[at]?.name);
  return [...faults, ...extras, ...(isReordered ? ['the columns are in another order'] : [])];
}

export const DATASET_FUNCTIONS: Functions & { lacks_no_records: Functions['compare_datasets'] } = {
  ...AGGREGATE_FUNCTIONS,
  is_unique(scope, { columns, nulls_distinct }, rows) {
    const keys = termValues(termsOf(scope, columns));
    return {
      keys,
      faulty: sql`SELECT ${list(as(keys))} FROM ${rows} WHERE ${allPresent(nulls_distinct ? keys : [])} ${groupBy(keys)} HAVING count(1) > 1`,
    };
  },
  foreign_key(scope, args, rows) {
    const terms = termsOf(scope, args.columns);
    const reference = referenceOf(scope, args);
    const keys = termValues(terms);
    const others = termsOf(reference.scope, args.ref_columns);
    const matched = allOf([
      equalKeys(pairsOf(terms, others), args.null_safe),
      ...keys.map((_, at) => sql`(${keyName(at)} IS NULL) = (${raw(`r${at}`)} IS NULL)`),
    ]);
    const faulty = sql`SELECT * FROM (SELECT DISTINCT ${list(as(keys))} FROM ${rows} WHERE ${allPresent(args.null_safe ? [] : keys)})
      LEFT ${raw(args.negate ? 'SEMI' : 'ANTI')} JOIN (SELECT ${list(as(termValues(others), 'r'))} FROM ${reference.rows}) ON ${matched}`;
    return { keys, faulty };
  },
  sql_query: sqlQuery,
  compare_datasets(scope, args, rows) {
    const { own, other, sameKey, sameValues, whole } = sides(scope, args, rows);
    return {
      keys: [whole],
      faulty: sql`SELECT whole AS k0 FROM ${own} LEFT ANTI JOIN ${other} ON ${sameKey} AND ${sameValues}`,
    };
  },
  lacks_no_records(scope, args, rows) {
    const { own, other, sameKey } = sides(scope, args, rows);
    const key = sql`concat_ws(', ', ${list(args.columns.map((_, at) => raw(`CAST(r${at} AS string)`)))})`;
    return {
      keys: [],
      faulty: sql`SELECT concat(count(1), ' of them, such as that with the key ', min(${key})) AS detail FROM ${other} LEFT ANTI JOIN ${own} ON ${sameKey} HAVING count(1) > 0`,
    };
  },
  has_valid_schema(scope, args) {
    const expected = args.expected_schema ? (parseFields(args.expected_schema) ?? []) : referenceOf(scope, args).fields;
    const actual = (scope.setting.schema ?? []).filter(
      ({ name }) => (args.columns?.includes(name) ?? true) && !args.exclude_columns.includes(name),
    );
    const faults = departures(actual, expected, args.strict);
    return { keys: [], faulty: sql`SELECT ${literal(some(faults))} AS detail WHERE ${literal(faults.length > 0)}` };
  },
};

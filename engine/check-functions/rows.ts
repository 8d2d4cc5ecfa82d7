import currencies from 'currency-codes';
import { iso6393 } from 'iso-639-3';
import { iso31661, iso31662 } from 'iso-3166';
import type { ArgumentsOf, ArgumentValue } from '../../model/check-functions/arguments.js';
import type { ROW_SIGNATURES } from '../../model/check-functions/rows.js';
import { parseFields } from '../../model/contract/ddl.js';
import { anyOf, identifier, list, literal, raw, render, type Sql, sql } from '../../spark/sql.js';
import { elementOf, type Field, fieldsOf, schemaText } from '../../spark/types.js';
import { comparable } from '../validation/row-rules.js';
import { isInBlock, matches, type PATTERNS } from './patterns.js';
import { type FunctionScope, isClose, isNumber, isNumeric, isQuoted, type Tolerances } from './scope.js';

type Signatures = typeof ROW_SIGNATURES;
type OnColumn<More = unknown> = { column: string } & More;

function isEmpty(scope: FunctionScope, { column, trim_strings }: OnColumn<{ trim_strings: boolean }>): Sql {
  return sql`${trim_strings ? sql`trim(${scope.text(column)})` : scope.text(column)} = ''`;
}

const isNull = (scope: FunctionScope, { column }: OnColumn): Sql => sql`${scope.term(column).value} IS NULL`;

/** Before DQX 0.16 the items were plain text. Now they are SQL, which a quoted item or a list of columns shows. */
function isListed(
  scope: FunctionScope,
  { column, case_sensitive }: OnColumn<{ case_sensitive: boolean }>,
  items: ArgumentValue[],
): Sql {
  const term = scope.term(column);
  const isOtherColumn = (item: ArgumentValue): boolean =>
    typeof item === 'string' && ![undefined, scope.column(column)].includes(scope.column(item));
  const isSql = items.some(isQuoted) || items.every(isOtherColumn);
  const isText = term.type === 'string';
  const areFigures = isText && items.every((item) => typeof item === 'number');
  const values = items.map((item) => {
    if (Array.isArray(item) || (isSql && !isNumber(item))) {
      const other = scope.value(item, term.type);
      return isText ? scope.text(other) : scope.aligned(term, other)[1];
    }
    return areFigures || (!term.type && typeof item !== 'string')
      ? scope.value(item).value
      : comparable(String(item), term.type ?? 'string');
  });
  const isWords = isText || (!term.type && !items.some(Array.isArray));
  const fold = (value: Sql): Sql => {
    if (case_sensitive || areFigures) return value;
    return isWords
      ? sql`lower(${value})`
      : elementOf(term.type) === 'string' || !term.type
        ? sql`transform(${value}, one -> lower(one))`
        : value;
  };
  const test = sql`${areFigures ? sql`try_cast(${term.value} AS double)` : fold(term.value)} IN (${list(values.map(fold))})`;
  // An item that is NULL, or not of the column's type, would let every value through.
  return sql`IF(${term.value} IS NULL, NULL, coalesce(${test}, false))`;
}

function isEqual(scope: FunctionScope, args: OnColumn<{ value: ArgumentValue } & Tolerances>): Sql {
  const term = scope.term(args.column);
  return isClose(scope.aligned(term, scope.value(args.value, term.type)), isNumber(args.value) ? args : {});
}

/** Spark ranks NaN above every number, so it passes a lower bound unless it is asked for. */
function orNaN(scope: FunctionScope, column: string, limit: ArgumentValue, broken: Sql): Sql {
  const term = scope.term(column);
  const mayBeNaN = /^(float|double)$/.test(String(term.type)) || (isNumber(limit) && !isNumeric(term.type));
  return mayBeNaN ? sql`${broken} OR isnan(${scope.as(term, 'double')})` : broken;
}

const compared = (scope: FunctionScope, column: string, operator: string, limit: ArgumentValue): Sql =>
  scope.compare(scope.term(column), operator, limit);

function isNoMoment(scope: FunctionScope, column: string, format?: string): Sql {
  const read = (text: Sql): Sql => sql`try_to_timestamp(${list(format ? [text, literal(format)] : [text])})`;
  scope.probes.push(read(literal('')));
  const term = scope.term(column);
  // A date or timestamp has no format left to check.
  return /^(date|timestamp)/.test(String(term.type))
    ? sql`false`
    : sql`${term.value} IS NOT NULL AND ${read(scope.text(term))} IS NULL`;
}

const later = (moment: Sql, seconds: number): Sql =>
  seconds ? sql`timestampadd(SECOND, ${literal(seconds)}, ${moment})` : moment;

const isOlder = (first: Sql, second: Sql, { days, negate }: { days: number; negate: boolean }): Sql =>
  sql`datediff(${second}, ${first}) ${raw(negate ? '>' : '<=')} ${literal(days)}`;

const unlike =
  (pattern: keyof typeof PATTERNS) =>
  (scope: FunctionScope, { column }: OnColumn): Sql =>
    sql`NOT ${matches(scope.text(column), pattern)}`;

function isNoCode(
  scope: FunctionScope,
  args: OnColumn<{ case_sensitive: boolean; code_format?: string }>,
  codes: (string | undefined)[],
): Sql {
  const term = scope.term(args.column);
  // A number has lost its leading zeros.
  const text =
    args.code_format === 'numeric' && term.type !== 'string'
      ? sql`IF(typeof(${term.value}) != 'string' AND length(${scope.text(term)}) < 3, lpad(${scope.text(term)}, 3, '0'), ${scope.text(term)})`
      : scope.text(term);
  const known = codes.flatMap((code) => (code ? literal(args.case_sensitive ? code : code.toLowerCase()) : []));
  return sql`${args.case_sensitive ? text : sql`lower(${text})`} NOT IN (${list(known)})`;
}

const isNoJson = (text: Sql): Sql => sql`${text} IS NOT NULL AND try_parse_json(${text}) IS NULL`;

const lacksRequired = (struct: Sql, fields: Field[]): Sql[] =>
  fields.flatMap(({ name, type, notNull }) => {
    const field = sql`${struct}.${identifier(name)}`;
    const within = lacksRequired(field, fieldsOf(type) ?? []).map((test) => sql`(${field} IS NOT NULL AND ${test})`);
    return [...(notNull ? [sql`${field} IS NULL`] : []), ...within];
  });

const beyond =
  (degrees: number) =>
  (scope: FunctionScope, { column }: OnColumn): Sql =>
    sql`abs(try_cast(${scope.term(column).value} AS double)) > ${literal(degrees)}`;

/** For each function, what is true of a row that breaks it. NULL counts as false. */
export const ROW_FUNCTIONS: {
  [Name in keyof Signatures]: (scope: FunctionScope, args: ArgumentsOf<Signatures[Name]>) => Sql;
} = {
  is_not_null: isNull,
  is_null: (scope, { column }) => sql`${scope.term(column).value} IS NOT NULL`,
  is_not_empty: isEmpty,
  is_empty: (scope, args) => sql`NOT ${isEmpty(scope, args)}`,
  is_not_null_and_not_empty: (scope, args) => sql`${isNull(scope, args)} OR ${isEmpty(scope, args)}`,
  is_null_or_empty: (scope, args) => sql`NOT ${isEmpty(scope, args)}`,
  is_not_null_and_not_empty_array: (scope, args) =>
    sql`${isNull(scope, args)} OR size(${scope.term(args.column).value}) = 0`,
  is_in_list: (scope, args) => sql`NOT ${isListed(scope, args, args.allowed)}`,
  is_not_null_and_is_in_list: (scope, args) =>
    sql`${isNull(scope, args)} OR NOT ${isListed(scope, args, args.allowed)}`,
  is_not_in_list: (scope, args) => isListed(scope, args, args.forbidden),
  is_equal_to: (scope, args) => sql`NOT ${isEqual(scope, args)}`,
  is_not_equal_to: isEqual,
  is_not_less_than: (scope, { column, limit }) => orNaN(scope, column, limit, compared(scope, column, '<', limit)),
  is_not_greater_than: (scope, { column, limit }) => compared(scope, column, '>', limit),
  is_in_range: (scope, a) =>
    sql`${compared(scope, a.column, '<', a.min_limit)} OR ${compared(scope, a.column, '>', a.max_limit)}`,
  is_not_in_range: (scope, a) =>
    orNaN(
      scope,
      a.column,
      a.min_limit,
      sql`${compared(scope, a.column, '>=', a.min_limit)} AND ${compared(scope, a.column, '<=', a.max_limit)}`,
    ),
  regex_match(scope, { column, regex, negate }) {
    scope.probes.push(sql`'' RLIKE ${literal(regex)}`);
    return sql`${scope.text(column)} ${raw(negate ? '' : 'NOT ')}RLIKE ${literal(regex)}`;
  },
  sql_expression(scope, { expression, negate, columns = [] }) {
    const [first] = columns.map((column) => scope.term(column));
    return sql`${raw(negate ? '' : 'NOT ')}${scope.sql(first ? expression.replaceAll('{column}', () => render(first.value)) : expression)}`;
  },
  has_valid_string_case(scope, args) {
    const text = scope.text(args.column);
    if (args.case === 'upper' || args.case === 'lower') return sql`${text} != ${raw(args.case)}(${text})`;
    return sql`exists(split(${text}, ${literal(args.case === 'title' ? ' ' : String.raw`^\s+|\.\s*`)}), part -> left(part, 1) != upper(left(part, 1)))`;
  },
  is_valid_date: (scope, { column, date_format }) => isNoMoment(scope, column, date_format),
  is_valid_timestamp: (scope, { column, timestamp_format }) => isNoMoment(scope, column, timestamp_format),
  is_not_in_future: (scope, { column, offset }) => sql`${scope.moment(column)} > ${later(scope.setting.now, offset)}`,
  is_not_in_near_future: (scope, { column, offset }) =>
    sql`${scope.moment(column)} > ${scope.setting.now} AND ${scope.moment(column)} < ${later(scope.setting.now, offset)}`,
  is_older_than_n_days: (scope, args) => isOlder(scope.moment(args.column), scope.setting.now, args),
  is_older_than_col2_for_n_days: (scope, args) => isOlder(scope.moment(args.column1), scope.moment(args.column2), args),
  is_data_fresh(scope, { column, max_age_minutes, base_timestamp: base }) {
    const from =
      base === undefined ? scope.setting.now : sql`CAST(${scope.as(scope.value(base), 'timestamp')} AS timestamp)`;
    return sql`${scope.moment(column)} < ${later(from, -60 * max_age_minutes)}`;
  },
  is_valid_email: unlike('email'),
  is_valid_uuid: (scope, args) => unlike(args.strict ? 'strictUuid' : 'uuid')(scope, args),
  is_valid_national_id: (scope, args) => unlike(args.country)(scope, args),
  is_valid_ipv4_address: unlike('ipv4'),
  is_ipv4_address_in_cidr: (scope, { column, cidr_block }) =>
    sql`NOT ${isInBlock(scope.text(column), 'ipv4', cidr_block)}`,
  is_valid_ipv6_address: unlike('ipv6'),
  is_ipv6_address_in_cidr: (scope, { column, cidr_block }) =>
    sql`${scope.text(column)} IS NOT NULL AND NOT ${isInBlock(scope.text(column), 'ipv6', cidr_block)}`,
  is_valid_country_code: (scope, args) =>
    isNoCode(
      scope,
      args,
      iso31661.map(
        ({ alpha2, alpha3, numeric }) => ({ 'alpha-2': alpha2, 'alpha-3': alpha3, numeric })[args.code_format],
      ),
    ),
  is_valid_currency_code: (scope, args) =>
    isNoCode(
      scope,
      args,
      currencies.data.map(({ code, number }) => (args.code_format === 'numeric' ? number : code)),
    ),
  is_valid_language_code: (scope, args) =>
    isNoCode(
      scope,
      args,
      iso6393.map((language) => (args.code_format === 'alpha-2' ? language.iso6391 : language.iso6393)),
    ),
  is_valid_subdivision_code(scope, args) {
    const codes = iso31662.map(({ code }) => code);
    const unknown = isNoCode(scope, args, codes);
    if (!args.country_column) return unknown;
    const own = sql`split_part(${scope.text(args.column)}, '-', 1)`;
    const country = scope.text(args.country_column);
    return sql`${unknown} OR ${args.case_sensitive ? sql`${own} != ${country}` : sql`lower(${own}) != lower(${country})`}`;
  },
  is_valid_json: (scope, { column }) => isNoJson(scope.text(column)),
  has_json_keys(scope, { column, keys, require_all }) {
    const text = scope.text(column);
    const wanted = sql`array(${list(keys.map(literal))})`;
    const lacks = require_all
      ? sql`size(array_except(${wanted}, json_object_keys(${text}))) > 0`
      : sql`NOT arrays_overlap(${wanted}, json_object_keys(${text}))`;
    return sql`${isNoJson(text)} OR ${lacks}`;
  },
  has_valid_json_schema(scope, { column, schema }) {
    const text = scope.text(column);
    const fields = parseFields(schema) ?? [];
    const written = render(schemaText([...fields, { name: '_weir_corrupt', type: 'string' }]));
    const parsed = sql`from_json(${text}, ${literal(written)}, map('columnNameOfCorruptRecord', '_weir_corrupt'))`;
    // Within a lambda, Spark parses the whole record, and not only the field that is asked for.
    const faults = anyOf([sql`parsed._weir_corrupt IS NOT NULL`, ...lacksRequired(sql`parsed`, fields)]);
    return sql`${isNoJson(text)} OR (${text} IS NOT NULL AND exists(array(${parsed}), parsed -> ${faults}))`;
  },
  is_latitude: beyond(90),
  is_longitude: beyond(180),
};

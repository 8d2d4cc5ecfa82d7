import { entire } from '../../engine/text/grammar.js';
import { list, literal, numeral, raw, type Sql, sql } from '../../spark/sql.js';
import type { DateFormat, Limit, Scalar } from '../model/dischema.js';

const DAY = String.raw`(?!0000)\d{4}-\d\d-\d\d`;
const ZONE = String.raw`(?:[Zz]|[+-]\d\d:?[0-5]\d)`;
const CLOCK = String.raw`(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:[.,]\d+)?)?`;
/** Pydantic takes a larger number for milliseconds. */
const MOST_SECONDS = literal(2e10);

const matchesEntirely = (text: Sql, pattern: string): Sql => sql`${text} RLIKE ${literal(entire(pattern))}`;

/** ISO 8601 as pydantic reads it, or a number since 1970. */
function standard(text: Sql, keepsZone: boolean): Sql {
  const plain = sql`translate(upper(${text}), '_,', ' .')`;
  const zoned = keepsZone
    ? plain
    : sql`regexp_replace(${plain}, ${literal(String.raw`(?<=:\d\d|\.\d{1,9})${ZONE}$`)}, '')`;
  const withSeconds = sql`regexp_replace(${zoned}, ${literal(String.raw`(?<=[T ]\d\d:\d\d)(?!:)`)}, ':00')`;
  const number = sql`CAST(${text} AS decimal(30,6))`;
  return sql`CASE WHEN ${matchesEntirely(text, String.raw`${DAY}(?:[T ]\d\d:\d\d:\d\d)?`)} THEN CAST(${text} AS timestamp)
    WHEN ${matchesEntirely(text, `${DAY}[Tt _]${CLOCK}${ZONE}?`)} THEN CAST(${withSeconds} AS timestamp)
    WHEN ${matchesEntirely(text, String.raw`[+-]?(?:\d{1,14}(?:\.\d*)?|\.\d+)`)}
    THEN timestamp_micros(CAST(${number} * IF(abs(${number}) > ${MOST_SECONDS}, 1000, 1000000) AS bigint)) END`;
}

/** The text of a directive, or undefined where the format lacks it. */
function part(text: Sql, { pattern, groups }: DateFormat, letter: string): Sql | undefined {
  const at = groups.indexOf(letter);
  return at < 0 ? undefined : sql`regexp_extract(${text}, ${literal(pattern)}, ${literal(at + 1)})`;
}

function parseWithFormat(text: Sql, spelling: DateFormat, keepsZone: boolean): Sql {
  const [Y, y, m, b, B, d, j, H, I, p, M, S, f, z] = [...'YymbBdjHIpMSfz'].map((letter) =>
    part(text, spelling, letter),
  );
  const year = Y ?? (y ? sql`(int(${y}) + 31) % 100 + 1969` : sql`1900`);
  const name = b ?? B;
  const month =
    m ?? (name ? sql`find_in_set(lower(left(${name}, 3)), 'jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec')` : sql`1`);
  const day = j
    ? sql`date_add(make_date(int(${year}), 1, 1), int(${j}) - 1)`
    : sql`make_date(int(${year}), int(${month}), int(${d ?? sql`1`}))`;
  const clock = I ? sql`int(${I}) % 12` : sql`int(${H ?? sql`0`})`;
  const hour = p
    ? sql`CASE upper(${p}) WHEN 'PM' THEN ${clock} % 12 + 12 WHEN 'AM' THEN ${clock} % 12 ELSE ${clock} END`
    : clock;
  const zone = z && keepsZone ? sql`regexp_replace(upper(${z}), ${literal(String.raw`^(?=\d)`)}, '+')` : sql`''`;
  const time = [hour, sql`':'`, M ?? sql`0`, sql`':'`, S ?? sql`0`, sql`'.'`, f ?? sql`''`, sql`'0'`];
  const pieces = [day, sql`' '`, ...time, zone];
  return sql`IF(${text} RLIKE ${literal(spelling.pattern)}, CAST(concat(${list(pieces)}) AS timestamp), NULL)`;
}

/** A timestamp, or NULL. A date and a time of day are read off the clock, whatever its zone. */
function timestampOf(text: Sql, { kind, spelling }: Scalar): Sql {
  if (spelling) return parseWithFormat(text, spelling, kind === 'datetime');
  return standard(kind === 'time' ? sql`concat('1970-01-01 ', ${text})` : text, kind === 'datetime');
}

const hasZone = (text: Sql, { spelling }: Scalar): Sql =>
  sql`${(spelling && part(text, spelling, 'z')) ?? sql`''`} != ''`;

/** DVE's types. A value is read once, and both its checks and its output start from that reading. */

export const SCALAR_TYPES: Record<Scalar['kind'], string> = {
  text: 'string',
  integer: 'bigint',
  float: 'double',
  decimal: 'decimal(38,18)',
  boolean: 'boolean',
  date: 'date',
  datetime: 'timestamp',
  time: 'string',
  nhsNumber: 'string',
  postcode: 'string',
};

const DIGITS = String.raw`\d++(?:_\d++)*+`;
const NUMBER = String.raw`(?:${DIGITS}(?:\.(?:${DIGITS})?)?|\.${DIGITS})(?:[eE][+-]?${DIGITS})?`;
const NUMERALS: Partial<Record<Scalar['kind'], string>> = {
  integer: String.raw`\s*+[+-]?${DIGITS}(?:\.0+)?\s*`,
  float: String.raw`\s*+[+-]?(?:${NUMBER}|(?i:inf|infinity|nan))\s*`,
  decimal: String.raw`\s*+[+-]?${NUMBER}\s*`,
};
const YES = raw("('true', 't', 'yes', 'y', 'on', '1')");
const NO = raw("('false', 'f', 'no', 'n', 'off', '0')");

const stripped = (text: Sql): Sql => sql`btrim(${text}, ${literal(' \t\n\r\f\v\u00A0')})`;
const isTemporal = ({ kind }: Scalar): boolean => kind === 'date' || kind === 'datetime' || kind === 'time';

/** NULL where the text is not of the type. */
export function readingOf(text: Sql, scalar: Scalar): Sql {
  const form = NUMERALS[scalar.kind];
  const type = raw(SCALAR_TYPES[scalar.kind]);
  if (form) return sql`IF(${matchesEntirely(text, form)}, CAST(replace(${text}, '_') AS ${type}), NULL)`;
  if (scalar.kind === 'boolean')
    return sql`CASE WHEN lower(${text}) IN ${YES} THEN true WHEN lower(${text}) IN ${NO} THEN false END`;
  return isTemporal(scalar) ? timestampOf(scalar.spelling ? stripped(text) : text, scalar) : sql`trim(${text})`;
}

/** A faulty value still reaches the rules, as far as it can be made out: `1.5` as the integer 1. */
export function outputOf(text: Sql, reading: Sql, scalar: Scalar): Sql {
  const { kind, spelling } = scalar;
  if (kind === 'time') return sql`replace(date_format(${reading}, 'HH:mm:ss.SSSSSS'), '.000000')`;
  const type = raw(SCALAR_TYPES[kind]);
  if (SCALAR_TYPES[kind] === 'string' || spelling) return sql`CAST(${reading} AS ${type})`;
  const isPadded = matchesEntirely(
    text,
    String.raw` *\d{4}-\d\d-\d\d${kind === 'date' ? '' : String.raw`T\d\d:\d\d:\d\d`} *`,
  );
  const salvaged = isTemporal(scalar) ? sql`IF(${isPadded}, ${text}, NULL)` : text;
  return sql`coalesce(CAST(${reading} AS ${type}), CAST(${salvaged} AS ${type}))`;
}

const nhsDigits = (text: Sql): Sql => sql`translate(${text}, ' -', '')`;

export function isNhsNumber(text: Sql): Sql {
  const digits = nhsDigits(text);
  const weighted = Array.from(
    { length: 10 },
    (_, at) => sql`int(substring(${digits}, ${literal(at + 1)}, 1)) * ${literal(10 - at)}`,
  );
  return sql`coalesce(${matchesEntirely(digits, '[0-9]{10}')} AND (${list(weighted, ' + ')}) % 11 = 0, false)`;
}

/** Why a valid NHS number is probably nobody's, or NULL. */
export function nhsWarning(text: Sql): Sql {
  const digits = nhsDigits(text);
  return sql`concat('NHS number possibly invalid (', CASE
    WHEN ${digits} = '0000000000' THEN 'returned by MPS to indicate no match'
    WHEN ${digits} = '9999999999' THEN 'returned by MPS to indicate multiple matches'
    WHEN ${digits} IN ('1111111111', '0123456789') THEN 'common example value given for patient-facing forms'
    WHEN startswith(${digits}, '9') THEN ${literal("NHS number starts with '9': this indicates a test number")}
    WHEN ${digits} = reverse(${digits}) THEN 'NHS number is a palindrome: this indicates a test number' END, ')')`;
}

type Test = [isBroken: Sql, errorType: string];

const LIMITS: Record<Limit, [operator: string, errorType: string]> = {
  multiple_of: ['%', 'multiple_of'],
  le: ['<=', 'less_than_equal'],
  lt: ['<', 'less_than'],
  ge: ['>=', 'greater_than_equal'],
  gt: ['>', 'greater_than'],
};

function limitTests(value: Sql, { kind, limits = {} }: Scalar): Test[] {
  return Object.entries(LIMITS).flatMap(([key, [operator, errorType]]): Test[] => {
    const given = limits[key as Limit];
    if (given === undefined) return [];
    const [left, limit] =
      kind === 'date' ? [sql`date(${value})`, sql`DATE ${literal(given)}`] : [value, numeral(given)];
    const isMultiple =
      kind === 'float' ? sql`abs(${left} / ${limit} - round(${left} / ${limit})) < 1e-9` : sql`${left} % ${limit} = 0`;
    const holds = operator === '%' ? isMultiple : sql`${left} ${raw(operator)} ${limit}`;
    return [[kind === 'float' ? sql`isnan(${value}) OR NOT ${holds}` : sql`NOT ${holds}`, errorType]];
  });
}

function digitTests(value: Sql, { maxDigits, decimalPlaces }: Scalar): Test[] {
  const whole = sql`IF(${value} = 0, 1, length(trim(LEADING '0' FROM CAST(floor(abs(${value})) AS string))))`;
  const places = sql`length(trim(TRAILING '0' FROM substring_index(CAST(abs(${value}) % 1 + 1 AS string), '.', -1)))`;
  const tests: (Test | false)[] = [
    maxDigits !== undefined && [sql`${whole} + ${places} > ${literal(maxDigits)}`, 'decimal_max_digits'],
    decimalPlaces !== undefined && [sql`${places} > ${literal(decimalPlaces)}`, 'decimal_max_places'],
    maxDigits !== undefined &&
      decimalPlaces !== undefined && [sql`${whole} > ${literal(maxDigits - decimalPlaces)}`, 'decimal_whole_digits'],
  ];
  return tests.filter((test) => test !== false);
}

function textTests(given: Sql, { kind, strips, minLength, maxLength, pattern, normalises }: Scalar): Test[] {
  const text = strips || kind === 'time' ? stripped(given) : given;
  const packed = sql`replace(${given}, ' ')`;
  const isMatch = normalises
    ? sql`(lower(${packed}) IN ('', 'tba', 'tbc', 'na', 'n/a') OR regexp_replace(${packed}, '(.{3})$', ' $1') RLIKE ${literal(pattern ?? '')})`
    : sql`(${text} RLIKE ${literal(pattern ?? '')}${kind === 'postcode' ? sql` OR ${packed} = ''` : sql``})`;
  const tests: (Test | false)[] = [
    minLength !== undefined && [sql`length(${text}) < ${literal(minLength)}`, 'string_too_short'],
    maxLength !== undefined && [sql`length(${text}) > ${literal(maxLength)}`, 'string_too_long'],
    pattern !== undefined && [sql`NOT ${isMatch}`, 'string_pattern_mismatch'],
  ];
  return tests.filter((test) => test !== false);
}

const PARSING: Partial<Record<Scalar['kind'], string>> = {
  integer: 'int',
  boolean: 'bool',
  date: 'date_from_datetime',
  datetime: 'datetime_from_date',
};

/** Pydantic's name for the first check that a text fails, or NULL. The text itself is not NULL. */
export function errorOf(text: Sql, reading: Sql, scalar: Scalar): Sql {
  const { kind, spelling, zone = 'permit', dayOfMonth, errorType } = scalar;
  const name = PARSING[kind] ?? kind;
  const day = sql`date(${reading})`;
  const own = 'value_error';
  const tests: (Test | false | undefined)[] = [
    scalar.refusesText && [sql`true`, `${name}_type`],
    kind === 'decimal' && [matchesEntirely(text, String.raw`(?i)\s*[+-]?(?:inf|infinity|nan)\s*`), 'finite_number'],
    (isTemporal(scalar) || SCALAR_TYPES[kind] !== 'string') && [
      sql`${reading} IS NULL`,
      spelling ? own : `${name}_parsing`,
    ],
    kind === 'date' && !spelling && [sql`${reading} != ${day}`, 'date_from_datetime_inexact'],
    scalar.isFinite && [sql`isnan(${reading} * 0)`, 'finite_number'],
    kind === 'nhsNumber' && [sql`NOT ${isNhsNumber(text)}`, own],
    zone !== 'permit' && [sql`(${hasZone(stripped(text), scalar)}) = ${literal(zone === 'forbid')}`, own],
    dayOfMonth && [sql`${day} != ${dayOfMonth === 'first' ? sql`trunc(${day}, 'month')` : sql`last_day(${day})`}`, own],
    ...[...textTests(text, scalar), ...digitTests(reading, scalar), ...limitTests(reading, scalar)].map(
      ([isBroken, type]): Test => [isBroken, errorType ?? type],
    ),
  ];
  const cases = tests.flatMap((test) => (test ? sql`WHEN ${test[0]} THEN ${literal(test[1])}` : []));
  return cases.length ? sql`CASE ${list(cases, ' ')} END` : sql`CAST(NULL AS string)`;
}

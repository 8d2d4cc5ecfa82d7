import type { Shape } from '../../model/contract/contract.js';
import { list, literal, raw, type Sql, sql } from '../../spark/sql.js';

/**
 * Text to scalar values, NULL wherever something would be lost. Spark's own cast rounds `1.239` to two places
 * and takes `2024` for a date and `1d` for a double. Each parser tries a cheap test before any regular expression.
 */

const matches = (text: Sql, regex: string): Sql => sql`${text} RLIKE ${literal(String.raw`^\s*(?:${regex})\s*\z`)}`;
const attempt = (text: Sql, type: string): Sql => sql`try_cast(${text} AS ${raw(type)})`;

const DAY = String.raw`\d{4}-\d\d-\d\d`;
const CLOCK = String.raw`\d\d:\d\d(:\d\d(\.\d{1,6}0*)?)?`;
const ZONE = String.raw`( ?(Z|UTC|[+-]\d\d(:?\d\d)?))?`;
const EXPONENT = String.raw`[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d{1,3}`;

/** From 12 digits on, a spreadsheet writes an id as `4.00638E+12`. Beyond 2^53, a double has lost digits too. */
function hasAllDigits(text: Sql): Sql {
  const size = sql`abs(${attempt(text, 'double')})`;
  const digits = sql`length(regexp_replace(${text}, '^[^1-9]+|[.]|[eE].*', ''))`;
  return sql`(${size} < 1E11D OR (${size} <= ${literal(2 ** 53)} AND ${size} < pow(10, ${digits})))`;
}

function decimal(text: Sql, type: string, scale: number): Sql {
  const value = attempt(text, type);
  return sql`CASE WHEN ${matches(text, String.raw`[+-]?\d*(\.\d{0,${scale}}0*)?`)} THEN ${value}
    WHEN ${matches(text, EXPONENT)} AND CAST(${value} AS double) = ${attempt(text, 'double')}${scale ? sql`` : sql` AND ${hasAllDigits(text)}`} THEN ${value} END`;
}

/** `7.0` and `7e3` are whole numbers too. */
const integer = (text: Sql, type: string): Sql =>
  sql`coalesce(${attempt(text, type)}, ${attempt(decimal(text, 'decimal(38,0)', 0), type)})`;

/** A fraction becomes the nearest double. A whole number has to survive exactly, and no number may overflow or vanish. */
function double(text: Sql): Sql {
  const value = attempt(text, 'double');
  // What ends in a digit and has no exponent, Spark reads as a plain number or not at all.
  const hasNoPower = list(
    [...'eEpP'].map((letter) => sql`NOT contains(${text}, ${literal(letter)})`),
    ' AND ',
  );
  return sql`CASE WHEN octet_length(${text}) <= 15 AND ${endsWithDigit(text)} AND ${hasNoPower} THEN ${value}
    WHEN ${matches(text, String.raw`[+-]?\d+`)} THEN IF(${attempt(value, 'decimal(38,0)')} = ${attempt(text, 'decimal(38,0)')} OR format_string('%.0f', ${value}) = trim(${text}), ${value}, NULL)
    WHEN ${matches(text, String.raw`[+-]?0*\.?0*([eE][+-]?\d+)?|NaN|[+-]?(?i:inf|infinity)`)} THEN ${value}
    WHEN ${matches(text, String.raw`[+-]?\d*\.\d*|${EXPONENT}`)} AND abs(${value}) BETWEEN 4.9E-324D AND 1.7976931348623157E308D THEN ${value} END`;
}

/** A float has to be the number exactly, or to print as it. */
function float(text: Sql): Sql {
  const value = attempt(text, 'float');
  return sql`IF(${double(text)} IN (CAST(${value} AS double), CAST(CAST(${value} AS string) AS double)), ${value}, NULL)`;
}

/** Spark finds a byte at once, and a character by counting from the start. */
const byteAt = (text: Sql, at: number): Sql => sql`substring(CAST(${text} AS binary), ${literal(at)}, 1)`;
const hasAt = (text: Sql, at: number, sign: string): Sql => sql`${byteAt(text, at)} = CAST(${literal(sign)} AS binary)`;
/** For `BETWEEN` Spark would add a step to the plan, in which every row is copied once more. */
const endsWithDigit = (text: Sql, at = -1): Sql => sql`${byteAt(text, at)} >= X'30' AND ${byteAt(text, at)} <= X'39'`;

const startsWithDay = (text: Sql): Sql => sql`${hasAt(text, 5, '-')} AND ${hasAt(text, 8, '-')}`;

function date(text: Sql): Sql {
  const plain = sql`octet_length(${text}) = 10 AND ${startsWithDay(text)} AND ${endsWithDigit(text)}`;
  return sql`IF(${plain} OR ${matches(text, String.raw`${DAY}([T ]00:00(:00(\.0+)?)?Z?)?`)}, ${attempt(text, 'date')}, NULL)`;
}

function timestamp(text: Sql, type: string): Sql {
  const isMillis = sql`octet_length(${text}) = 24 AND ${hasAt(text, 20, '.')} AND endswith(${text}, 'Z') AND ${endsWithDigit(text, -2)}`;
  const plain = sql`(octet_length(${text}) = 19 OR (${isMillis})) AND ${startsWithDay(text)} AND ${hasAt(text, 17, ':')} AND ${hasAt(text, 14, ':')}`;
  // Spark would drop an offset on the way to a timestamp without zone.
  const zone = type === 'timestamp' ? ZONE : 'Z?';
  const withSeconds = sql`regexp_replace(${text}, ${literal(String.raw`([T ]\d\d:\d\d)(?= ?[ZU+-])`)}, '$1:00')`;
  return sql`CASE WHEN ${plain} THEN ${attempt(text, type)} WHEN ${matches(text, `${DAY}([T ]${CLOCK}${zone})?`)} THEN ${attempt(withSeconds, type)} END`;
}

/** True for a time that ends in an offset or the name of a zone. */
export const namesZone = (text: Sql): Sql =>
  sql`${text} RLIKE ${literal(String.raw`\d:\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm] ?)?([+-]\d\d(:?\d\d)?|(?![AaPp][Mm]\b)[A-Z][\w/+:-]*)\s*\z`)}`;

export const formatNamesZone = (format = ''): boolean => /[XxZzOV]/.test(format.replace(/'(?!Z')[^']*'/g, ''));

/** The session reads a time without a zone as UTC. Spark would move one that the zone's clocks have skipped. */
function inZone(text: Sql, moment: Sql, { zone, format }: Shape): Sql {
  if (!zone || formatNamesZone(format)) return moment;
  const moved = sql`to_utc_timestamp(${moment}, ${literal(zone)})`;
  const shifted = sql`IF(from_utc_timestamp(${moved}, ${literal(zone)}) = ${moment}, ${moved}, NULL)`;
  return format ? shifted : sql`IF(${namesZone(text)}, ${moment}, ${shifted})`;
}

/** Delta has no time of day, so it stays text, in one format. */
function time(text: Sql, format?: string): Sql {
  const loose = (pattern: string): Sql => sql`try_to_timestamp(trim(${text}), ${literal(pattern)})`;
  if (format) return sql`regexp_replace(date_format(${loose(format)}, 'HH:mm:ss.SSSSSS'), '[.]?0*$', '')`;
  const valid = matches(text, String.raw`([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-]\d\d:\d\d)?`);
  return sql`IF(${valid}, trim(${text}), date_format(coalesce(${loose('H:mm[:ss]')}, ${loose('h:mm[:ss][ ]a')}), 'HH:mm:ss'))`;
}

export const INTEGERS = ['tinyint', 'smallint', 'int', 'bigint'];

export function decimalSize(type: string): { precision: number; scale: number } | undefined {
  const [, precision, scale] = /^decimal\((\d+),(\d+)\)$/.exec(type) ?? [];
  return precision ? { precision: Number(precision), scale: Number(scale) } : undefined;
}

export function parse(text: Sql, type: string, shape: Shape): Sql {
  const { family, format, zone } = shape;
  if (zone && type === 'timestamp') return inZone(text, parse(text, type, { format }), shape);
  if (family === 'time') return time(text, format);
  const size = decimalSize(type);
  if (size) return decimal(text, type, size.scale);
  if (INTEGERS.includes(type)) return integer(text, type);
  if (format) return sql`CAST(try_to_timestamp(trim(${text}), ${literal(format)}) AS ${raw(type)})`;
  switch (type) {
    case 'string':
      return family === 'object' ? sql`IF(json_object_keys(${text}) IS NULL, NULL, ${text})` : text;
    case 'double':
      return double(text);
    case 'float':
      return float(text);
    case 'date':
      return date(text);
    case 'timestamp':
    case 'timestamp_ntz':
      return timestamp(text, type);
    case 'boolean':
      return sql`coalesce(${attempt(text, type)}, CASE lower(trim(${text})) WHEN 'on' THEN true WHEN 'off' THEN false END)`;
    default:
      return attempt(text, type);
  }
}

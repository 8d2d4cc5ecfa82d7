import { comparisons, NUMERAL } from '../../model/contract/conditions.js';
import { named } from '../../model/contract/contract.js';
import type { Check } from '../../model/contract/rules.js';
import { allOf, anyOf, identifier, list, literal, numeral, raw, type Sql, sql } from '../../spark/sql.js';
import { type DataType, elementOf, fieldsOf } from '../../spark/types.js';
import { asText, cast } from '../types/cast.js';
import { decimalSize, INTEGERS, namesZone } from '../types/parse.js';

/** A column as a rule sees it. */
export interface Operand {
  /** After the cast. */
  value: Sql;
  type: DataType;
  /** Before the cast. */
  original: Sql;
  originalType: DataType;
  castFailed: Sql;
}

const isFloating = (type: DataType): boolean => type === 'double' || type === 'float';
const isExact = (type: DataType): boolean =>
  typeof type === 'string' && (INTEGERS.includes(type) || decimalSize(type) !== undefined);

/** The contract's text as a value that compares exactly with the column's, or NULL if it is no such value. */
export function comparable(text: string, type: DataType): Sql {
  if (isExact(type)) return /^[+-]?\.?\d/.test(text) && Number.isFinite(Number(text)) ? numeral(text) : sql`NULL`;
  if (typeof type !== 'string' || type === 'string') return literal(text);
  return sql`try_cast(${literal(text)} AS ${raw(type === 'date' && text.length > 10 ? 'timestamp' : type)})`;
}

function isAmong({ value, type }: Operand, values: readonly string[]): Sql {
  const candidate = typeof type === 'string' ? value : asText(value, type);
  return values.length
    ? sql`coalesce(${candidate} IN (${list(values.map((text) => comparable(text, type)))}), false)`
    : sql`false`;
}

/** In binary, 0.3 is no multiple of 0.1, so a float is tested by the decimal that it prints as. */
function isMultiple({ value, type }: Operand, divisor: string): Sql {
  if (!isFloating(type)) return sql`${value} % ${numeral(divisor)} = 0`;
  const printed = sql`try_cast(CAST(${value} AS string) AS decimal(38,19))`;
  return sql`IF(abs(${value}) BETWEEN 1E-19D AND 9E18D, ${printed} % ${numeral(divisor)} = 0, ${value} % ${numeral(divisor)} = 0)`;
}

const BEYOND_VALUE = ['wellFormed', 'rerouted', 'unique', 'tie', 'references', 'call'] as const;

/** A check that one value decides. `holds` and `violation` give its SQL, to loads and to exported expectations alike. */
type ValueCheck = Exclude<Check, { kind: (typeof BEYOND_VALUE)[number] }>;

export const isValueCheck = (check: Check): check is ValueCheck => !BEYOND_VALUE.some((kind) => kind === check.kind);

function isWithin(check: Check & { kind: 'bound' }, operand: Operand): Sql {
  // A property without a type is compared as what its limit is.
  const isFigure = operand.type === 'string' && NUMERAL.test(check.limit) && !check.operator.match(/^!?=$/);
  const { value, type } = isFigure ? { value: sql`try_cast(${operand.value} AS double)`, type: 'double' } : operand;
  const tests = comparisons(check).map(
    ([operator, limit]) => sql`${value} ${raw(operator)} ${comparable(limit, type)}`,
  );
  const within = check.operator === 'outside' ? anyOf(tests) : allOf(tests);
  // Spark ranks NaN above every number, so it passes lower bounds unless it is asked for.
  return isFloating(type) && !check.operator.startsWith('<') ? sql`${within} AND NOT isnan(${value})` : within;
}

/** The keys that an object has in the source. In a struct those are the fields that are not NULL. */
function keysOf({ original, originalType: type }: Operand): Sql {
  if (typeof type === 'object' && type.kind === 'map') return sql`CAST(map_keys(${original}) AS array<string>)`;
  const present = fieldsOf(type)?.map(
    ({ name }) => sql`IF((${original}).${identifier(name)} IS NULL, NULL, ${literal(name)})`,
  );
  return present ? sql`array_compact(array(${list(present)}))` : sql`json_object_keys(${asText(original, type)})`;
}

export function sizeOf(operand: Operand, unit?: 'item' | 'key'): Sql {
  const { value, type } = operand;
  if (unit) return sql`size(${unit === 'item' ? value : keysOf(operand)})`;
  return sql`length(${type === 'binary' ? value : asText(value, type)})`;
}

function isStorable({ limit, type: stored = 'string' }: Check & { kind: 'storable' }, { value, type }: Operand): Sql {
  if (limit === 'partition') return sql`CAST(${value} AS string) NOT IN ('', '__HIVE_DEFAULT_PARTITION__')`;
  if (limit === 'nul') return sql`NOT contains(${value}, chr(0))`;
  if (limit === 'length') return sql`length(${value}) <= ${numeral(stored.replace(/\D/g, ''))}`;
  return sql`${cast(value, type, stored).value} IS NOT NULL`;
}

export const isDistinct = (items: Sql): Sql => sql`size(array_distinct(${items})) = size(${items})`;

export function holds(check: Exclude<ValueCheck, { kind: 'type' | 'required' }>, operand: Operand): Sql {
  const { value, type } = operand;
  switch (check.kind) {
    case 'bound':
      return isWithin(check, operand);
    case 'length':
      return sql`${sizeOf(operand, check.unit)} ${raw(check.operator)} ${literal(check.limit)}`;
    case 'hasKeys': {
      const written = check.keys.map((key) => literal(named(fieldsOf(operand.originalType), key)?.name ?? key));
      return sql`size(array_except(array(${list(written)}), ${keysOf(operand)})) = 0`;
    }
    case 'distinctItems':
      // Spark cannot compare maps.
      return isDistinct(typeof elementOf(type) === 'string' ? value : sql`transform(${value}, one -> to_json(one))`);
    case 'normalized':
      return sql`abs(sqrt(aggregate(${value}, 0D, (sum, one) -> sum + pow(one, 2))) - 1) < 0.001`;
    case 'zone': {
      const { original, originalType } = operand;
      const isNamed =
        originalType === 'string' ? namesZone(original) : literal(originalType === 'timestamp' && check.isNamed);
      return sql`(${isNamed}) = ${literal(check.isNamed)}`;
    }
    case 'storable':
      return isStorable(check, operand);
    case 'multipleOf':
      return isMultiple(operand, check.divisor);
    case 'valid':
      return allOf([
        ...(check.values ? [isAmong(operand, check.values)] : []),
        ...(check.regex === undefined ? [] : [sql`${asText(value, type)} RLIKE ${literal(check.regex)}`]),
      ]);
  }
}

/** True for rows that break a check on one column. Never NULL, so its negation selects exactly the other rows. */
export function violation(check: ValueCheck, operand: Operand): Sql {
  if (check.kind === 'type') return operand.castFailed;
  if (check.kind !== 'required')
    return sql`(${operand.value} IS NOT NULL AND NOT coalesce(${holds(check, operand)}, false))`;
  // A value that failed its cast has its reason already, and is not missing.
  const missing = sql`${operand.original} IS NULL`;
  if (!check.missingValues?.length) return missing;
  const written = { ...operand, value: asText(operand.original, operand.originalType), type: 'string' };
  return sql`(${missing} OR ${isAmong(operand, check.missingValues)} OR ${isAmong(written, check.missingValues)})`;
}

import type { ArgumentValue } from '../../model/check-functions/arguments.js';
import { NUMERAL } from '../../model/contract/conditions.js';
import { named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { replaceCode, skeleton, tokenize, unquote } from '../../spark/lexer.js';
import { identifier, list, literal, numeral, raw, type Sql, sql, unterminated } from '../../spark/sql.js';
import type { DataType, Field, Table } from '../../spark/types.js';
import { comparable } from '../validation/row-rules.js';

/** A column or an expression. Its type is unknown in an export. */
export interface Term {
  value: Sql;
  type?: DataType;
}

/** What the names in a check can mean. */
export interface Setting {
  /** Absent in an export, where all that looks like a name is taken for one. */
  fields?: Field[];
  /** The columns that are published, each under one name. */
  schema?: Field[];
  /** Of expressions, by their text. */
  types: Map<string, DataType>;
  now: Sql;
  table(name: string): Table;
}

/** The patterns from here to `meetsWholeNumber` search a skeleton, in which a string is a run of apostrophes. */
const NAME = '`+|[\\p{L}\\d_]+';
const PATH = new RegExp(`^(?:${NAME})(?:\\.(?:${NAME}))*$`, 'u');
const NOTABLE = new RegExp(
  [
    '(?<gap> +)',
    String.raw`(?<=\b(?:rlike|regexp) +)(?<pattern>'+)`,
    String.raw`(?<![.\w])(?<today>(?:current_date|curdate)\b(?: *\( *\))?)`,
    String.raw`(?<![.\w])(?<now>current_timestamp\b(?: *\( *\))?|now *\( *\))`,
    String.raw`(?<![.\w])(?<chance>rand[a-z]*|uuid|uniform|shuffle|monotonically_increasing_id)(?= *\()`,
    `(?<name>${NAME})`,
  ].join('|'),
  'giu',
);
const OPERATOR = String.raw`\s*(?:<=>|[<>!=]=|<>|[<>=+*/%-])\s*`;
const WHOLE = String.raw`[+-]?\d+(?![\w.])`;
const BEFORE = new RegExp(String.raw`(?<![\w.\x60])\d+${OPERATOR}$`);
const AFTER = new RegExp(String.raw`^(?:${OPERATOR}${WHOLE}|\s+(?:not\s+)?(?:between\s+|in\s*\(\s*)[+-]?\.?\d)`, 'i');

/** Beside a whole number Spark reads text as one, so `amount > 0` would fail on `10.5`. */
function meetsWholeNumber(before: string, after: string): boolean {
  if (/(\.|\|\|)\s*$/.test(before) || /^\s*([.([]|\|\|)/.test(after)) return false;
  const isDefaulted = /\b(coalesce|nvl|ifnull)\s*\(\s*$/i.test(before) && /^\s*,\s*[+-]?\d/.test(after);
  return isDefaulted || BEFORE.test(before) || AFTER.test(after);
}

/** Fits every whole number of 20 digits, which a double does not, and fractions too. */
const EXACT = 'decimal(38,18)';

export const isNumeric = (type?: DataType): boolean =>
  typeof type === 'string' && /int$|^(float|double|decimal)/.test(type);
export const isQuoted = (value: ArgumentValue): boolean =>
  typeof value === 'string' && /^['"]./s.test(value) && tokenize(value).length === 1;
export const isNumber = (value: ArgumentValue): boolean => !Array.isArray(value) && NUMERAL.test(String(value));

/** Spark has no `try` for any expression, but this function catches the errors of its argument. NULL for one. */
export const attempted = (text: Sql): Sql => sql`try_to_binary(${text}, 'utf-8')`;

/** Turns the arguments of one check into SQL, and notes what they use. */
export class FunctionScope {
  readonly columns = new Set<string>();
  /** Those whose types Spark has yet to tell. */
  readonly expressions = new Map<string, Sql>();
  /** Constants that fail where a pattern is wrong. */
  readonly probes: Sql[] = [];
  /** True for rows whose text is not of the type that the check needs. */
  readonly incomparable: Sql[] = [];
  /** That type. */
  needs?: string;
  /** Whether it has users' SQL, which some value can make fail. */
  canFail = false;
  takesAll = false;

  constructor(readonly setting: Setting) {}

  /**
   * A user's SQL on one line. The row scan and the write both evaluate it and have to agree, so the clock is pinned and
   * chance is refused. There is no parser here: a word is taken for a column by its name alone, and is cast only in the
   * few shapes that `meetsWholeNumber` knows. A wider pattern there changes the meaning of checks that users have.
   */
  sql(text: string): Sql {
    const isPath = PATH.test(skeleton(text));
    this.canFail ||= !isPath;
    // In a query, a name may be that of another table's column.
    const isQuery = /\bselect\b/i.test(skeleton(text));
    const clock = this.setting.now.parts.join('');
    const line = replaceCode(unterminated(text), NOTABLE, (token, { groups = {}, index, input: code }) => {
      const { gap, pattern, today, now, chance, name } = groups;
      const column = name ? named(this.setting.fields, unquote(token)) : undefined;
      if (chance)
        throw new BadRequest(`${chance}() gives other values when the rows are written than when they are validated`);
      if (column) this.columns.add(column.name);
      if (pattern) this.probes.push(sql`'' RLIKE ${raw(token)}`);
      if (
        column?.type === 'string' &&
        !isQuery &&
        meetsWholeNumber(code.slice(0, index), code.slice(index + token.length))
      )
        return `CAST(${token} AS ${EXACT})`;
      return gap ? ' ' : today ? `CAST(${clock} AS date)` : now ? clock : token;
    });
    return raw(isPath ? line : `(${line.trim()})`);
  }

  column(text: string): Field | undefined {
    return named(this.setting.fields, text) ?? named(this.setting.fields, unquote(text));
  }

  /** A column of exactly that name wins over reading the text as an expression. */
  term(text: string): Term {
    const column = this.column(text);
    if (column) {
      this.columns.add(column.name);
      return { value: identifier(column.name), type: column.type };
    }
    if (!this.setting.fields && /^(?!case )[\p{L}\d][\p{L}\d_ ]*$/iu.test(text)) return { value: identifier(text) };
    const value = this.sql(text);
    this.expressions.set(text, value);
    return { value, type: this.setting.types.get(text) };
  }

  text(given: string | Term): Sql {
    const { value, type } = typeof given === 'string' ? this.term(given) : given;
    return type === 'string' ? value : sql`CAST(${value} AS string)`;
  }

  /** Text is read as the type. Anything else is left to Spark's own coercion. */
  as({ value, type }: Term, wanted: string): Sql {
    if (type !== 'string') return value;
    const read = sql`try_cast(${value} AS ${raw(wanted)})`;
    this.needs ??= isNumeric(wanted) ? 'number' : wanted;
    this.incomparable.push(sql`${value} IS NOT NULL AND ${read} IS NULL`);
    return read;
  }

  moment(text: string): Sql {
    const term = this.term(text);
    return term.type === 'string' ? this.as(term, 'timestamp') : sql`CAST(${term.value} AS timestamp)`;
  }

  /** A value argument. A literal number comes in the type of the term that it is compared with. */
  value(given: ArgumentValue, against?: DataType): Term {
    if (Array.isArray(given))
      return {
        value: sql`array(${list(given.map((item) => (typeof item === 'string' && !isQuoted(item) ? literal(item) : this.value(item).value)))})`,
      };
    if (typeof given === 'boolean') return { value: literal(given), type: 'boolean' };
    const text = String(given);
    if (isNumber(given))
      return {
        value: against === 'float' ? comparable(text, against) : numeral(text),
        type: /^-?\d{16,20}$/.test(text) ? EXACT : 'double',
      };
    const type = /^\d{4}-\d\d-\d\d$/.test(text)
      ? 'date'
      : /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.Z +-]*$/.test(text)
        ? 'timestamp'
        : undefined;
    // Check files are YAML 1.1.
    if (/^(yes|no|on|off)$/i.test(text) && !this.column(text)) return this.value(/^(yes|on)$/i.test(text));
    if (!type) return isQuoted(text) ? { value: raw(text), type: 'string' } : this.term(text);
    const value = sql`${raw(type.toUpperCase())} ${literal(text.replace(/(?<=[T ]\d\d:\d\d)(?=[Z+-])/, ':00'))}`;
    return { value, type };
  }

  /** The two in types that compare without an error. */
  aligned(a: Term, b: Term): [Sql, Sql] {
    const toward = (term: Term, { type }: Term): Sql =>
      typeof type === 'string' && type !== 'string'
        ? this.as(term, isNumeric(type) && type !== EXACT ? 'double' : type)
        : term.value;
    return [toward(a, b), toward(b, a)];
  }

  /** Two texts that are both numbers are compared as such. */
  compare(term: Term, operator: string, given: ArgumentValue): Sql {
    const other = this.value(given, term.type);
    const [a, b] = this.aligned(term, other);
    const plain = sql`${a} ${raw(operator)} ${b}`;
    const areTexts = term.type === 'string' && other.type === 'string' && !isQuoted(given) && /[<>]/.test(operator);
    return areTexts
      ? sql`coalesce(try_cast(${a} AS double) ${raw(operator)} try_cast(${b} AS double), ${plain})`
      : plain;
  }
}

export interface Tolerances {
  abs_tolerance?: number;
  rel_tolerance?: number;
}

export function isClose(
  [a, b]: [Sql, Sql],
  { abs_tolerance: absolute = 0, rel_tolerance: relative = 0 }: Tolerances,
): Sql {
  if (!absolute && !relative) return sql`${a} = ${b}`;
  const x = sql`CAST(${a} AS double)`;
  const y = sql`CAST(${b} AS double)`;
  // Spark takes NaN to be no greater than NaN, which is what a tolerance comes to beside NaN or an infinity.
  const gap = sql`abs(${x} - ${y})`;
  return sql`(${a} = ${b} OR ${gap} < double('inf') AND ${gap} <= greatest(${numeral(String(absolute))}, ${numeral(String(relative))} * greatest(abs(${x}), abs(${y}))))`;
}

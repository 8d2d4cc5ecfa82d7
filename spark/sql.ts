import { replaceCode } from './lexer.js';

/** The one module that turns names, values and paths into Spark's syntax. */

export type TextOptions = Readonly<Record<string, string>>;

export interface DataSource {
  format: string;
  paths?: readonly string[];
  /** In place of paths. */
  table?: string;
  isStreaming?: boolean;
  schema?: Sql;
  options?: TextOptions;
}

/** Rows that SQL text cannot express. They travel beside the query, which names them as a view. */
export type View =
  | { kind: 'read'; source: DataSource; select: readonly Sql[] }
  | { kind: 'counted'; name: string; rows: Sql; where: Sql; figures: readonly Sql[] }
  /** No view: it stands for `given` or, on a server that refuses the setting, for other SQL or the reason to fail. */
  | { kind: 'either'; setting: string; given: Sql; otherwise: Sql | string }
  | { kind: 'arrow'; data: Uint8Array }
  | { kind: 'inferred'; format: 'json' | 'xml'; texts: Sql; options: TextOptions };

export interface Sql {
  readonly parts: readonly (string | View)[];
}

/** Accepts only fragments, so a bare string cannot slip in. */
export function sql(texts: TemplateStringsArray, ...fragments: Sql[]): Sql {
  return { parts: texts.flatMap((text, index) => [text, ...(fragments[index]?.parts ?? [])]) };
}

/** Text that is SQL already. Never for a name, value or path. */
export const raw = (text: string): Sql => ({ parts: [text] });

export function list(fragments: readonly Sql[], separator = ', '): Sql {
  return { parts: fragments.flatMap(({ parts }, index) => (index === 0 ? parts : [separator, ...parts])) };
}

/** Pairs operands off, because Spark recurses once for each level of a chain. */
export function balanced(operands: readonly Sql[], operator: string): Sql {
  if (operands.length <= 1) return list(operands);
  const half = operands.length >> 1;
  const left = operands.slice(0, half);
  const right = operands.slice(half);
  return sql`(${balanced(left, operator)} ${raw(operator)} ${balanced(right, operator)})`;
}

export const anyOf = (tests: readonly Sql[]): Sql => (tests.length ? balanced(tests, 'OR') : sql`false`);
export const allOf = (tests: readonly Sql[]): Sql => (tests.length ? balanced(tests, 'AND') : sql`true`);

export const identifier = (name: string): Sql => raw(`\`${name.replaceAll('`', '``')}\``);

/** Of `catalog.schema.table`, where a part may stand in backticks to hold a dot. */
export function nameParts(name: string): string[] {
  const parts = name.match(/`(?:[^`]|``)+`(?=\.|$)|[^.]+/g) ?? [];
  const unquoted = (part: string): string => (/^`.+`$/s.test(part) ? part.slice(1, -1).replaceAll('``', '`') : part);
  return parts.map(unquoted);
}

export const tableName = (name: string): Sql => list(nameParts(name).map(identifier), '.');

export function literal(value: string | number | boolean | null): Sql {
  if (typeof value !== 'string') return raw(String(value));
  return raw(`'${value.replace(/[\\']/g, '\\$&')}'`);
}

/** A number from its decimal text, with every digit that Spark can hold. */
export function numeral(text: string): Sql {
  if (/^[+-]?(\d{1,38}|\d{1,19}\.\d{1,19})$/.test(text)) return raw(text);
  const fitsDecimal = text.length <= 30 && Math.abs(Math.log10(Math.abs(Number(text)))) < 19;
  return sql`CAST(${literal(text)} AS ${raw(fitsDecimal ? 'decimal(38,19)' : 'double')})`;
}

/** Without its closing semicolons, which Spark takes only after a whole statement. */
export const unterminated = (text: string): string => replaceCode(text, /;(?=[\s;]*$)/g, () => '').trimEnd();

/** A user's query as a subquery, where Spark parses no command. The line breaks end a trailing comment. */
export const subquery = (query: string): Sql => raw(`(\n${unterminated(query)}\n)`);

/** A user's expression, kept apart from what surrounds it. */
export const expression = (text: string): Sql => raw(`(\n${text}\n)`);

/** Spark reads every path as a glob. */
export const literalPath = (path: string): string => path.replace(/[\\*?[\]{}]/g, '\\$&');

/** `select` is evaluated on the reader itself, the only place where `_metadata` is in scope. */
export const read = (source: DataSource, select: readonly Sql[] = []): Sql => ({
  parts: [{ kind: 'read', source, select }],
});

/**
 * The same rows, counted as they pass. A write returns the count under this name, and other aggregates, which have to
 * be bigint or double, under the name with 1, 2, … added.
 */
export const counted = (name: string, rows: Sql, where = sql`true`, figures: readonly Sql[] = []): Sql => ({
  parts: [{ kind: 'counted', name, rows, where, figures }],
});

/** The records in a query's one column, in the schema that Spark infers from all of them. */
export const inferred = (format: 'json' | 'xml', texts: Sql, options: TextOptions): Sql => ({
  parts: [{ kind: 'inferred', format, texts, options }],
});

/** An expression that depends on a setting. The choice is made when it is sent, and the server is known. */
export const either = (setting: string, given: Sql, otherwise: Sql | string): Sql => ({
  parts: [{ kind: 'either', setting, given, otherwise }],
});

/** Rows in Arrow's streaming format, which travel with the query. */
export const arrowRows = (data: Uint8Array): Sql => ({ parts: [{ kind: 'arrow', data }] });

export function render({ parts }: Sql, nameOf?: (view: View) => string): string {
  const show = (view: View): string => {
    if (!nameOf) throw new TypeError('Only a query can hold a view.');
    return nameOf(view);
  };
  return parts.map((part) => (typeof part === 'string' ? part : show(part))).join('');
}

import { matching, type Shape } from '../../model/contract/contract.js';
import { literal, type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import { entire, escaped } from './grammar.js';
import { type FilePart, lines, matchesIn, pieces, REPLACEMENT } from './lines.js';

const DEEPEST = 64;

const STRING = String.raw`"(?:[^"\\\r\n]++|\\.)*+"|'(?:[^'"\\\r\n]++|\\.|")*+'`;
const nested = (depth: number): string =>
  String.raw`[\[{](?:[^\[\]{}"']++|${STRING}|'${depth ? `|${nested(depth - 1)}` : ''})*+[\]}]`;
const FRACTION = String.raw`-?(?:0|[1-9]\d*+)(?=[.eE])(?:\.\d++)?(?:[eE][+-]?\d++)?(?![\w.+-])`;

/** A document of arrays or objects that closes every bracket. */
export const COMPLETE_JSON = entire(String.raw`\s*+(?:${nested(DEEPEST)}[\s,]*+)*+`);

function isRecord(line: string): boolean {
  try {
    return line.startsWith('{') && Boolean(JSON.parse(line));
  } catch {
    return false;
  }
}

/** Tells records that span lines from one record a line, of which the first may be broken. */
export function spansLines(text: string, isNamedAsLines: boolean): boolean {
  const [first = '', ...rest] = text
    .trim()
    .split(/\s*[\r\n]+/)
    .filter((line) => !/^(\/[/*]|#|```)/.test(line));
  if (first.startsWith('[')) return true;
  if (!first.startsWith('{') || isRecord(first)) return false;
  if (rest.length === 0) return !isNamedAsLines || /\}[\s,]*\{/.test(first);
  if (isNamedAsLines) return !rest.some(isRecord) && !rest.every((line) => line.startsWith('{'));
  return rest.filter(isRecord).length * 2 <= rest.length;
}

const ELEMENT = String.raw`\G[\s,\[\]]*+(${nested(DEEPEST)}|${STRING}|[^\s,\[\]]++)`;

/** The elements of one member of each line. A line that lacks it, or is cut short, stays whole and is flawed. */
function within(rows: Sql, key: string): Sql {
  const value = String.raw`${nested(DEEPEST)}|${STRING}|[^\s,}]++`;
  const name = String.raw`"${escaped(key)}"\s*+:`;
  const member = String.raw`(?:\A\s*+\{|\G(?!\A),)(?:\s*+(?!${name})(?:${STRING})\s*+:\s*+(?:${value})\s*+,)*+\s*+${name}\s*+(${value})\s*+(?=[,}])`;
  const members = sql`SELECT *, IF(line RLIKE ${literal(entire(String.raw`\s*+${nested(DEEPEST)}\s*+`))}, regexp_extract_all(line, ${literal(member)}, 1), array()) AS members FROM ${rows}`;
  const elements = sql`IF(size(members) = 0, array(line), regexp_extract_all(array_join(members, ','), ${literal(ELEMENT)}, 1))`;
  return sql`(SELECT element AS line, isStray OR (flawed AND contains(element, ${REPLACEMENT})) AS flawed, file, folders
    FROM (SELECT flawed, file, folders, size(members) = 0 AS isStray, explode(${elements}) AS element FROM (${members})))`;
}

export function jsonRecords(part: FilePart): Sql {
  const { multiLine, recordPath = [] } = part.layout;
  const values = multiLine
    ? matchesIn(pieces(part, 'whole'), sql`text`, ELEMENT)
    : sql`(SELECT * FROM ${lines(part)} WHERE line RLIKE ${literal('\\S')})`;
  return recordPath.reduce(within, values);
}

/**
 * A record as the field `record` of an object. Spark stops reading after one value, so the field `end` shows that
 * nothing else was on the line. Fractions are put in quotes, since Spark would turn them into doubles.
 */
export function wrapped(line: Sql): Sql {
  const upToFraction = String.raw`\G((?:[^"'\d-]++|${STRING}|(?!${FRACTION})[\w.+-]++)*+)(${FRACTION})`;
  return sql`concat('{"record":', regexp_replace(${line}, ${literal(upToFraction)}, '$1"$2"'), ',"end":true}')`;
}

/** Spark infers no type from an empty text, and then cannot read one where other records have a list or an object. */
export const withoutEmptyTexts = (line: Sql): Sql =>
  sql`regexp_replace(${line}, ${literal(String.raw`([:,\[]\s*+)""(?=\s*+[,}\]])`)}, '$1"-"')`;

/** JSON does not show that an object is a map, or meant as text. Its text keeps each key and value as it is written. */
export function withMapsAsText(type: DataType, shape: Shape = {}): DataType {
  if (shape.family === 'map') return 'string';
  if (typeof type === 'string') return type;
  if (shape.family === 'string') return 'string';
  if (type.kind === 'array') return { ...type, element: withMapsAsText(type.element, shape.items) };
  if (type.kind === 'map') return type;
  const shapeOf = (name: string): Shape | undefined => shape.fields?.find((field) => matching([{ name }], field));
  return {
    ...type,
    fields: type.fields.map(({ name, type }) => ({ name, type: withMapsAsText(type, shapeOf(name)) })),
  };
}

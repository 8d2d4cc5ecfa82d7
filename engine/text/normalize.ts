import { literal, type Sql, sql } from '../../spark/sql.js';
import type { DataType } from '../../spark/types.js';
import { namesZone } from '../types/parse.js';
import { NUMBERS, type ValueFormat } from './value-formats.js';

/** Text in a column's own format as a plain number or ISO 8601, so that one set of parsers decides what a loss is. */
export function normalize(text: Sql, format: ValueFormat, type: DataType): Sql {
  if ('decimal' in format) {
    const { groups = '', number } = NUMBERS[format.decimal] ?? {};
    const plain = sql`replace(regexp_replace(trim(${text}), ${literal(groups)}, ''), ',', '.')`;
    // Among decimal commas, `1.5` is a stray. `NaN` and `Infinity` have no separator.
    const other = format.decimal === '.' ? text : sql`IF(contains(${text}, '.'), NULL, ${text})`;
    return sql`IF(${text} RLIKE ${literal(String.raw`^\s*(?:${number})\s*\z`)}, ${plain}, ${other})`;
  }
  const date = format.date.replace(/(?<!M)MMM(?!M)/, '[MMMM][MMM]');
  // Spark would drop an offset on the way to a timestamp without zone.
  const zone = type === 'timestamp_ntz' ? '' : "[ ][XXX][XX][X]['UTC']";
  const read = (clock: string): Sql =>
    sql`try_to_timestamp(trim(${text}), ${literal(`${date}[[,][ ]['T']${clock}${zone}]`)})`;
  const seconds = '[:ss[.SSSSSS]]';
  const moment = sql`CAST(IF(${text} RLIKE ${literal(String.raw`\d ?[AaPp][Mm]\b`)}, ${read(`h:mm${seconds}[ ]a`)}, ${read(`H:mm${seconds}`)}) AS string)`;
  return type === 'timestamp' ? sql`concat(${moment}, IF(${namesZone(text)}, 'Z', ''))` : moment;
}

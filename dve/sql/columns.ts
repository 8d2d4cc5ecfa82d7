import { replaceCode, unquote } from '../../spark/lexer.js';
import { identifier, list, render, type Sql, sql } from '../../spark/sql.js';
import type { Field } from '../../spark/types.js';
import { RECORD_INDEX } from '../model/dischema.js';
import { FAULTS } from './contract.js';

export const same = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
export const hasField = (fields: Field[], name: string): boolean => fields.some((field) => same(field.name, name));
export const visible = (fields: Field[]): Field[] => fields.filter(({ name }) => name !== FAULTS);
export const namesOf = (fields: Field[]): Sql => list(fields.map(({ name }) => identifier(name)));

const STAR = /(?<=(?<!\bcount\s*)\(\s*|,\s*)(?:(?:`+|\w+)\.)?\*(?=\s*[,)])/gi;

/** A star among a function's arguments would take in the faults that travel with a row. In a join a bare one is left. */
export const withoutStars =
  (entity: string, fields: Field[], isJoin = false) =>
  (text: string): string =>
    replaceCode(text, STAR, (star) => {
      if (star === '*' ? isJoin : !same(unquote(star.slice(0, -'.*'.length)), entity)) return star;
      return render(list(visible(fields).map(({ name }) => sql`${identifier(entity)}.${identifier(name)}`)));
    });

/** The rows whose records are in none of the others. */
export function recordsBeyond(rows: Sql, others: Sql[]): Sql {
  const index = identifier(RECORD_INDEX);
  const known = list(
    others.map((each) => sql`SELECT ${index} FROM ${each}`),
    ' UNION ALL ',
  );
  return sql`SELECT * FROM ${rows} LEFT ANTI JOIN (${known}) USING (${index})`;
}

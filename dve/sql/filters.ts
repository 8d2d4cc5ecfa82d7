import { allOf, expression, identifier, list, literal, raw, type Sql, sql } from '../../spark/sql.js';
import type { Field, Table } from '../../spark/types.js';
import { type Filter, removesRow } from '../model/dischema.js';
import { namesOf, withoutStars } from './columns.js';
import { reason } from './rejects.js';

/** NULL for a row that passes all filters. Else it has the verdict of each: true, false or NULL. */
export const VERDICTS: Field = { name: '__verdicts__', type: { kind: 'array', element: 'boolean' } };

const verdicts = identifier(VERDICTS.name);
const verdict = (at: number): Sql => sql`get(${verdicts}, ${literal(at)})`;

/** All the filters of an entity, in one scan. */
export function withVerdicts({ rows, fields }: Table, filters: readonly Filter[]): Sql {
  const names = filters.map((_, at) => raw(`__filter${at}__`));
  const tests = filters.map(
    (filter, at) =>
      sql`${expression(withoutStars(filter.entity, fields)(filter.expression))} AND true AS ${names[at] as Sql}`,
  );
  return sql`SELECT ${namesOf(fields)}, IF(${allOf(names)}, NULL, array(${list(names)})) AS ${verdicts}
    FROM (SELECT *, ${list(tests)} FROM ${rows} AS ${identifier(filters[0]?.entity ?? '')})`;
}

export const hasMessage = sql`array_contains(${verdicts}, false)`;

export const isKept = (filters: readonly Filter[]): Sql =>
  sql`(${verdicts} IS NULL OR ${allOf(filters.flatMap((filter, at) => (removesRow(filter) ? verdict(at) : [])))} IS TRUE)`;

export function filterReasons(filters: readonly Filter[]): Sql {
  const reasons = filters.flatMap((filter, at) => {
    const { code, name, fields, expression: text } = filter;
    const message = sql`concat(${literal(`The filter "${name}" is `)}, coalesce(string(${verdict(at)}), 'NULL'), ${literal(`: ${text}`)})`;
    const columns = sql`array(${list(fields.map(literal))})`;
    return removesRow(filter)
      ? sql`IF(${verdict(at)}, NULL, ${reason(literal(code ?? name), message, columns, 'filter')})`
      : [];
  });
  return sql`array_compact(array(${list(reasons)}))`;
}

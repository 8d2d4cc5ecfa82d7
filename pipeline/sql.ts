import { atVersion } from '../engine/sources/snapshot.js';
import { TABLE_FORMATS } from '../engine/tables/table-format.js';
import { named } from '../model/contract/contract.js';
import { type Output, writtenVersion } from '../model/result/result.js';
import { identifier, list, literal, render, type Sql, sql, subquery } from '../spark/sql.js';
import { nullOf } from '../spark/types.js';

/** The SQL that joins the assets of a pipeline. It is plain text, since it travels in their requests. */

/** The table as an output left it. Undefined for one that has no versions. */
export function writtenRows(output?: Output): Sql | undefined {
  const written = writtenVersion(output);
  return output && written && atVersion(TABLE_FORMATS[written.format].reference(output), written.version);
}

/** A user's query, which sees each of the inputs under its name. */
export function withInputs(inputs: [name: string, rows: Sql][], query: string): Sql {
  const views = list(inputs.map(([name, rows]) => sql`${identifier(name)} AS (${rows})`));
  return sql`${inputs.length ? sql`WITH ${views} ` : sql``}SELECT * FROM ${subquery(query)}`;
}

/** Spark works out the types, as it does for a JSON file. Those of `columns` that no row has are NULL. */
export function inlineRows(rows: object[], columns: string[]): string {
  const json = literal(JSON.stringify(rows));
  const given = [...new Set(rows.flatMap(Object.keys))].map((name) => ({ name }));
  const absent = columns.filter((name) => !named(given, name));
  const values = [
    ...given.map(({ name }) => identifier(name)),
    ...absent.map((name) => sql`${nullOf('string')} AS ${identifier(name)}`),
  ];
  const from = given.length
    ? sql`(SELECT inline(from_json(${json}, schema_of_json(${json}))))`
    : sql`range(${literal(rows.length)})`;
  return render(sql`SELECT ${list(values)} FROM ${from}`);
}

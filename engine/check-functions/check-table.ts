import { named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { DEFAULT_FORMAT } from '../../model/formats.js';
import { suggest } from '../../model/parse-input.js';
import { placeName } from '../../model/paths.js';
import type { CheckTable } from '../../model/request/check-keys.js';
import { quote } from '../../model/text.js';
import type { Spark } from '../../spark/spark.js';
import { identifier, literal, render, type Sql, sql } from '../../spark/sql.js';
import { TABLE_FORMATS } from '../tables/table-format.js';

const tables = TABLE_FORMATS[DEFAULT_FORMAT];

/** The rows of a run config's newest set of checks, or of the set that is asked for. Old tables have one set. */
export async function readCheckRows(spark: Spark, table: CheckTable): Promise<unknown[]> {
  const { runConfigName, ruleSetFingerprint } = table;
  const found = await tables.open(spark, table);
  if (!found) throw new BadRequest(`checks: there is no Delta table at ${placeName(table)}.`);
  const { rows: from, fields } = found;
  const column = (name: string, fallback: Sql): Sql => (named(fields, name) ? identifier(name) : fallback);
  const set = column('rule_set_fingerprint', sql`CAST(NULL AS string)`);
  const newest = sql`(SELECT max_by(struct(${set} AS id), coalesce(${column('created_at', sql`NULL`)}, timestamp_millis(0))).id FROM own)`;
  const wanted =
    ruleSetFingerprint === undefined
      ? sql`coalesce(${set} = ${newest}, ${newest} IS NULL)`
      : sql`${set} = ${literal(ruleSetFingerprint)}`;
  const rows = await spark.rows<{ json: string }>(
    sql`WITH own AS (SELECT * FROM ${from} WHERE run_config_name = ${literal(runConfigName)}) SELECT to_json(struct(*)) AS json FROM own WHERE ${wanted}`,
  );
  if (rows.length) return rows.map(({ json }) => JSON.parse(json));
  const known = (
    await spark.rows<{ name: string }>(
      sql`SELECT DISTINCT run_config_name AS name FROM ${from} WHERE run_config_name IS NOT NULL LIMIT 1000`,
    )
  ).map(({ name }) => name);
  const cause = known.includes(runConfigName)
    ? `no set ${ruleSetFingerprint} in the run config ${quote(runConfigName)}`
    : `no run config ${quote(runConfigName)}${suggest(runConfigName, known)}`;
  throw new BadRequest(`checks: ${placeName(table)} has ${cause}`);
}

/** Makes these rows the newest set, in one commit. Earlier sets stay unless they are the same, or `replaces` is set. */
export async function saveCheckRows(
  spark: Spark,
  { path, table, runConfigName }: CheckTable,
  set: { rows: unknown[]; fingerprint: string; columns: string },
  replaces: boolean,
): Promise<void> {
  const rows = sql`SELECT /*+ COALESCE(1) */ inline(from_json(${literal(JSON.stringify(set.rows))}, ${literal(`array<struct<${set.columns}>>`)}))`;
  const own = sql`run_config_name = ${literal(runConfigName)}`;
  // This makes the table, or adds the columns that an old one lacks.
  if (!named((await tables.open(spark, { path, table }))?.fields, 'rule_set_fingerprint'))
    await tables.append(spark, 'widen', { path, table }, sql`${rows} LIMIT 0`);
  const replaceWhere = render(replaces ? own : sql`${own} AND rule_set_fingerprint = ${literal(set.fingerprint)}`);
  const options = { replaceWhere, mergeSchema: 'true' };
  await spark.run('save', { rows, format: DEFAULT_FORMAT, path, table, mode: 'overwrite', options });
}

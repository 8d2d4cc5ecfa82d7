import { BadRequest } from '../../../model/errors.js';
import type { TableLocation } from '../../../model/paths.js';
import { quote } from '../../../model/text.js';
import { SparkError } from '../../../spark/errors.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, list, literal, nameParts, raw, render, type Sql, sql, tableName } from '../../../spark/sql.js';
import type { Table } from '../../../spark/types.js';
import { MissingFormat } from '../../errors.js';

export const icebergTable = ({ table = '' }: TableLocation): Sql => tableName(table);

const NO_TABLE = /^(TABLE_OR_VIEW_NOT_FOUND|REQUIRES_SINGLE_PART_NAMESPACE|SCHEMA_NOT_FOUND|CATALOG_NOT_FOUND)/;

/** For `catch`: no Iceberg table of that name is an answer, not an error. */
export function unlessAbsent(error: unknown): undefined {
  if (SparkError.is(error, NO_TABLE)) return undefined;
  throw error;
}

const unlessRefused = (error: unknown): undefined => {
  if (!SparkError.isRefusal(error)) throw error;
};

const readText = async (spark: Spark, expression: Sql): Promise<string> =>
  String((await spark.rows(sql`SELECT ${expression} AS text`))[0]?.text);

/** The name below which a table has its branches and metadata. Without its schema, Spark would take it for one. */
export async function findStem(spark: Spark, { table = '' }: TableLocation): Promise<Sql> {
  const schema = nameParts(table).length === 1 && (await readText(spark, sql`current_schema()`));
  return schema ? sql`${tableName(schema)}.${tableName(table)}` : tableName(table);
}

async function findClass(spark: Spark, catalog: string): Promise<string | undefined> {
  const [setting] = await spark.rows<{ value: string }>(sql`SET ${identifier(`spark.sql.catalog.${catalog}`)}`);
  return /^\w+(\.\w+)+$/.exec(setting?.value ?? '')?.[0];
}

/** The catalog that a name starts with, else the session's. */
async function findCatalog(spark: Spark, { table = '' }: TableLocation): Promise<{ name: string; type?: string }> {
  const [first = '', ...rest] = nameParts(table);
  const type = rest.length ? await findClass(spark, first) : undefined;
  if (type) return { name: first, type };
  const name = await readText(spark, sql`current_catalog()`);
  return { name, type: await findClass(spark, name) };
}

export async function isIcebergTable(spark: Spark, table: TableLocation): Promise<boolean> {
  if (table.table === undefined) return false;
  const refs = sql`(SELECT max_reference_age_in_ms FROM ${await findStem(spark, table)}.refs)`;
  return (await spark.fields(refs).catch(unlessRefused)) !== undefined;
}

/** A catalog of Iceberg's own holds no other tables, so a new one is Iceberg's too. */
export async function isIcebergName(spark: Spark, table: TableLocation): Promise<boolean> {
  if (table.table === undefined) return false;
  const catalog = await findCatalog(spark, table).catch(unlessRefused);
  return catalog?.type === 'org.apache.iceberg.spark.SparkCatalog' || isIcebergTable(spark, table);
}

/** A catalog keeps a table in its cache for as long as somebody asks for it. False where there is none. */
export const refresh = async (spark: Spark, table: TableLocation): Promise<boolean> =>
  (await spark.rows(sql`REFRESH TABLE ${icebergTable(table)}`).catch(unlessAbsent)) !== undefined;

export async function openIceberg(spark: Spark, table: TableLocation): Promise<Table | undefined> {
  const rows = icebergTable(table);
  if (await refresh(spark, table)) {
    if (await isIcebergTable(spark, table)) return { rows, fields: await spark.fields(rows) };
    throw new BadRequest(`${table.table} exists, and is no Iceberg table.`);
  }
  const { name, type } = await findCatalog(spark, table);
  if (!type || type.includes('.delta.'))
    throw new BadRequest(
      `${table.table} would be in the catalog ${quote(name)}, which holds no Iceberg tables. Start its name with a catalog that does, which in "weir dev" is iceberg.`,
    );
  return undefined;
}

export async function callProcedure(
  spark: Spark,
  table: TableLocation,
  procedure: string,
  given: Record<string, Sql> = {},
): Promise<void> {
  const { name } = await findCatalog(spark, table);
  const all = { table: literal(render(await findStem(spark, table))), ...given };
  const values = Object.entries(all).map(([key, value]) => sql`${identifier(key)} => ${value}`);
  await spark.rows(sql`CALL ${identifier(name)}.system.${raw(procedure)}(${list(values)})`);
}

/** Only Iceberg's extension can make a branch. */
export async function requireBranches(spark: Spark): Promise<void> {
  const [setting] = (await spark.rows(sql`SET spark.sql.extensions`).catch(unlessRefused)) ?? [];
  if (!/IcebergSparkSessionExtensions/.test(String(setting?.value)))
    throw new MissingFormat(
      `The server at ${spark.session.channel.server} has no Iceberg. Start it with Iceberg's runtime, its extension in spark.sql.extensions and a catalog. Iceberg has no runtime for Spark 4.2.`,
    );
}

import { type Counts, completeCounts, countIn } from '../spark/counts.js';
import type { Write } from '../spark/plan.js';
import type { Spark } from '../spark/spark.js';
import { counted, identifier, literal, literalPath, read, type Sql, sql } from '../spark/sql.js';
import { type Field, schemaText } from '../spark/types.js';
import type { Workspace } from './workspace.js';

const OWN_FOLDER = /\/(weir_[\da-f]{32})$/;

export const scratchFolder = (parent: string, id: string): string => `${parent}/weir_${id.replaceAll('-', '')}`;

const replacing = (path: string, rows: Sql): Write => ({ rows, format: 'parquet', path, mode: 'overwrite' });

/** Replaces the folder. Returns all that was `counted` on the way. */
export async function writeFolder(
  { spark }: Workspace,
  path: string,
  rows: Sql,
  how: Pick<Partial<Write>, 'format' | 'options'> = {},
): Promise<Counts> {
  const write = { ...replacing(path, rows), ...how };
  return completeCounts(spark, write, (await spark.run(crypto.randomUUID(), write)).counts);
}

/** The same for a part of the run's folder. It is written once: a retry joins the write, or finds its counts. */
export async function writeScratch({ spark, scratch, once }: Workspace, name: string, rows: Sql): Promise<Counts> {
  const write = replacing(`${scratch}/${name}`, rows);
  return completeCounts(spark, write, await once(`scratch ${name}`, async () => (await spark.run(name, write)).counts));
}

/** Whether a query, which is stored under that name, has any rows. */
export const storeAny = async (workspace: Workspace, name: string, query: Sql): Promise<boolean> =>
  countIn(await writeScratch(workspace, name, sql`SELECT * FROM ${counted('keys', query)}`), 'keys') > 0;

/** The schema spares Spark a job to read it from the files. */
export const readScratch = (path: string, fields: Field[]): Sql =>
  read({ format: 'parquet', paths: [literalPath(path)], schema: schemaText(fields) });

/** Whether a query reads anything in the folder. Its name is unique, and needs no escape in a path or in JSON. */
export const readsScratch = (query: Sql, folder: string): boolean =>
  JSON.stringify(query).includes(folder.replace(/.*\//, ''));

/** Spark Connect has no call that deletes files, but dropping a database deletes its folder and all that is in it. */
export async function removeScratch(spark: Spark, folder: string): Promise<void> {
  const name = OWN_FOLDER.exec(folder)?.[1];
  if (!name) throw new TypeError(`${folder} is not a scratch folder.`);
  await spark.rows(sql`CREATE DATABASE IF NOT EXISTS ${identifier(name)} LOCATION ${literal(folder)}`);
  await spark.rows(sql`DROP DATABASE IF EXISTS ${identifier(name)} CASCADE`);
}

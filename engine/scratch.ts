import type { Spark } from '../spark/spark.js';
import { identifier, literal, literalPath, read, type Sql, sql } from '../spark/sql.js';
import { type Field, schemaText } from '../spark/types.js';
import type { Workspace } from './workspace.js';

const OWN_FOLDER = /\/(weir_[\da-f]{32})$/;

export const scratchFolder = (parent: string, id: string): string => `${parent}/weir_${id.replaceAll('-', '')}`;

/** Replaces the folder. Returns what was `counted` on the way. Only a named operation is joined by a retry. */
export const writeFolder = async (
  { spark }: Workspace,
  path: string,
  rows: Sql,
  { format = 'parquet', operation = crypto.randomUUID() as string } = {},
): Promise<Record<string, number>> => (await spark.run(operation, { rows, format, path, mode: 'overwrite' })).counts;

/** Writes rows to the run's folder, once. */
export const writeScratch = (workspace: Workspace, name: string, rows: Sql): Promise<Record<string, number>> =>
  workspace.once(`scratch ${name}`, () =>
    writeFolder(workspace, `${workspace.scratch}/${name}`, rows, { operation: name }),
  );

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

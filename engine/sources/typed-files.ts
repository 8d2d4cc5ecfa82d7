import { columnKey } from '../../model/contract/contract.js';
import { identifier, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import { type Field, schemaText } from '../../spark/types.js';
import type { Workspace } from '../workspace.js';
import { readPinned } from './listing.js';
import { overDefaults } from './options.js';
import { type FileSnapshot, sourceColumn, sourceColumns } from './snapshot.js';

/** Spark reads a folder named `code=007` as 7 unless a setting or the schema says otherwise. */
export const withFoldersAsText = (fields: Field[], folders: string[]): Field[] =>
  fields.map(({ name, type }) => ({
    name,
    type: folders.some((folder) => columnKey(folder) === columnKey(name)) ? 'string' : type,
  }));

export async function pinTypedFiles(
  workspace: Workspace,
  { format, files, folders, ...source }: Omit<FileSnapshot, 'columns'> & { folders: string[] },
): Promise<FileSnapshot> {
  const options = overDefaults({ mergeSchema: true }, source.options);
  const paths = files.map((file) => literalPath(file.path));
  const fields = await workspace.spark.fields(read({ format, paths, options: workspace.reveal(options) }));
  return { format, files, options, columns: withFoldersAsText(fields, folders) };
}

export function scanFiles({ reveal }: Workspace, { format, files, options, columns }: FileSnapshot): Sql {
  const rows = readPinned(
    files,
    { format, schema: schemaText(columns), options: reveal(options) },
    columns.map(({ name }, index) => sql`${identifier(name)} AS ${sourceColumn(index)}`),
  );
  return sql`(SELECT ${sourceColumns(columns)}, file, CAST(NULL AS string) AS malformed FROM ${rows})`;
}

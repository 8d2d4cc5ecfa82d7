import { type DataSource, identifier, list, literal, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import type { PinnedFile } from './snapshot.js';

/** Spark reads an unpacked text from its copy in scratch. All else sees it under the name that users know. */

/** Each copy of a load is in a folder with a number of its own. */
export const placeOfCopy = (path: string): number => Number(/=(\d+)\/[^/]*$/.exec(path)?.[1]);

/** What is known of the copy that a row is from. For the `select` of a reader. */
function ofCopy(copies: readonly PinnedFile[], value: (file: PinnedFile) => Sql): Sql {
  const values: Sql[] = [];
  for (const file of copies) values[placeOfCopy(file.copy ?? '')] = value(file);
  const place = sql`substring_index(substring_index(substring_index(_metadata.file_path, '/', -2), '/', 1), '=', -1)`;
  return sql`get(array(${list(Array.from(values, (each) => each ?? sql`NULL`))}), int(${place}))`;
}

/** The value of a folder such as `day=2026-01-31` above an archive, as Spark would give it. */
function folderValue({ path }: PinnedFile, name: string): string | null {
  const value = path.split('/').findLast((folder) => folder.startsWith(`${name}=`));
  if (value === undefined || value.endsWith('=__HIVE_DEFAULT_PARTITION__')) return null;
  return value.slice(name.length + 1).replace(/%([\da-f]{2})/gi, (_, code) => String.fromCharCode(Number(`0x${code}`)));
}

/** Of a row: the URI of its file, and the value of a folder above that. */
export interface Whereabouts {
  file: Sql;
  folder(name: string): Sql;
}

/** `copySchema` is `schema` without the folders, which copies are not in. */
export type FileSource = DataSource & { copySchema?: Sql };

/** Reads plain files and copies as one. */
export function readFiles(
  files: readonly PinnedFile[],
  { copySchema, ...source }: FileSource,
  select: (origin: Whereabouts) => Sql[],
): Sql {
  const from = (some: readonly PinnedFile[]): string[] => some.map(({ path, copy }) => literalPath(copy ?? path));
  const plain = files.filter(({ copy }) => !copy);
  const copies = files.filter(({ copy }) => copy);
  const own = select({ file: sql`_metadata.file_path`, folder: identifier });
  const plainRows = read({ ...source, paths: from(plain) }, own);
  if (copies.length === 0) return plainRows;
  const picksFiles = /^(basePath|pathGlobFilter|modified(Before|After))$/i;
  const options = Object.fromEntries(Object.entries(source.options ?? {}).filter(([key]) => !picksFiles.test(key)));
  const copiedRows = read(
    { ...source, schema: copySchema, options, paths: from(copies) },
    select({
      file: ofCopy(copies, ({ path }) => literal(encodeURI(path))),
      folder: (name) => sql`CAST(${ofCopy(copies, (file) => literal(folderValue(file, name)))} AS string)`,
    }),
  );
  return plain.length ? sql`(SELECT * FROM ${plainRows} UNION ALL SELECT * FROM ${copiedRows})` : copiedRows;
}

import { columnKey, named } from '../../model/contract/contract.js';
import { fileKey } from '../../model/paths.js';
import { SparkError } from '../../spark/errors.js';
import { identifier, list, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, nullOf, sameType, schemaText } from '../../spark/types.js';
import { BadKey, isRequestFault } from '../errors.js';
import { commonFields, converted, textOf } from '../types/common.js';
import type { Workspace } from '../workspace.js';
import { foldersBelow, folderValue } from './folders.js';
import { readPinned } from './listing.js';
import { option, overDefaults, without } from './options.js';
import { readParquetSchemas, TICKS } from './parquet-schema.js';
import { type FileSnapshot, mapScalars, type PinnedFile, sourceColumn, sourceColumns } from './snapshot.js';

/** Spark reads a folder named `code=007` as 7 unless a setting or the schema says otherwise. */
export const withFoldersAsText = (fields: Field[], folders: string[]): Field[] =>
  fields.map(({ name, type }) => ({
    name,
    type: folders.some((folder) => columnKey(folder) === columnKey(name)) ? 'string' : type,
  }));

type Files = Pick<FileSnapshot, 'format' | 'files' | 'options'>;

const unreadable = ({ format }: Files, file: PinnedFile, cause: string): BadKey =>
  new BadKey('source.path', `${fileKey(file)} cannot be read as ${format}: ${cause}`);

const DAMAGED = 'it is cut short, damaged, or of another format.';

/** The fields in which each file can be read, without its folders. Files that Spark cannot read as one are halved. */
export async function readFileFields(workspace: Workspace, source: Files): Promise<Field[][]> {
  const { format, files } = source;
  const options = workspace.reveal(without(source.options, 'basePath'));
  // Of Avro files, Spark would take the first one's schema for all.
  if (format !== 'avro' || files.length === 1) {
    try {
      const fields = await workspace.spark.fields(
        read({ format, paths: files.map(({ path }) => literalPath(path)), options }),
      );
      return files.map(() => fields);
    } catch (error) {
      if (format === 'parquet' && SparkError.is(error, /^PARQUET_TYPE_|^UNSUPPORTED_TIME_TYPE/))
        return (await readParquetSchemas(workspace.spark, files, options)).map((fields, at) => {
          if (fields) return fields;
          throw unreadable(source, files[at] as PinnedFile, DAMAGED);
        });
      const isDamage =
        error instanceof SparkError &&
        /not an? (Parquet|Avro data) file|Malformed ORC|(Avro|Parquet|ORC) magic/i.test(error.message);
      if (!isDamage && !isRequestFault(error)) throw error;
      if (files.length === 1)
        throw unreadable(source, files[0] as PinnedFile, isDamage ? DAMAGED : (error as Error).message);
    }
  }
  const half = files.length >> 1;
  const first = await readFileFields(workspace, { ...source, files: files.slice(0, half) });
  return [...first, ...(await readFileFields(workspace, { ...source, files: files.slice(half) }))];
}

const retyped = (fields: Field[], change: (scalar: string) => string): Field[] =>
  fields.map(({ name, type }) => ({ name, type: mapScalars(type, change) }));

export async function pinTypedFiles(workspace: Workspace, given: Files): Promise<FileSnapshot> {
  const { format, files } = given;
  const options = overDefaults({ mergeSchema: true }, given.options);
  const alike = new Map<string, { fields: Field[]; files: number[] }>();
  for (const [index, fields] of (await readFileFields(workspace, { format, files, options })).entries()) {
    const key = JSON.stringify(fields);
    alike.set(key, alike.get(key) ?? { fields: retyped(fields, (scalar) => scalar), files: [] });
    alike.get(key)?.files.push(index);
  }
  const parts = [...alike.values()];
  const all = parts.flatMap(({ fields }) => fields);
  // A file that has two columns of one name keeps both, so that it is named for that.
  const unite = (fields: Field[]): Field[] => (parts.length > 1 ? commonFields(fields) : fields);
  const own = unite(retyped(all, (scalar) => (TICKS[scalar] ? 'string' : scalar)));
  const meant = unite(retyped(all, (scalar) => TICKS[scalar]?.meant ?? scalar)).filter(
    ({ type }, at) => !sameType(type, own[at]?.type ?? type),
  );
  const folders = foldersBelow(option(options, 'basePath'), files[0] as PinnedFile);
  const shadowed = folders.filter((name) => named(own, name));
  const columns = [
    ...own,
    ...folders.filter((name) => !shadowed.includes(name)).map((name) => ({ name, type: 'string' })),
  ];
  const isPlain =
    parts.length === 1 &&
    shadowed.length === 0 &&
    sameType({ kind: 'struct', fields: all }, { kind: 'struct', fields: own });
  return {
    format,
    files,
    options,
    columns,
    ...(folders.length && { folders }),
    ...(!isPlain && { parts, meant, shadowed }),
  };
}

const textOfAny = (value: Sql, type: DataType): Sql => TICKS[String(type)]?.text(value) ?? textOf(value, type);

/** Files that are read as they are, each part with its own schema, and then brought to the snapshot's. */
function scanParts({ reveal }: Workspace, snapshot: FileSnapshot): Sql[] {
  const { format, files, options, columns, parts = [], folders = [] } = snapshot;
  return parts.map(({ fields, files: places }) => {
    const schema = schemaText(retyped(fields, (scalar) => TICKS[scalar]?.stored ?? scalar));
    const values = columns.map(({ name, type }, index) => {
      const field = named(fields, name);
      const folder = folders.find((each) => columnKey(each) === columnKey(name));
      const ways = [
        ...(field ? [converted(identifier(field.name), field.type, type, textOfAny)] : []),
        ...(folder === undefined ? [] : [folderValue(sql`_metadata.file_path`, folder, type)]),
      ];
      return sql`coalesce(${list([...ways, nullOf(type)])}) AS ${sourceColumn(index)}`;
    });
    const source = { format, schema, options: reveal(without(options, 'basePath')) };
    return readPinned(
      places.map((at) => files[at] as PinnedFile),
      source,
      values,
    );
  });
}

export function scanFiles(workspace: Workspace, snapshot: FileSnapshot): Sql {
  const { format, files, options, columns } = snapshot;
  const parts = snapshot.parts
    ? scanParts(workspace, snapshot)
    : [
        readPinned(
          files,
          { format, schema: schemaText(columns), options: workspace.reveal(options) },
          columns.map(({ name }, index) => sql`${identifier(name)} AS ${sourceColumn(index)}`),
        ),
      ];
  const scans = parts.map(
    (rows) => sql`SELECT ${sourceColumns(columns)}, file, CAST(NULL AS string) AS malformed FROM ${rows}`,
  );
  return sql`(${list(scans, ' UNION ALL ')})`;
}

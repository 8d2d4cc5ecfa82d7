import { parquetMetadata, parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet';
import { fileKey, pathOfUri } from '../../model/paths.js';
import type { Spark } from '../../spark/spark.js';
import { list, literal, literalPath, read, type Sql, sql, type TextOptions } from '../../spark/sql.js';
import type { DataType, Field } from '../../spark/types.js';
import type { PinnedFile } from './snapshot.js';

/**
 * Spark infers no schema from a Parquet file that has timestamps in nanoseconds or times of day, and does not say in
 * which columns. Given a schema, it reads them as whole numbers. So that schema comes from the file's footer.
 */

interface Ticks {
  /** What Spark reads them as. */
  stored: string;
  /** The type in which they are kept, unless a contract says otherwise. */
  meant: string;
  text(value: Sql): Sql;
}

const moment = (meant: string, zone: string): Ticks => ({
  stored: 'bigint',
  meant,
  text(value) {
    const nanos = sql`pmod(${value}, 1000000000)`;
    const seconds = sql`${value} DIV 1000000000 - int(${value} % 1000000000 < 0)`;
    return sql`concat(string(timestamp_seconds(${seconds})), IF(${nanos} = 0, '', concat('.', rtrim('0', lpad(string(${nanos}), 9, '0')))), ${literal(zone)})`;
  },
});

const clock = (stored: string, nanosEach: number): Ticks => ({
  stored,
  meant: 'string',
  text: (value) => sql`substring(${moment('', '').text(sql`(bigint(${value}) * ${literal(nanosEach)})`)}, 12)`,
});

/** By the names that stand for them in a file's fields. */
export const TICKS: Partial<Record<string, Ticks>> = {
  nanos: moment('timestamp', 'Z'),
  nanos_ntz: moment('timestamp_ntz', ''),
  time_millis: clock('int', 1_000_000),
  time_micros: clock('bigint', 1000),
  time_nanos: clock('bigint', 1),
};

const CONVERTED: Partial<Record<string, string>> = {
  ...{ UTF8: 'string', STRING: 'string', ENUM: 'string', JSON: 'string', DATE: 'date' },
  ...{ INT_8: 'tinyint', INT_16: 'smallint', UINT_8: 'smallint', UINT_16: 'int', UINT_32: 'bigint' },
  ...{ UINT_64: 'decimal(20,0)', TIMESTAMP_MILLIS: 'timestamp', TIMESTAMP_MICROS: 'timestamp' },
  ...{ TIME_MILLIS: 'time_millis', TIME_MICROS: 'time_micros' },
};
const PHYSICAL: Partial<Record<string, string>> = {
  ...{ BOOLEAN: 'boolean', INT32: 'int', INT64: 'bigint', INT96: 'timestamp', FLOAT: 'float', DOUBLE: 'double' },
};

function scalarType({ type = 'BYTE_ARRAY', logical_type: logical, ...older }: SchemaElement): string {
  if (logical?.type === 'TIMESTAMP')
    return `${logical.unit === 'NANOS' ? 'nanos' : 'timestamp'}${logical.isAdjustedToUTC ? '' : '_ntz'}`;
  if (logical?.type === 'TIME') return `time_${logical.unit.toLowerCase()}`;
  if (logical?.type === 'DECIMAL') return `decimal(${logical.precision},${logical.scale})`;
  if (older.converted_type === 'DECIMAL') return `decimal(${older.precision},${older.scale ?? 0})`;
  return CONVERTED[older.converted_type ?? logical?.type ?? ''] ?? PHYSICAL[type] ?? 'binary';
}

function typeOf({ element, children }: SchemaTree): DataType {
  const [repeated] = children;
  if (!repeated) return scalarType(element);
  const [first, second] = repeated.children;
  const annotation = element.converted_type ?? element.logical_type?.type ?? '';
  if (annotation.startsWith('MAP') && first && second)
    return { kind: 'map', key: typeOf(first), value: typeOf(second) };
  if (annotation !== 'LIST') return { kind: 'struct', fields: children.map(fieldOf) };
  // Older writers leave out the level between a list and its items.
  const isItem = !first || second || /^array$|_tuple$/.test(repeated.element.name);
  return { kind: 'array', element: typeOf(isItem ? repeated : first) };
}

const fieldOf = (tree: SchemaTree): Field => ({
  name: tree.element.name,
  type: tree.element.repetition_type === 'REPEATED' ? { kind: 'array', element: typeOf(tree) } : typeOf(tree),
});

const FILES_A_CALL = 50;

/** The fields of each file, or undefined for one whose footer is damaged. */
export async function readParquetSchemas(
  spark: Spark,
  files: readonly PinnedFile[],
  options: TextOptions,
): Promise<(Field[] | undefined)[]> {
  // A file ends with its footer, that one's length with the lowest byte first, and four letters.
  const bytes = list([-5, -6, -7, -8].map((at) => sql`substring(content, ${literal(at)}, 1)`));
  const footer = sql`IF(string(substring(content, -4)) = 'PAR1', substring(content, -8 - try_cast(conv(hex(concat(${bytes})), 16, 10) AS int)), NULL)`;
  const schemas = new Map<string, Field[]>();
  for (let at = 0; at < files.length; at += FILES_A_CALL) {
    const paths = files.slice(at, at + FILES_A_CALL).map(({ path }) => literalPath(path));
    const select = [sql`_metadata.file_path AS file`, sql`${footer} AS footer`];
    const rows = await spark.rows<{ file: string; footer: Uint8Array | null }>(
      sql`SELECT * FROM ${read({ format: 'binaryFile', paths, options }, select)}`,
    );
    for (const { file, footer } of rows)
      if (footer)
        schemas.set(
          pathOfUri(file),
          parquetSchema(parquetMetadata(Uint8Array.from(footer).buffer)).children.map(fieldOf),
        );
  }
  return files.map((file) => schemas.get(fileKey(file)));
}

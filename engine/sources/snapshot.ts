import { type FormatWith, has } from '../../model/formats.js';
import type { TableLocation } from '../../model/paths.js';
import type { Options } from '../../model/request/request.js';
import { type SnapshotSummary, versionField } from '../../model/result/result.js';
import { list, numeral, raw, render, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, nullOf } from '../../spark/types.js';
import type { TextSnapshot } from '../text/layout.js';
import type { FormatEvidence } from '../text/value-formats.js';

export interface PinnedFile {
  path: string;
  size: number;
  /** In milliseconds since 1970. */
  modified: number;
  /** Of an unpacked text: where it is in scratch. The size and time are those of that copy. */
  copy?: string;
  /** Of a workbook. `pointed` are the places of the columns with a number cell such as 1.234, which reads two ways. */
  sheet?: { name: string; pointed: number[] };
}

export interface FileSnapshot {
  format: FormatWith<'files'> & FormatWith<'typed'>;
  files: PinnedFile[];
  options: Options;
  columns: Field[];
  /** The names of folders such as `day=2026-01-31`, which are columns. */
  folders?: string[];
  /** Those of them that files have as columns too. */
  shadowed?: string[];
  /** Where Spark cannot read the files as one: those of one schema, by their places in the list. */
  parts?: { fields: Field[]; files: number[] }[];
  /** The types of the columns that are read as text, since Spark's would lose digits. */
  meant?: Field[];
}

export interface TableSnapshot extends TableLocation {
  format: FormatWith<'versioned'>;
  version: string;
  /** Tells the version from its namesake in a table that was dropped and made again. */
  identity?: string;
  /** The version's time, which a copy of the table may not keep. */
  committed?: number;
  columns: Field[];
}

export interface StagedSnapshot {
  format: 'staged';
  path: string;
  columns: Field[];
  /** Of rows that came from text files. */
  spellings?: FormatEvidence;
  /** Of rejects: the columns of the table that they are to join, whose types they take. */
  joins?: Field[];
  /** Of rejects: the copy has one more column, `origin`, with the `_source_file` of each. */
  hasOrigins?: true;
  /** For a merge: the files that lacked a column before they were copied. */
  lacking?: { name: string; files: string[] }[];
}

/** Kafka messages that were copied to `path`. */
export interface MessageSnapshot {
  format: 'messages';
  path: string;
  /** Each with the keys that spell its name in the messages. */
  columns: (Field & { keys: string[] })[];
  /** The keys of the contract's names. A message that has none of them is malformed. */
  expected?: string[];
}

/** Rows that a query makes from nothing. */
export interface GeneratedSnapshot {
  format: 'generated';
  query: string;
  columns: Field[];
  /** It stands for a source whose rows are yet to come. */
  isSchemaOnly?: true;
}

/** Rows that read the same every time. */
export type Snapshot = {
  datasetVersion?: string;
  /** Other versions whose rows it has. */
  priorVersions?: string[];
  /** The files as they were listed, where some have been unpacked. */
  listed?: PinnedFile[];
} & (TextSnapshot | FileSnapshot | TableSnapshot | StagedSnapshot | MessageSnapshot | GeneratedSnapshot);

export const isText = (snapshot: Snapshot): snapshot is TextSnapshot => 'groups' in snapshot;

export const isTable = (snapshot: Snapshot): snapshot is TableSnapshot => has(snapshot.format, 'versioned');

/** The rows of a table at a version, as plain SQL text. */
export const atVersion = (table: Sql, version: string): Sql =>
  sql`SELECT * FROM ${table} VERSION AS OF ${numeral(version)}`;

export const formatEvidence = (snapshot: Snapshot): FormatEvidence | undefined =>
  'spellings' in snapshot ? snapshot.spellings : undefined;

/** No rows, in those columns. */
export function emptySnapshot(columns: Field[]): GeneratedSnapshot {
  const values = list(columns.map(({ type }) => nullOf(type)));
  return { format: 'generated', query: render(sql`SELECT ${values} FROM range(0)`), columns, isSchemaOnly: true };
}

/** Stands for an incremental source that has nothing new, and so no columns to validate. */
export const NOTHING = emptySnapshot([]);

export const isSchemaOnly = (snapshot: Snapshot): boolean => 'isSchemaOnly' in snapshot;

export const isNothing = ({ format, columns }: Snapshot): boolean => format === 'generated' && columns.length === 0;

/**
 * Every snapshot is scanned as the columns `s0`, `s1`, …, `file` and `malformed`, the text of a record that did
 * not parse. Users' names come back only in the outputs, so that none can clash with one of the engine's.
 */
export const sourceColumn = (index: number): Sql => raw(`s${index}`);

export const sourceColumns = (columns: readonly unknown[]): Sql => list(columns.map((_, index) => sourceColumn(index)));

export const NO_ORIGIN = sql`CAST(NULL AS string) AS file, CAST(NULL AS string) AS malformed`;

export const scanFields = (columns: readonly Field[]): Field[] => [
  ...columns.map(({ type }, index) => ({ name: `s${index}`, type })),
  { name: 'file', type: 'string' },
  { name: 'malformed', type: 'string' },
];

export function mapScalars(type: DataType, change: (scalar: string) => string): DataType {
  if (typeof type === 'string') return change(type);
  if (type.kind === 'array') return { ...type, element: mapScalars(type.element, change) };
  if (type.kind === 'map') return { ...type, value: mapScalars(type.value, change) };
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: mapScalars(field.type, change) })) };
}

/** The type in which validation sees a column. JSON values come as text, which keeps numbers as they were written. */
export const scannedType = ({ format }: Snapshot, type: DataType): DataType =>
  format === 'json' ? mapScalars(type, () => 'string') : type;

export const summarise = (id: string, snapshot: Snapshot): SnapshotSummary => ({
  id,
  format: snapshot.format,
  ...(isTable(snapshot) && versionField(snapshot.format, snapshot.version)),
  ...('files' in snapshot && { files: snapshot.files.length }),
});

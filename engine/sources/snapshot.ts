import type { Options } from '../../model/request/request.js';
import { list, raw, render, type Sql, sql } from '../../spark/sql.js';
import { type DataType, type Field, nullOf } from '../../spark/types.js';
import type { TableLocation } from '../tables/delta.js';
import type { TextSnapshot } from '../text/layout.js';
import type { FormatEvidence } from '../text/value-formats.js';

export interface PinnedFile {
  path: string;
  size: number;
  /** In milliseconds since 1970. */
  modified: number;
}

export interface FileSnapshot {
  format: 'parquet' | 'orc';
  files: PinnedFile[];
  options: Options;
  columns: Field[];
}

export interface DeltaSnapshot extends TableLocation {
  format: 'delta';
  version: number;
  /** Tells the version from its namesake in a table that was dropped and made again. */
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
}

/** Kafka messages that were copied to `path`. */
export interface MessageSnapshot {
  format: 'messages';
  path: string;
  /** Each with the keys that spell its name in the messages. */
  columns: (Field & { keys: string[] })[];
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
} & (TextSnapshot | FileSnapshot | DeltaSnapshot | StagedSnapshot | MessageSnapshot | GeneratedSnapshot);

export const isText = (snapshot: Snapshot): snapshot is TextSnapshot => 'groups' in snapshot;

export const formatEvidence = (snapshot: Snapshot): FormatEvidence | undefined =>
  'spellings' in snapshot ? snapshot.spellings : undefined;

/** No rows, in those columns. */
export function emptySnapshot(columns: Field[]): GeneratedSnapshot {
  const values = list(columns.map(({ type }) => nullOf(type)));
  return { format: 'generated', query: render(sql`SELECT ${values} FROM range(0)`), columns, isSchemaOnly: true };
}

/** Stands for an incremental source that has nothing new, and so no columns to judge. */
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

/** The type in which the gate sees a column. JSON values come as text, which keeps the spelling of numbers. */
export const scannedType = ({ format }: Snapshot, type: DataType): DataType =>
  format === 'json' ? mapScalars(type, () => 'string') : type;

import {
  type Column,
  type Contract,
  columnKey,
  type NamedShape,
  named,
  sourceNames,
} from '../../model/contract/contract.js';
import { fileKey } from '../../model/paths.js';
import type { DataType, Field } from '../../spark/types.js';
import { WHOLE_SOURCE } from '../sources/origins.js';
import { formatEvidence, type Snapshot, scannedType } from '../sources/snapshot.js';
import { columnFormats } from '../text/file-formats.js';
import type { FormatChoice } from '../text/value-formats.js';
import { storedType } from '../types/cast.js';
import { commonType } from '../types/common.js';

/** One of the source's columns that fill a planned one. */
export interface SourcePart {
  name: string;
  index: number;
  type: DataType;
  /** The files in which it is a column of its own. */
  except?: string[];
}

export interface PlannedColumn extends Pick<Column, 'name' | 'required' | 'sensitive'> {
  shape: Omit<NamedShape, 'name'>;
  /**
   * Its name in the source, and its place and type in the scan. Absent when the source lacks the column. With `parts`
   * the source has it under several names, and a row takes the first that has a value.
   */
  source?: { name: string; index: number; type: DataType; parts?: SourcePart[] };
  /** The files that lack it, as far as that was asked. */
  lackedBy?: string[];
  type: DataType;
  /** Present where the format of its text is worked out from the data. */
  choice?: FormatChoice;
  /** False for an extra column that only the rejects keep. */
  published: boolean;
}

/** By a source column's index: the files that have it beside an earlier name of its property, with other values. */
export type Beside = ReadonlyMap<number, string[]>;

/** For each of the contract's columns, the source's that have one of its names: the stored one first. */
export function candidatesFor({ columns }: Snapshot, contract?: Contract): (Field & { index: number })[][] {
  const unmatched = new Map(columns.map((field, index) => [columnKey(field.name), { ...field, index }]));
  const storedNames = new Set(contract?.columns.map(({ name }) => columnKey(name)));
  return (contract?.columns ?? []).map((column) =>
    sourceNames(column).flatMap((name, at) => {
      const field = at > 0 && storedNames.has(columnKey(name)) ? undefined : unmatched.get(columnKey(name));
      if (field) unmatched.delete(columnKey(name));
      return field ?? [];
    }),
  );
}

/** The contract's columns with their sources, and then the source's other columns. */
export function matchColumns(
  snapshot: Snapshot,
  contract: Contract | undefined,
  keepsExtras: boolean,
  beside: Beside,
): PlannedColumn[] {
  const evidence = formatEvidence(snapshot);
  const origins = 'files' in snapshot ? snapshot.files.map(fileKey) : [WHOLE_SOURCE];
  const isEverywhere = (files: string[] = []): boolean => files.length >= origins.length;
  const free: PlannedColumn[] = [];
  const fit = (column: Column, candidates: (Field & { index: number })[], published: boolean): PlannedColumn => {
    const { name, required, sensitive, isHidden, ...shape } = column;
    const fields = candidates.filter(({ index }, at) => at === 0 || !isEverywhere(beside.get(index)));
    const parts = fields.map(({ name, index, type }, at) => ({
      ...{ name, index, type: scannedType(snapshot, type) },
      except: at ? beside.get(index) : undefined,
    }));
    const meant = fields.map(({ name }) => ('meant' in snapshot ? named(snapshot.meant, name) : undefined));
    const found = fields.length ? commonOf(fields.map((field, at) => meant[at] ?? field)) : undefined;
    const [first] = parts;
    const option = shape.family === 'timestamp' ? evidence?.timestampFormat : undefined;
    // What is text only on its way to the cast is in ISO 8601.
    const format = meant[0] ? undefined : (shape.format ?? (typeof option === 'string' ? option : undefined));
    const joined = 'joins' in snapshot ? named(snapshot.joins, name) : undefined;
    const planned = {
      name,
      required,
      sensitive,
      shape: { ...shape, format },
      source: first && {
        name: first.name,
        index: first.index,
        type: commonOf(parts),
        ...(parts.length > 1 && { parts }),
      },
      type: storedType(shape, joined?.type ?? found, snapshot.format !== 'json'),
      published: published && !isHidden,
    };
    // Where Spark found numbers in JSON, they have JSON's format.
    if (found === 'string' && !format && /^(integer|number|date|timestamp)$/.test(shape.family ?? ''))
      free.push(planned);
    return planned;
  };
  const candidates = candidatesFor(snapshot, contract);
  const declared = (contract?.columns ?? []).map((column, at) => fit(column, candidates[at] ?? [], true));
  const taken = new Set(
    candidates.flatMap((fields) => fields.flatMap(({ index }) => (beside.has(index) ? [] : index))),
  );
  const extras = snapshot.columns.flatMap((field, index) =>
    taken.has(index)
      ? []
      : fit({ name: field.name.trim(), required: false, sensitive: false }, [{ ...field, index }], keepsExtras),
  );
  const choices = new Map((evidence ? columnFormats(evidence, free) : []).map((choice, at) => [free[at], choice]));
  return [...declared, ...extras].map((column) => ({ ...column, choice: choices.get(column) }));
}

const commonOf = ([first, ...others]: readonly Pick<Field, 'type'>[]): DataType =>
  first && others.length === 0 ? first.type : commonType([first ?? [], others].flat().map(({ type }) => type));

/** The source's names for a column. */
export const namesInSource = ({ source }: PlannedColumn): string[] =>
  (source?.parts ?? (source ? [source] : [])).map(({ name }) => name);

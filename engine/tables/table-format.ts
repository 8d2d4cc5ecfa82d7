import { DEFAULT_FORMAT, type FormatWith, formatByExtension, has } from '../../model/formats.js';
import type { TableLocation } from '../../model/paths.js';
import type { Source } from '../../model/request/source.js';
import type { Place } from '../../model/request/target.js';
import type { Output } from '../../model/result/result.js';
import type { Transaction } from '../../model/run/run.js';
import type { Spark } from '../../spark/spark.js';
import type { Sql } from '../../spark/sql.js';
import type { DataType, Field, Table } from '../../spark/types.js';
import { MissingFormat } from '../errors.js';
import type { Checkpoints, Increment } from '../sources/increment.js';
import type { Snapshot, TableSnapshot } from '../sources/snapshot.js';
import type { Commit } from '../targets/commit.js';
import type { Workspace } from '../workspace.js';
import { deltaFormat } from './delta/index.js';
import { icebergFormat } from './iceberg/index.js';
import type { TableChanges, Watermark } from './marks.js';

/** All that Weir needs of a table format. A version is opaque text: it has no order, and need not fit a number. */
export interface TableFormat {
  /** How SQL names the table. */
  reference(table: TableLocation): Sql;
  /** Whether a table of that name has, or would get, this format. Absent for the default format. */
  recognises?(spark: Spark, table: TableLocation): Promise<boolean>;
  /** This and the next six give undefined where there is no table of this format. */
  open(spark: Spark, table: TableLocation): Promise<Table | undefined>;
  findPath(spark: Spark, table: TableLocation): Promise<string | undefined>;
  /** The columns whose values become the names of folders. */
  findPartitioning(spark: Spark, table: TableLocation): Promise<string[] | undefined>;
  findLatestVersion(spark: Spark, table: TableLocation): Promise<string | undefined>;
  /** Where the source's options call for a copy, it is stored under `name`. */
  pin(workspace: Workspace, source: Source, name: string): Promise<Snapshot | undefined>;
  findIncrement(workspace: Workspace, source: Source, checkpoints: Checkpoints): Promise<Increment | undefined>;
  /** What a ledger would have if all before that version were loaded. */
  findCheckpointBefore(spark: Spark, source: Source, version: string): Promise<Increment['checkpoints'] | undefined>;
  scan(snapshot: Omit<TableSnapshot, 'columns'>): Sql;
  /** Fails if the version is no longer the one that was pinned. */
  verify(spark: Spark, snapshot: TableSnapshot): Promise<void>;

  /** Fails unless the server can commit a load exactly once. */
  checkServer(workspace: Workspace): Promise<void>;
  readProperties(spark: Spark, table: TableLocation): Promise<TableProperties>;
  /** Why an existing table cannot take these columns without a change that its readers would notice. */
  upgradeProblem(place: Place, fields: Field[], properties: TableProperties): string | undefined;
  /** The type in which values of that one come back. */
  storedType(type: DataType): DataType;
  /** The columns that the format cannot hold. */
  findTypeProblems?(spark: Spark, place: Place, fields: Field[]): Promise<string[]>;
  /** The session that runs the commit, in which a retry can join or stop it. */
  writer(spark: Spark, commit: Commit): Spark;
  /** Readies the table, and commits the rows. Run twice, even side by side, it lands them once. */
  commit(workspace: Workspace, commit: Commit, rows: CommitRows, writer: Spark): Promise<unknown>;
  /** Removes what attempts at the commit have left beside the table's rows. What is removed can no longer land. */
  discardStaged?(spark: Spark, commit: Commit): Promise<void>;
  /**
   * With `since`, when the load started, it looks at what came after the plan. Undefined is then proof that the commit has
   * not landed, and it fails as `IntegrityFailure` where the proof has expired. Without, it looks at all that there is.
   */
  findCommit(spark: Spark, commit: Commit, since?: number): Promise<Landed | undefined>;
  readChanges(spark: Spark, table: TableLocation, since: Watermark): Promise<TableChanges | undefined>;
  /** For Weir's own tables. It makes the table or adds columns, and with `transaction` lands once. */
  append(spark: Spark, name: string, table: TableLocation, rows: Sql, transaction?: Transaction): Promise<unknown>;
  /** Undefined where the rows are gone already. It fails, and names what is in the way, where they cannot be told apart. */
  planUndo(spark: Spark, table: TableLocation, stored: Table, written: Written): Promise<Withdrawal | undefined>;
  deleteRows(spark: Spark, table: TableLocation, where: Sql): Promise<void>;
  countFiles(spark: Spark, table: TableLocation): Promise<number>;
  /** Packs small files, and removes those that no version within the table's retention needs. */
  compact(spark: Spark, table: TableLocation): Promise<void>;
  /** Whether the latest load replaced all of the table's rows. */
  wasOverwritten(spark: Spark, table: TableLocation): Promise<boolean>;
}

export interface CommitRows extends Table {
  /** Of a merge: the columns that keep their stored values, each in the rows where one more column, `flag`, is true. */
  kept: (Field & { flag: Sql; stored: DataType })[];
  /** Of a merge: one more column, which is true for the rows to delete. */
  gone?: Sql;
}

/** What a load has published to a table. */
export interface Written {
  loadId: string;
  key: string;
  version: string;
  rows: number;
  isAppend: boolean;
}

export interface Withdrawal {
  /** What it does, as a sentence. */
  change: string;
  /** Run twice, it changes no more than once. */
  run(): Promise<unknown>;
}

export type Landed = Pick<Output, 'rows' | 'version' | 'snapshotId' | 'delivery'>;

export interface TableProperties {
  /** SQL conditions that every row has to meet. */
  constraints: [name: string, condition: string][];
  isAppendOnly: boolean;
  /** Whether the table maps its column names. */
  mapped: boolean;
}

export const TABLE_FORMATS: Record<FormatWith<'versioned'>, TableFormat> = {
  delta: deltaFormat,
  iceberg: icebergFormat,
};

/** Undefined for files, databases and topics. */
export const tableFormat = (format?: string): TableFormat | undefined =>
  has(format, 'versioned') ? TABLE_FORMATS[format] : undefined;

/** The first answer of the formats that the source may have. One that names none may have any, unless its path tells. */
export async function askTableFormats<Answer>(
  { format, path }: Source,
  ask: (format: TableFormat) => Promise<Answer | undefined>,
): Promise<Answer | undefined> {
  const isOpen =
    path === undefined ? format !== 'jdbc' && !has(format, 'streaming') : !format && !formatByExtension(path);
  const named = tableFormat(format);
  for (const each of named ? [named] : isOpen ? Object.values(TABLE_FORMATS) : []) {
    const answer = await ask(each).catch((error: unknown) => {
      // A server has no tables of a format that it lacks. It can still have their folders.
      if (named || path !== undefined || !(error instanceof MissingFormat)) throw error;
      return undefined;
    });
    if (answer !== undefined) return answer;
  }
  return undefined;
}

/** The format of a table for which a request has only the default. */
export async function findTableFormat(spark: Spark, table: TableLocation): Promise<FormatWith<'versioned'>> {
  for (const [name, format] of Object.entries(TABLE_FORMATS))
    if (await format.recognises?.(spark, table)) return name as FormatWith<'versioned'>;
  return DEFAULT_FORMAT;
}

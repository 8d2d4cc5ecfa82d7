import { type NamedShape, named } from '../../model/contract/contract.js';
import { has } from '../../model/formats.js';
import type { Output } from '../../model/result/result.js';
import type { PlannedOutput } from '../../model/run/strategies.js';
import { SparkError } from '../../spark/errors.js';
import type { Write } from '../../spark/plan.js';
import type { RunResult, Spark } from '../../spark/spark.js';
import { counted, identifier, list, literal, type Sql, sql } from '../../spark/sql.js';
import { overDefaults } from '../sources/options.js';
import type { Mark } from '../tables/marks.js';
import { TABLE_FORMATS, tableFormat } from '../tables/table-format.js';
import { TIMESTAMPS, toJson } from '../types/reject-text.js';
import type { Workspace } from '../workspace.js';
import { select, type TargetState } from './check-target.js';
import { fitToTable } from './fit.js';
import { formatted } from './formatted.js';
import type { OutputRows } from './output-rows.js';
import { truncatePartitioned } from './partitioned.js';

/** One output of a load, with all that its commit depends on. */
export interface Commit extends PlannedOutput, TargetState, Mark {
  format: Exclude<PlannedOutput['format'], 'memory'>;
  /** The global temporary view that shows a `memory` target. */
  view?: string;
  partitionBy: string[];
  mergeKey: string[];
  /** Of a text target: the contract's columns that have a format. */
  formats?: NamedShape[];
}

/** Spark's defaults would drop the header and trim values. */
const FAITHFUL = {
  csv: { header: true, escape: '"', ignoreLeadingWhiteSpace: false, ignoreTrailingWhiteSpace: false, ...TIMESTAMPS },
  json: TIMESTAMPS,
  parquet: {},
  // One partition is one transaction. Truncating keeps the table's indexes and grants.
  jdbc: { numPartitions: 1, truncate: true },
};

async function plainWrite(
  { spark, reveal }: Workspace,
  commit: Commit,
  format: keyof typeof FAITHFUL,
  rows: OutputRows,
): Promise<Write> {
  const { path, table, mode, partitionBy } = commit;
  const isFlat = format === 'csv' || format === 'jdbc';
  const columns = rows.columns.map((column) =>
    isFlat && typeof column.type !== 'string' ? { ...column, type: 'string', value: toJson(column.value) } : column,
  );
  const options = reveal(overDefaults(FAITHFUL[format], commit.options));
  const isEmptied = mode === 'overwrite' && table !== undefined && (await truncatePartitioned(spark, table, options));
  return {
    rows: sql`SELECT * FROM ${counted('written', select({ ...rows, columns }, commit))}`,
    format,
    mode: mode === 'overwrite' && !isEmptied ? mode : 'append',
    ...(table === undefined ? { path, partitionBy, options } : { options: { ...options, dbtable: table } }),
  };
}

/** Each row as a JSON message, keyed by the primary key so that its versions stay in order. */
function kafkaWrite({ reveal }: Workspace, commit: Commit, rows: OutputRows): Write {
  const options = Object.entries({ ...TIMESTAMPS, ignoreNullFields: 'false' }).flat();
  const jsonOptions = sql`map(${list(options.map(literal))})`;
  const parts = commit.role === 'reject' ? [] : commit.mergeKey.map((name) => sql`CAST(${identifier(name)} AS string)`);
  const key = parts.length ? sql`concat_ws('|', ${list(parts)})` : sql`CAST(NULL AS string)`;
  return {
    rows: sql`SELECT ${key} AS key, to_json(struct(*), ${jsonOptions}) AS value FROM (${select(rows, commit)})`,
    format: 'kafka',
    mode: 'append',
    options: { ...reveal(commit.options), topic: commit.table ?? '' },
  };
}

export const writerOf = ({ spark }: Workspace, commit: Commit): Spark =>
  tableFormat(commit.format)?.writer(spark, commit) ?? spark;

/** False on a server that has no global views. The rows have landed, so the output then names their table. */
const showAsView = (spark: Spark, view: string, table: Sql): Promise<boolean> =>
  spark.rows(sql`CREATE OR REPLACE GLOBAL TEMPORARY VIEW ${identifier(view)} AS SELECT * FROM ${table}`).then(
    () => true,
    (error: unknown) => (SparkError.isRefusal(error) ? false : Promise.reject(error)),
  );

/** What the target holds of this commit. Only a table can tell; elsewhere it takes the `result` of the write. */
async function findCommitted(
  { spark }: Workspace,
  commit: Commit,
  since: number,
  result?: Pick<RunResult, 'counts'>,
): Promise<Output | undefined> {
  const { role, path, table, mode, view } = commit;
  const format = tableFormat(commit.format);
  if (!format) {
    // Spark writes to a database or a topic in a job of its own, and may then report 0. A count of files can go missing.
    // The row scan has counted the same rows.
    const rows = (table === undefined ? result?.counts.written : undefined) ?? commit.rows;
    return result && { role, path, table, rows, ...(mode === 'append' && { delivery: 'at-least-once' }) };
  }
  const recent = await format.findCommit(spark, commit, since);
  // A merge that has no transaction id to record, and no rows, makes no commit.
  if (!recent && result && mode === 'merge' && (commit.rows === 0 || commit.isFeed))
    return { role, path, table, rows: commit.rows };
  // The table has skipped the write, for an older commit under the same id. That may have been of the same rows.
  const found = recent ?? (result && (await format.findCommit(spark, commit)));
  if (!found) return undefined;
  const isShown = view !== undefined && (await showAsView(spark, view, format.reference(commit)));
  return { role, ...(isShown ? { table: `global_temp.${view}` } : { path, table }), ...found };
}

/** Waits for a write that an earlier attempt started. Undefined if nothing of it is known to have landed. `since` is when the load started. */
export async function recoverCommit(workspace: Workspace, commit: Commit, since: number): Promise<Output | undefined> {
  const result = await writerOf(workspace, commit)
    .join(commit.role)
    .catch((error: unknown) => {
      // However it failed, the target says what landed. An operation out of reach may yet commit.
      if (error instanceof SparkError && error.isFinal) return undefined;
      throw error;
    });
  const output = await findCommitted(workspace, commit, since, result);
  if (output) await tableFormat(commit.format)?.discardStaged?.(workspace.spark, commit);
  return output;
}

async function write(workspace: Workspace, commit: Commit, rows: OutputRows): Promise<Pick<RunResult, 'counts'>> {
  const { format, role } = commit;
  const writer = writerOf(workspace, commit);
  if (format === 'kafka') return writer.run(role, kafkaWrite(workspace, commit, rows));
  if (!has(format, 'versioned')) return writer.run(role, await plainWrite(workspace, commit, format, rows));
  const kept = rows.columns.flatMap(({ name, type, isLacking }, at) => {
    const stored = commit.mode === 'merge' && isLacking && named(commit.existing, name)?.type;
    return stored ? { name, type, stored, isLacking, flag: identifier(`_weir_lacks_${at}`) } : [];
  });
  const gone = rows.isGone && identifier('_weir_gone');
  const flags = [
    ...kept.map(({ isLacking, flag }) => sql`${isLacking} AS ${flag}`),
    ...(gone ? [sql`${rows.isGone as Sql} AS ${gone}`] : []),
  ];
  await TABLE_FORMATS[format].commit(
    workspace,
    commit,
    { rows: select(rows, commit, flags), fields: rows.columns, kept, gone },
    writer,
  );
  return { counts: {} };
}

export async function writeCommit(
  workspace: Workspace,
  commit: Commit,
  rows: OutputRows,
  since: number,
): Promise<Output | undefined> {
  const columns = fitToTable(rows.columns, commit).map((column) => ({
    ...column,
    value: formatted(column.value, column.type, named(commit.formats, column.name)),
  }));
  return findCommitted(workspace, commit, since, await write(workspace, commit, { ...rows, columns }));
}

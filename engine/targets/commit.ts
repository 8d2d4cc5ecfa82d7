import { type NamedShape, named } from '../../model/contract/contract.js';
import type { Output } from '../../model/result/result.js';
import type { PlannedOutput } from '../../model/run/strategies.js';
import { SparkError } from '../../spark/errors.js';
import type { Write } from '../../spark/plan.js';
import type { RunResult, Spark } from '../../spark/spark.js';
import { allOf, counted, identifier, list, literal, type Sql, sql } from '../../spark/sql.js';
import type { DataType, Field } from '../../spark/types.js';
import { overDefaults } from '../sources/options.js';
import { deltaTable, findCommit } from '../tables/delta.js';
import { TIMESTAMPS, toJson } from '../types/reject-text.js';
import type { Workspace } from '../workspace.js';
import { select, type TargetState } from './check-target.js';
import { formatted } from './formatted.js';
import type { OutputRows } from './output-rows.js';

/** One output of a load, with all that its commit depends on. */
export interface Commit extends PlannedOutput, TargetState {
  /** Delta's transaction id. A second commit under it does nothing. */
  transaction: { appId: string; version: number };
  /** The global temporary view that shows a `memory` target. */
  view?: string;
  partitionBy: string[];
  mergeKey: string[];
  /** Of a text target: the contract's columns that have a format. */
  formats?: NamedShape[];
}

/** Finds the commit in the table's history. */
const markOf = ({ appId, version }: Commit['transaction']): string => `${appId}:${version}`;

/** `MERGE` takes its transaction id from the session, so it gets one to itself. */
export function writerOf({ spark }: Workspace, { mode, role, transaction }: Commit): Spark {
  if (mode !== 'merge') return spark;
  return spark.fork(role, {
    'spark.databricks.delta.write.txnAppId': transaction.appId,
    'spark.databricks.delta.write.txnVersion': String(transaction.version),
    'spark.databricks.delta.commitInfo.userMetadata': markOf(transaction),
  });
}

const membersOf = (type: DataType): Field[] => {
  if (typeof type === 'string') return [];
  return type.kind === 'struct' ? type.fields : membersOf(type.kind === 'array' ? type.element : type.value);
};

/** Delta refuses these characters unless it maps column names, which not every reader of Delta understands. */
const needsMapping = (fields: Field[]): boolean =>
  fields.some(({ name, type }) => /[ ,;{}()\n\t=]/.test(name) || needsMapping(membersOf(type)));

/** Readies the table and returns the work that commits the rows. */
async function deltaWork({ spark, reveal }: Workspace, commit: Commit, rows: OutputRows): Promise<Write | Sql> {
  const { path, table, mode, existing, transaction } = commit;
  const mapping = needsMapping(rows.columns) && !commit.mapped;
  const layout = {
    format: 'delta',
    path,
    table,
    partitionBy: existing ? [] : commit.partitionBy,
    options: reveal(
      overDefaults(
        { mergeSchema: true, ...(mapping && !existing && { 'delta.columnMapping.mode': 'name' }) },
        commit.options,
      ),
    ),
  };
  if (mapping && existing)
    await spark.rows(sql`ALTER TABLE ${deltaTable(commit)} SET TBLPROPERTIES ('delta.columnMapping.mode' = 'name')`);
  // A commit that also creates a catalog table does not carry the mark that finds it in the history.
  if (!existing && (table !== undefined || mode === 'merge') && !commit.options.overwriteSchema) {
    const { replaceWhere: _later, ...options } = layout.options;
    await spark.run(`create ${commit.role}`, {
      ...layout,
      options,
      mode: 'append',
      rows: sql`${select(rows, commit)} LIMIT 0`,
    });
  }
  if (mode === 'merge') {
    const sameKey = allOf(commit.mergeKey.map((name) => sql`stored.${identifier(name)} = loaded.${identifier(name)}`));
    return sql`MERGE WITH SCHEMA EVOLUTION INTO ${deltaTable(commit)} stored USING (${select(rows, commit)}) loaded ON ${sameKey}
      WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`;
  }
  return {
    ...layout,
    mode,
    rows: select(rows, commit),
    options: {
      ...layout.options,
      txnAppId: transaction.appId,
      txnVersion: String(transaction.version),
      userMetadata: markOf(transaction),
    },
  };
}

/** Spark's defaults would drop the header and trim values. */
const FAITHFUL = {
  csv: { header: true, escape: '"', ignoreLeadingWhiteSpace: false, ignoreTrailingWhiteSpace: false, ...TIMESTAMPS },
  json: TIMESTAMPS,
  parquet: {},
  // One partition is one transaction. Truncating keeps the table's indexes and grants.
  jdbc: { numPartitions: 1, truncate: true },
};

function plainWrite({ reveal }: Workspace, commit: Commit, format: keyof typeof FAITHFUL, rows: OutputRows): Write {
  const { path, table, mode, partitionBy } = commit;
  const isFlat = format === 'csv' || format === 'jdbc';
  const columns = rows.columns.map((column) =>
    isFlat && typeof column.type !== 'string' ? { ...column, type: 'string', value: toJson(column.value) } : column,
  );
  const options = reveal(overDefaults(FAITHFUL[format], commit.options));
  return {
    rows: sql`SELECT * FROM ${counted('written', select({ ...rows, columns }, commit))}`,
    format,
    mode: mode === 'overwrite' ? mode : 'append',
    ...(table === undefined ? { path, partitionBy, options } : { options: { ...options, dbtable: table } }),
  };
}

/** Each row as a JSON message, keyed by the primary key so that its versions stay in order. */
function kafkaWrite({ reveal }: Workspace, commit: Commit, rows: OutputRows): Write {
  const spelling = sql`map(${list(
    Object.entries({ ...TIMESTAMPS, ignoreNullFields: 'false' })
      .flat()
      .map(literal),
  )})`;
  const parts = commit.role === 'reject' ? [] : commit.mergeKey.map((name) => sql`CAST(${identifier(name)} AS string)`);
  const key = parts.length ? sql`concat_ws('|', ${list(parts)})` : sql`CAST(NULL AS string)`;
  return {
    rows: sql`SELECT ${key} AS key, to_json(struct(*), ${spelling}) AS value FROM (${select(rows, commit)})`,
    format: 'kafka',
    mode: 'append',
    options: { ...reveal(commit.options), topic: commit.table ?? '' },
  };
}

/** What the target holds of this commit. Only Delta can tell; elsewhere it takes the `outcome` of the write. */
async function findCommitted({ spark }: Workspace, commit: Commit, outcome?: RunResult): Promise<Output | undefined> {
  const { role, path, table, format, mode, view } = commit;
  if (format !== 'delta') {
    return (
      outcome && {
        role,
        path,
        table,
        // Spark writes to a database or a topic in a job of its own, from which no count comes back.
        rows: table === undefined ? (outcome.counts.written ?? 0) : commit.rows,
        ...(mode === 'append' && { delivery: 'at-least-once' }),
      }
    );
  }
  // A compaction that follows a merge carries the mark of its session too.
  const found = await findCommit(
    spark,
    commit,
    ({ userMetadata, operation }) => userMetadata === markOf(commit.transaction) && operation !== 'OPTIMIZE',
  );
  if (found && view)
    await spark.rows(
      sql`CREATE OR REPLACE GLOBAL TEMPORARY VIEW ${identifier(view)} AS SELECT * FROM ${deltaTable(commit)}`,
    );
  const { numSourceRows, numOutputRows = 0, numCopiedRows = 0 } = found?.operationMetrics ?? {};
  return (
    found && {
      role,
      ...(view ? { table: `global_temp.${view}` } : { path, table }),
      rows: Number(numSourceRows ?? Number(numOutputRows) - Number(numCopiedRows)),
      version: Number(found.version),
    }
  );
}

/** Waits for a write that an earlier attempt started. Undefined if nothing of it is known to have landed. */
export async function recoverCommit(workspace: Workspace, commit: Commit): Promise<Output | undefined> {
  const outcome = await writerOf(workspace, commit)
    .join(commit.role)
    .catch((error: unknown) => {
      // However it failed, the target says what landed. An operation out of reach may yet commit.
      if (error instanceof SparkError && error.isFinal) return undefined;
      throw error;
    });
  return findCommitted(workspace, commit, outcome);
}

function workOf(workspace: Workspace, commit: Commit, rows: OutputRows): Promise<Write | Sql> | Write {
  const { format } = commit;
  if (format === 'delta' || format === 'memory') return deltaWork(workspace, commit, rows);
  return format === 'kafka' ? kafkaWrite(workspace, commit, rows) : plainWrite(workspace, commit, format, rows);
}

export async function writeCommit(workspace: Workspace, commit: Commit, rows: OutputRows): Promise<Output | undefined> {
  const columns = rows.columns.map((column) => ({
    ...column,
    value: formatted(column.value, column.type, named(commit.formats, column.name)),
  }));
  const work = await workOf(workspace, commit, { ...rows, columns });
  return findCommitted(workspace, commit, await writerOf(workspace, commit).run(commit.role, work));
}

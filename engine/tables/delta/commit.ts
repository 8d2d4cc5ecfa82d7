import type { Output } from '../../../model/result/result.js';
import type { Transaction } from '../../../model/run/run.js';
import type { Write } from '../../../spark/plan.js';
import type { Spark } from '../../../spark/spark.js';
import { allOf, identifier, type Sql, sql, type TextOptions } from '../../../spark/sql.js';
import type { DataType, Field, Table } from '../../../spark/types.js';
import { overDefaults } from '../../sources/options.js';
import type { Commit } from '../../targets/commit.js';
import type { Workspace } from '../../workspace.js';
import { deltaTable, searchHistory } from './history.js';

/** Finds the commit in the table's history. */
const markOf = ({ appId, version }: Transaction): string => `${appId}:${version}`;

export const transactionOptions = ({ appId, version }: Transaction): TextOptions => ({
  txnAppId: appId,
  txnVersion: String(version),
});

/** `MERGE` takes its transaction id from the session, so it gets one to itself. */
export function deltaWriter(spark: Spark, { mode, role, transaction }: Commit): Spark {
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

export async function prepareDeltaCommit(
  { spark, reveal }: Workspace,
  commit: Commit,
  { rows, fields }: Table,
): Promise<Write | Sql> {
  const { path, table, mode, existing, transaction } = commit;
  const mapping = needsMapping(fields) && !commit.mapped;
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
    await spark.run(`create ${commit.role}`, { ...layout, options, mode: 'append', rows: sql`${rows} LIMIT 0` });
  }
  if (mode === 'merge') {
    const sameKey = allOf(commit.mergeKey.map((name) => sql`stored.${identifier(name)} = loaded.${identifier(name)}`));
    return sql`MERGE WITH SCHEMA EVOLUTION INTO ${deltaTable(commit)} stored USING (${rows}) loaded ON ${sameKey}
      WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`;
  }
  const marked = { ...layout.options, ...transactionOptions(transaction), userMetadata: markOf(transaction) };
  return { ...layout, mode, rows, options: marked };
}

export async function findDeltaCommit(
  spark: Spark,
  commit: Commit,
): Promise<Pick<Output, 'rows' | 'version'> | undefined> {
  // A compaction that follows a merge carries the mark of its session too.
  const found = await searchHistory(
    spark,
    commit,
    ({ userMetadata, operation }) => userMetadata === markOf(commit.transaction) && operation !== 'OPTIMIZE',
  );
  const { numSourceRows, numOutputRows = 0, numCopiedRows = 0 } = found?.operationMetrics ?? {};
  const rows = Number(numSourceRows ?? Number(numOutputRows) - Number(numCopiedRows));
  return found && { rows, version: Number(found.version) };
}

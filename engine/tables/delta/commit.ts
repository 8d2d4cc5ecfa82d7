import { OWN_PREFIX, type Transaction } from '../../../model/run/run.js';
import { SETTING } from '../../../spark/capabilities.js';
import { derivedId } from '../../../spark/ids.js';
import type { Write } from '../../../spark/plan.js';
import type { Spark } from '../../../spark/spark.js';
import { allOf, identifier, literal, type Sql, sql, type TextOptions } from '../../../spark/sql.js';
import type { DataType, Field, Table } from '../../../spark/types.js';
import { overDefaults } from '../../sources/options.js';
import type { Commit } from '../../targets/commit.js';
import type { Workspace } from '../../workspace.js';
import type { Landed } from '../table-format.js';
import { type DeltaCommit, deltaTable, searchHistory } from './history.js';

/** Finds the commit in the table's history. */
const markOf = ({ appId, version }: Transaction): string => `${appId}:${version}`;

/** The mark of a merge whose session takes no settings. It stands in the condition, which the history shows. */
const conditionMark = (transaction: Transaction): string => `${OWN_PREFIX}${derivedId(markOf(transaction))}`;

async function mergeCondition(writer: Spark, commit: Commit): Promise<Sql> {
  const sameKey = allOf(commit.mergeKey.map((name) => sql`stored.${identifier(name)} = loaded.${identifier(name)}`));
  const { refusedSettings } = await writer.capabilities();
  const isRefused = [SETTING.txnAppId, SETTING.txnVersion, SETTING.commitMark].some((key) => refusedSettings.has(key));
  if (!isRefused) return sameKey;
  // The history has the condition as it was optimised, so the mark must hang on a column, or it is folded away.
  const key = sql`CAST(loaded.${identifier(commit.mergeKey[0] ?? '')} AS string)`;
  return sql`${sameKey} AND concat(${key}, ${literal(conditionMark(commit.transaction))}) != ''`;
}

export const transactionOptions = ({ appId, version }: Transaction): TextOptions => ({
  txnAppId: appId,
  txnVersion: String(version),
});

/** `MERGE` takes its transaction id from the session, so it gets one to itself. */
export function deltaWriter(spark: Spark, { mode, role, transaction }: Commit): Spark {
  if (mode !== 'merge') return spark;
  return spark.fork(role, {
    [SETTING.txnAppId]: transaction.appId,
    [SETTING.txnVersion]: String(transaction.version),
    [SETTING.commitMark]: markOf(transaction),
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
  writer: Spark,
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
    const condition = await mergeCondition(writer, commit);
    return sql`MERGE WITH SCHEMA EVOLUTION INTO ${deltaTable(commit)} stored USING (${rows}) loaded ON ${condition}
      WHEN MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *`;
  }
  const marked = { ...layout.options, ...transactionOptions(transaction), userMetadata: markOf(transaction) };
  return { ...layout, mode, rows, options: marked };
}

export async function findDeltaCommit(spark: Spark, commit: Commit): Promise<Landed | undefined> {
  const { transaction } = commit;
  const inCondition = ({ operation, operationParameters }: DeltaCommit): boolean =>
    operation === 'MERGE' && Boolean(operationParameters.predicate?.includes(conditionMark(transaction)));
  // A compaction that follows a merge carries the mark of its session too.
  const inMetadata = ({ userMetadata, operation }: DeltaCommit): boolean =>
    userMetadata === markOf(transaction) && operation !== 'OPTIMIZE';
  const found = await searchHistory(spark, commit, (each) => inMetadata(each) || inCondition(each));
  if (!found) return undefined;
  const { numSourceRows, numOutputRows, numCopiedRows = 0 } = found.operationMetrics ?? {};
  const counted = numSourceRows ?? (numOutputRows && Number(numOutputRows) - Number(numCopiedRows));
  return {
    // A cluster can turn these metrics off. The row scan has counted the same rows.
    rows: Number(counted ?? commit.rows),
    version: Number(found.version),
    // A retry looks before it merges. Only the table could stop an attempt that was given up for dead, and is not.
    ...(inCondition(found) && { delivery: 'at-least-once' }),
  };
}

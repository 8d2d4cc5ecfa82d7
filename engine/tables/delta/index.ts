import { read, sql } from '../../../spark/sql.js';
import type { TableFormat } from '../table-format.js';
import { deltaWriter, mappingProblem, prepareDeltaCommit, transactionOptions } from './commit.js';
import { absent, deltaTable, readDetail, readHistory, searchHistory } from './history.js';
import { findDeltaCommit, markOf, readDeltaChanges } from './marks.js';
import { findCheckpointBefore, findNewVersions } from './new-versions.js';
import { pinDelta, scanDelta, verifyDelta } from './pin.js';
import { requireTransactions } from './server.js';
import { deleteDeltaRows, planDeltaUndo } from './undo.js';

export const deltaFormat: TableFormat = {
  reference: deltaTable,
  async open(spark, table) {
    const rows = table.path === undefined ? deltaTable(table) : read({ format: 'delta', paths: [table.path] });
    const fields = await spark.fields(rows).catch(absent);
    return fields && { rows, fields };
  },
  findPath: async (spark, table) => (await readDetail(spark, table))?.location,
  async findPartitioning(spark, table) {
    const detail = await readDetail(spark, table);
    return (detail?.format === 'delta' && detail.partitionColumns) || undefined;
  },
  findLatestVersion: async (spark, table) => (await readHistory(spark, table, 1))[0]?.version.toString(),
  pin: pinDelta,
  findIncrement: findNewVersions,
  findCheckpointBefore,
  scan: scanDelta,
  verify: verifyDelta,
  checkServer: requireTransactions,
  async readProperties(spark, table) {
    const rows = await spark.rows<{ key: string; value: string }>(sql`SHOW TBLPROPERTIES ${deltaTable(table)}`);
    const properties = new Map(rows.map(({ key, value }) => [key, value]));
    return {
      constraints: rows
        .filter(({ key }) => key.startsWith('delta.constraints.'))
        .map(({ key, value }) => [key.replace(/.*\./, ''), value]),
      isAppendOnly: properties.get('delta.appendOnly') === 'true',
      mapped: (properties.get('delta.columnMapping.mode') ?? 'none') !== 'none',
    };
  },
  upgradeProblem: (place, fields, { mapped }) => (mapped ? undefined : mappingProblem(place, fields)),
  storedType: (type) => type,
  writer: deltaWriter,
  commit: async (workspace, commit, rows, writer) =>
    writer.run(commit.role, await prepareDeltaCommit(workspace, commit, rows, writer)),
  findCommit: findDeltaCommit,
  readChanges: readDeltaChanges,
  append(spark, name, { path, table }, rows, transaction) {
    const options = { mergeSchema: 'true', ...(transaction && transactionOptions(transaction)) };
    return spark.run(name, { path, table, rows, format: 'delta', mode: 'append', options });
  },
  planUndo: planDeltaUndo,
  deleteRows: deleteDeltaRows,
  countFiles: async (spark, table) => Number((await readDetail(spark, table))?.numFiles),
  async compact(spark, table) {
    await spark.rows(sql`OPTIMIZE ${deltaTable(table)}`);
    await spark.rows(sql`VACUUM ${deltaTable(table)}`);
  },
  async wasOverwritten(spark, table) {
    const latest = await searchHistory(spark, table, (commit) => markOf(commit) !== undefined);
    return latest?.operationParameters.mode === 'Overwrite' || /REPLACE TABLE/.test(latest?.operation ?? '');
  },
};

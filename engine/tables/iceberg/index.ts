import { sql } from '../../../spark/sql.js';
import type { TableFormat } from '../table-format.js';
import { tidyUp } from './branches.js';
import {
  callProcedure,
  findStem,
  icebergTable,
  isIcebergName,
  openIceberg,
  refresh,
  requireBranches,
} from './catalog.js';
import { appendToIceberg, commitIceberg } from './commit.js';
import { findIcebergCommit, markOn, readIcebergChanges } from './marks.js';
import { findNewSnapshots, findSnapshotBefore } from './new-snapshots.js';
import { pinIceberg, scanIceberg, verifyIceberg } from './pin.js';
import { findIcebergTypeProblems, icebergType } from './schema.js';
import { readSnapshots, SUMMARY } from './snapshots.js';
import { deleteIcebergRows, planIcebergUndo } from './undo.js';

export const icebergFormat: TableFormat = {
  reference: icebergTable,
  recognises: isIcebergName,
  open: openIceberg,
  findPath: async () => undefined,
  // Its manifests keep a partition's values as they are.
  findPartitioning: async () => [],
  findLatestVersion: async (spark, table) => (await readSnapshots(spark, table))?.refs.get('main'),
  pin: pinIceberg,
  findIncrement: findNewSnapshots,
  findCheckpointBefore: findSnapshotBefore,
  scan: scanIceberg,
  verify: verifyIceberg,
  checkServer: ({ spark }) => requireBranches(spark),
  readProperties: async () => ({ constraints: [], isAppendOnly: false, mapped: true }),
  upgradeProblem: () => undefined,
  storedType: icebergType,
  findTypeProblems: findIcebergTypeProblems,
  writer: (spark) => spark,
  commit: commitIceberg,
  discardStaged: (spark, commit) => tidyUp(spark, commit, commit.transaction),
  findCommit: findIcebergCommit,
  readChanges: readIcebergChanges,
  append: appendToIceberg,
  planUndo: planIcebergUndo,
  deleteRows: deleteIcebergRows,
  async countFiles(spark, table) {
    await refresh(spark, table);
    const [files] = await spark.rows(sql`SELECT count(1) AS n FROM ${await findStem(spark, table)}.data_files`);
    return Number(files?.n);
  },
  async compact(spark, table) {
    await callProcedure(spark, table, 'rewrite_data_files', { options: sql`map('min-input-files', '2')` });
    await callProcedure(spark, table, 'expire_snapshots');
  },
  async wasOverwritten(spark, table) {
    const snapshots = await readSnapshots(spark, table);
    return snapshots?.main.find((each) => markOn(snapshots, each))?.summary[SUMMARY.mode] === 'overwrite';
  },
};

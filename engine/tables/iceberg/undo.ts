import { placeName, type TableLocation } from '../../../model/paths.js';
import { quote } from '../../../model/text.js';
import type { Spark } from '../../../spark/spark.js';
import { numeral, type Sql, sql } from '../../../spark/sql.js';
import type { TableFormat } from '../table-format.js';
import { digestsOf, planSubtraction, refuseLater, UNDO, undoRefusal } from '../undo.js';
import { callProcedure, icebergTable, refresh } from './catalog.js';
import { findTransaction, markOn, transactionIn } from './marks.js';
import { appendedRows } from './new-snapshots.js';
import { scanIceberg } from './pin.js';
import { publishOnce } from './publish.js';
import { ancestry, type IcebergSnapshot, readSnapshots, SUMMARY } from './snapshots.js';

export async function deleteIcebergRows(spark: Spark, table: TableLocation, where: Sql): Promise<void> {
  await refresh(spark, table);
  await spark.rows(sql`DELETE FROM ${icebergTable(table)} WHERE ${where}`);
}

export const planIcebergUndo: TableFormat['planUndo'] = async (spark, table, stored, written) => {
  const refuse = undoRefusal(table, written);
  const snapshots = await readSnapshots(spark, table, sql`true`);
  const own = snapshots?.all.get(written.version);
  if (!snapshots || !own) throw refuse(`its snapshot ${written.version} has expired`);
  const { main } = snapshots;
  const transaction = { appId: `${UNDO}${written.key}`, version: 0 };
  if (!main.includes(own)) {
    const isRolledBack = !main.at(-1)?.parent || ancestry(snapshots, own.id).some((each) => main.includes(each));
    if (!isRolledBack) throw refuse(`snapshots after its own, ${own.id}, have expired`);
    return undefined;
  }
  if (findTransaction(snapshots, transaction)) return undefined;

  const later = main.slice(0, main.indexOf(own));
  // The snapshot of a merge comes before the one that has its mark.
  const makerOf = (snapshot: IcebergSnapshot): IcebergSnapshot =>
    later.find(({ summary }) => summary[SUMMARY.follows] === snapshot.id && summary[SUMMARY.base] !== snapshot.id) ??
    snapshot;
  const isHarmless = (snapshot: IcebergSnapshot): boolean =>
    snapshot.operation === 'replace' ||
    (written.isAppend && (snapshot.operation === 'append' || !!transactionIn(makerOf(snapshot))?.startsWith(UNDO)));
  const describe = (snapshot: IcebergSnapshot): string => {
    const load = markOn(snapshots, snapshot)?.receipt?.load;
    const change = snapshot.summary[SUMMARY.mode] ?? snapshot.operation;
    return `snapshot ${snapshot.id} (${change.toUpperCase()}${load ? `, by the load ${quote(load)}` : ''})`;
  };
  const obstacles = new Set(later.filter((each) => !isHarmless(each)).map(makerOf));
  refuseLater(table, written, [...obstacles].reverse().map(describe));

  if (written.isAppend) {
    if (written.rows === 0) return undefined;
    const rows = own.parent
      ? appendedRows(table.table, own.parent, own.id)
      : scanIceberg({ ...table, version: own.id });
    const { change, merge } = await planSubtraction(spark, table, stored, written, digestsOf(rows));
    const staging = { transaction, mode: 'merge', change: (branch: Sql) => merge(branch, branch) } as const;
    return { change, run: () => publishOnce(spark, table, staging) };
  }
  const base = own.summary[SUMMARY.base];
  if (!base) {
    const staging = { transaction, mode: 'merge', change: (branch: Sql) => sql`DELETE FROM ${branch}` } as const;
    return { change: `${placeName(table)} emptied.`, run: () => publishOnce(spark, table, staging) };
  }
  if (!main.some(({ id }) => id === base)) throw refuse(`its snapshot ${base} has expired`);
  return {
    change: `${placeName(table)} rolled back to its snapshot ${base}.`,
    run: () => callProcedure(spark, table, 'rollback_to_snapshot', { snapshot_id: sql`bigint(${numeral(base)})` }),
  };
};

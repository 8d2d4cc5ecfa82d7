import { placeName, type TableLocation } from '../../../model/paths.js';
import { quote } from '../../../model/text.js';
import { SETTING } from '../../../spark/capabilities.js';
import type { Spark } from '../../../spark/spark.js';
import { numeral, type Sql, sql } from '../../../spark/sql.js';
import type { Table } from '../../../spark/types.js';
import { isFileGone } from '../../errors.js';
import type { Withdrawal, Written } from '../table-format.js';
import { digestsOf, planSubtraction, refuseLater, UNDO, undoRefusal } from '../undo.js';
import { commitsBackTo, type DeltaCommit, deltaTable } from './history.js';
import { markOf, statesOf } from './marks.js';
import { scanDelta } from './pin.js';

const KEEPS_ROWS = /^(OPTIMIZE|VACUUM|REORG|(UN)?SET TBLPROPERTIES|UPGRADE PROTOCOL|ADD (COLUMNS|CONSTRAINT))/;

const onlyAppends = ({ operation, operationParameters: { mode, outputMode }, userMetadata }: DeltaCommit): boolean =>
  KEEPS_ROWS.test(operation) || [mode, outputMode].includes('Append') || Boolean(userMetadata?.startsWith(UNDO));

function describe(commit: DeltaCommit): string {
  const load = markOf(commit)?.receipt?.load;
  return `version ${commit.version} (${commit.operation}${load ? `, by the load ${quote(load)}` : ''})`;
}

export async function deleteDeltaRows(spark: Spark, table: TableLocation, where: Sql): Promise<void> {
  await spark.rows(sql`DELETE FROM ${deltaTable(table)} WHERE ${where}`);
}

/** Within a `MERGE`, Delta reads its own table as of the version that it changes. */
async function subtract(spark: Spark, table: TableLocation, stored: Table, written: Written): Promise<Withdrawal> {
  const refuse = undoRefusal(table, written);
  const at = (version: bigint): Sql => digestsOf(scanDelta({ ...table, format: 'delta', version: String(version) }));
  const version = BigInt(written.version);
  const added = sql`${at(version)} ${version ? sql`EXCEPT ALL ${at(version - 1n)}` : sql``}`;
  const { change, merge } = await planSubtraction(spark, table, stored, written, added).catch((error: unknown) => {
    throw isFileGone(error) || /DELTA_(VERSION_NOT|UNSUPPORTED_TIME_TRAVEL)/.test(String(error))
      ? refuse(`its version ${version} has been vacuumed`)
      : error;
  });
  const mark = `${UNDO}${written.key}`;
  const writer = spark.fork('undo', {
    [SETTING.txnAppId]: mark,
    [SETTING.txnVersion]: '0',
    [SETTING.commitMark]: mark,
  });
  const { refusedSettings } = await writer.capabilities();
  if (refusedSettings.has(SETTING.txnAppId))
    throw refuse('this server takes no transaction ids, so a repeat would take rows of other loads');
  return { change, run: () => writer.rows(merge(deltaTable(table), stored.rows)) };
}

/** Undefined where the rows are gone already. */
export async function planDeltaUndo(
  spark: Spark,
  table: TableLocation,
  stored: Table,
  written: Written,
): Promise<Withdrawal | undefined> {
  const refuse = undoRefusal(table, written);
  const version = BigInt(written.version);
  const commits = await commitsBackTo(spark, table, (commit) => commit.version <= version);
  const own = commits.find((commit) => commit.version === version);
  const mark = own && markOf(own);
  if (!mark || (mark.receipt && mark.receipt.load !== written.loadId))
    throw refuse(`its history no longer shows version ${version} as that load's`);
  const states = statesOf(commits);
  if (states.get(version) === 'undone' || commits.some(({ userMetadata }) => userMetadata === `${UNDO}${written.key}`))
    return undefined;
  // A restore to a number has only taken back what is marked so.
  const later = commits.filter(
    (commit) =>
      commit.version > version &&
      states.get(commit.version) !== 'undone' &&
      (commit.operation !== 'RESTORE' || states.get(version) === 'unknown'),
  );
  const obstacles = later.filter(
    (commit) => !(written.isAppend ? onlyAppends(commit) : /^(OPTIMIZE|VACUUM)/.test(commit.operation)),
  );
  refuseLater(table, written, obstacles.toReversed().map(describe));
  if (written.isAppend) return written.rows ? subtract(spark, table, stored, written) : undefined;
  if (version === 0n)
    return { change: `${placeName(table)} emptied.`, run: () => deleteDeltaRows(spark, table, sql`true`) };
  const before = numeral(String(version - 1n));
  return {
    change: `${placeName(table)} restored to its version ${version - 1n}.`,
    run: () =>
      spark.rows(sql`RESTORE TABLE ${deltaTable(table)} TO VERSION AS OF ${before}`).catch((error: unknown) => {
        throw /missing|TIME_TRAVEL/i.test(String(error))
          ? refuse(`its version ${version - 1n} has been vacuumed`)
          : error;
      }),
  };
}

import { named } from '../../../model/contract/contract.js';
import { BadRequest } from '../../../model/errors.js';
import { placeName, type TableLocation } from '../../../model/paths.js';
import { count, quote, some } from '../../../model/text.js';
import { SETTING } from '../../../spark/capabilities.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, list, literal, numeral, type Sql, sql } from '../../../spark/sql.js';
import type { Table } from '../../../spark/types.js';
import { isFileGone } from '../../errors.js';
import { toJson } from '../../types/reject-text.js';
import type { Withdrawal, Written } from '../table-format.js';
import { commitsBackTo, type DeltaCommit, deltaTable } from './history.js';
import { markOf, statesOf } from './marks.js';
import { scanDelta } from './pin.js';

/** No load's mark starts so. */
const UNDO = 'weir undo ';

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

/**
 * Of rows that are alike, as many go as the load added. One commit deletes them all and puts the others back. Within a
 * `MERGE`, Delta reads its own table as of the same version, so a row that arrives meanwhile is neither seen nor touched.
 */
async function subtract(
  spark: Spark,
  table: TableLocation,
  { rows, fields }: Table,
  written: Written,
  refuse: (cause: string) => Error,
): Promise<Withdrawal> {
  const at = (version: bigint): Sql => scanDelta({ ...table, format: 'delta', version: String(version) });
  const digests = (from: Sql): Sql => sql`SELECT ${toJson(sql`struct(*)`)} AS _weir_digest FROM ${from}`;
  const version = BigInt(written.version);
  const own = sql`(SELECT _weir_digest, count(1) AS _weir_own FROM (${digests(at(version))} ${version ? sql`EXCEPT ALL ${digests(at(version - 1n))}` : sql``}) GROUP BY 1)`;
  const alike = sql`(SELECT *, row_number() OVER (PARTITION BY _weir_digest ORDER BY _weir_own) AS _weir_nth FROM (SELECT *, ${toJson(sql`struct(*)`)} AS _weir_digest FROM ${rows}) JOIN ${own} USING (_weir_digest))`;
  const [found] = await spark
    .rows<{ n: bigint }>(sql`SELECT count_if(_weir_nth <= _weir_own) AS n FROM ${alike}`)
    .catch((error: unknown) => {
      throw isFileGone(error) || /DELTA_(VERSION_NOT|UNSUPPORTED_TIME_TRAVEL)/.test(String(error))
        ? refuse(`its version ${version} has been vacuumed`)
        : error;
    });
  if (Number(found?.n) !== written.rows)
    throw refuse(`it has ${Number(found?.n)} of the load's ${count(written.rows, 'row')}`);
  const mark = `${UNDO}${written.key}`;
  const writer = spark.fork('undo', {
    [SETTING.txnAppId]: mark,
    [SETTING.txnVersion]: '0',
    [SETTING.commitMark]: mark,
  });
  const { refusedSettings } = await writer.capabilities();
  if (refusedSettings.has(SETTING.txnAppId))
    throw refuse('this server takes no transaction ids, so a repeat would take rows of other loads');
  const names = fields.map(({ name }) => identifier(name));
  const merge = sql`MERGE INTO ${deltaTable(table)} stored USING (SELECT * FROM ${alike} WHERE _weir_nth = 1 OR _weir_nth > _weir_own) loaded
    ON loaded._weir_nth = 1 AND ${toJson(sql`struct(${list(names.map((name) => sql`stored.${name}`))})`)} = loaded._weir_digest
    WHEN MATCHED THEN DELETE WHEN NOT MATCHED AND loaded._weir_nth > 1 THEN INSERT (${list(names)}) VALUES (${list(names.map((name) => sql`loaded.${name}`))})`;
  return { change: `${count(written.rows, 'row')} removed from ${placeName(table)}.`, run: () => writer.rows(merge) };
}

/** Undefined where the rows are gone already. */
export async function planDeltaUndo(
  spark: Spark,
  table: TableLocation,
  stored: Table,
  written: Written,
): Promise<Withdrawal | undefined> {
  const refuse = (cause: string): Error =>
    new BadRequest(`loadId: ${quote(written.loadId)} cannot be taken back from ${placeName(table)}: ${cause}.`);
  if (written.isAppend && written.hasProvenance && named(stored.fields, '_load_id'))
    return {
      change: `The rows with its _load_id removed from ${placeName(table)}.`,
      run: () => deleteDeltaRows(spark, table, sql`_load_id = ${literal(written.loadId)}`),
    };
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
  const cause = written.isAppend
    ? 'its rows may have been changed by'
    : 'only the last change can be, and after it came';
  if (obstacles.length) throw refuse(`${cause} ${some(obstacles.toReversed().map(describe))}`);
  if (written.isAppend) return written.rows ? subtract(spark, table, stored, written, refuse) : undefined;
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

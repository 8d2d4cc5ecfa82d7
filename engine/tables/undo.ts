import { BadRequest } from '../../model/errors.js';
import { placeName, type TableLocation } from '../../model/paths.js';
import { count, quote, some } from '../../model/text.js';
import type { Spark } from '../../spark/spark.js';
import { identifier, list, type Sql, sql } from '../../spark/sql.js';
import type { Table } from '../../spark/types.js';
import { toJson } from '../types/reject-text.js';
import type { Written } from './table-format.js';

/** What taking a load back has in common in all formats. */

/** No load's mark starts so. */
export const UNDO = 'weir undo ';

export const undoRefusal =
  (table: TableLocation, { loadId }: Written) =>
  (cause: string): Error =>
    new BadRequest(`loadId: ${quote(loadId)} cannot be taken back from ${placeName(table)}: ${cause}.`);

/** `obstacles` are the later changes that are in the way, the oldest first. */
export function refuseLater(table: TableLocation, written: Written, obstacles: string[]): void {
  const cause = written.isAppend
    ? 'its rows may have been changed by'
    : 'only the last change can be, and after it came';
  if (obstacles.length) throw undoRefusal(table, written)(`${cause} ${some(obstacles)}`);
}

export const digestsOf = (from: Sql): Sql => sql`SELECT ${toJson(sql`struct(*)`)} AS _weir_digest FROM ${from}`;

/**
 * Of rows that are alike, as many go as the load `added`. One `MERGE` deletes them all and puts the others back. It has to
 * read `rows` as of the version that it changes, so that a row which arrives meanwhile is neither seen nor touched.
 */
export async function planSubtraction(
  spark: Spark,
  table: TableLocation,
  stored: Table,
  written: Written,
  added: Sql,
): Promise<{ change: string; merge(target: Sql, rows: Sql): Sql }> {
  const own = sql`(SELECT _weir_digest, count(1) AS _weir_own FROM (${added}) GROUP BY 1)`;
  const alike = (rows: Sql): Sql =>
    sql`(SELECT *, row_number() OVER (PARTITION BY _weir_digest ORDER BY _weir_own) AS _weir_nth FROM (SELECT *, ${toJson(sql`struct(*)`)} AS _weir_digest FROM ${rows}) JOIN ${own} USING (_weir_digest))`;
  const [found] = await spark.rows(sql`SELECT count_if(_weir_nth <= _weir_own) AS n FROM ${alike(stored.rows)}`);
  if (Number(found?.n) !== written.rows)
    throw undoRefusal(table, written)(`it has ${Number(found?.n)} of the load's ${count(written.rows, 'row')}`);
  const names = stored.fields.map(({ name }) => identifier(name));
  return {
    change: `${count(written.rows, 'row')} removed from ${placeName(table)}.`,
    merge: (target, rows) =>
      sql`MERGE INTO ${target} stored USING (SELECT * FROM ${alike(rows)} WHERE _weir_nth = 1 OR _weir_nth > _weir_own) loaded
    ON loaded._weir_nth = 1 AND ${toJson(sql`struct(${list(names.map((name) => sql`stored.${name}`))})`)} = loaded._weir_digest
    WHEN MATCHED THEN DELETE WHEN NOT MATCHED AND loaded._weir_nth > 1 THEN INSERT (${list(names)}) VALUES (${list(names.map((name) => sql`loaded.${name}`))})`,
  };
}

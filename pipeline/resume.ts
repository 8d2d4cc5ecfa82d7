import { tableFormat } from '../engine/tables/table-format.js';
import { rejectFields } from '../engine/targets/output-rows.js';
import { findLoad } from '../governance/loads.js';
import { findOutcome } from '../governance/records.js';
import type { Db } from '../governance/store.js';
import { storedRequest } from '../load/context/context.js';
import { BadRequest } from '../model/errors.js';
import { has } from '../model/formats.js';
import { placeName } from '../model/paths.js';
import { placesOf } from '../model/request/places.js';
import { isPublished, type Result } from '../model/result/result.js';
import { SparkError } from '../spark/errors.js';
import type { Spark } from '../spark/spark.js';
import { sql } from '../spark/sql.js';
import type { AssetSchemas } from './infer-schemas.js';
import type { AssetPlan } from './plan.js';
import { writtenRows } from './sql.js';

/** What earlier runs left of an asset, compared with the asset as it is now. */

/** Undefined unless the asset has landed under this load id. */
export async function findLandedResult(
  db: Db,
  { load, located }: Pick<AssetPlan, 'load' | 'located'>,
): Promise<Result | undefined> {
  const row = await findLoad(db, load.loadId ?? '');
  if (row?.state !== 'landed') return undefined;
  const place = placeName(placesOf(storedRequest(row)).valid ?? {});
  if (has(located.valid.format, 'versioned') && place !== placeName(located.valid))
    throw new BadRequest(`target: under this loadId it has landed in ${place}. Choose another id.`);
  return (await findOutcome(db, row)) as Result;
}

/** The columns that an asset has landed with, whatever it has been changed to since. Undefined if it wrote no version. */
export async function readLandedSchemas(spark: Spark, { outputs }: Result): Promise<AssetSchemas | undefined> {
  const [valid, reject] = await Promise.all(
    [outputs.find(isPublished), outputs.find(({ role }) => role === 'reject')]
      .map(writtenRows)
      .map((rows) => rows && spark.fields(sql`(${rows})`)),
  ).catch((error: unknown) => {
    throw SparkError.isRefusal(error)
      ? new BadRequest('It has landed under this loadId, and those rows are gone. Choose another id.')
      : error;
  });
  return valid && { valid, reject: reject ?? rejectFields({ columns: valid }) };
}

/** No ledger lists what a whole refresh has read, so an incremental run would add all of it again. */
export async function checkIncrement(spark: Spark, { located: { valid }, load }: AssetPlan): Promise<void> {
  if (load.target.mode === 'append' && (await tableFormat(valid.format)?.wasOverwritten(spark, valid)))
    throw new BadRequest(
      `incremental: ${placeName(valid)} was last refreshed whole, so its rows would land twice. Remove it, and the next run builds it anew.`,
    );
}

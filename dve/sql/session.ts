import { readScratch } from '../../engine/scratch.js';
import { mapScalars } from '../../engine/sources/snapshot.js';
import { SETTINGS } from '../../engine/workspace.js';
import type { Spark } from '../../spark/spark.js';
import { identifier, list, type Sql, sql, type TextOptions } from '../../spark/sql.js';
import { type Field, OTHER, sameType, type Table, typeName } from '../../spark/types.js';

/** Rules are written for Spark 3.5 without ANSI mode, where a bad cast is NULL and `size(NULL)` is -1. */
export const SUBMISSION_SETTINGS: TextOptions = {
  ...SETTINGS,
  'spark.sql.ansi.enabled': 'false',
  'spark.sql.legacy.sizeOfNull': 'true',
  'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
};

export const storedTable = (path: string, fields: Field[]): Table => ({ rows: readScratch(path, fields), fields });

/** A difference of dates is an interval, whose name Spark has to be asked for. */
export async function describeColumns(spark: Spark, rows: Sql): Promise<Field[]> {
  const named = async ({ name, type }: Field): Promise<Field> => {
    const known = mapScalars(type, (each) => (each === OTHER ? 'string' : each));
    if (sameType(type, known)) return { name, type };
    const query = sql`SELECT typeof(any_value(${identifier(name)})) AS type FROM ${rows} WHERE false`;
    return { name, type: (await spark.rows<{ type: string }>(query))[0]?.type ?? type };
  };
  return Promise.all((await spark.fields(rows)).map(named));
}

/** These columns of the rows, with text for a bare NULL, which Parquet has no type for. Unlike in a load, intervals stay. */
export function storable(rows: Sql, given: Field[]): Table {
  const fields = given.map(({ name, type }) => ({
    name,
    type: mapScalars(type, (each) => (each === 'void' ? 'string' : each)),
  }));
  const columns = fields.map(({ name, type }, at) =>
    sameType(type, given[at]?.type ?? type)
      ? identifier(name)
      : sql`CAST(${identifier(name)} AS ${typeName(type)}) AS ${identifier(name)}`,
  );
  return { rows: sql`(SELECT ${list(columns)} FROM ${rows})`, fields };
}

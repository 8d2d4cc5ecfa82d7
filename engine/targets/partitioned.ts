import { SparkError } from '../../spark/errors.js';
import type { Spark } from '../../spark/spark.js';
import { read, sql, type TextOptions } from '../../spark/sql.js';
import { booleanOption, option, without } from '../sources/options.js';

/**
 * Spark overwrites with `TRUNCATE TABLE ONLY`, which PostgreSQL refuses for a partitioned table. This empties such a
 * table, and then returns true: the rows are to be appended.
 */
export async function truncatePartitioned(spark: Spark, table: string, options: TextOptions): Promise<boolean> {
  if (!booleanOption(options, 'truncate') || !option(options, 'url')?.startsWith('jdbc:postgresql:')) return false;
  const query = `SELECT 1 AS found FROM pg_class WHERE oid = to_regclass('${table.replaceAll("'", "''")}') AND relkind = 'p'`;
  // With a fetch size, Spark would read in a transaction that it does not commit until the end.
  const reader = { ...(without(options, 'fetchsize', 'sessionInitStatement') as TextOptions), query, fetchsize: '0' };
  const ask = (more?: TextOptions): Promise<unknown[]> =>
    spark.rows(sql`SELECT * FROM ${read({ format: 'jdbc', options: { ...reader, ...more } })}`);
  // Other databases speak PostgreSQL's protocol without having its catalog.
  const found = await ask().catch((error: unknown) => (SparkError.isRefusal(error) ? [] : Promise.reject(error)));
  if (found.length === 0) return false;
  // Spark sends a statement of its user's only ahead of a read.
  await ask({
    sessionInitStatement: `TRUNCATE TABLE ${table}${booleanOption(options, 'cascadeTruncate') ? ' CASCADE' : ''}`,
  });
  return true;
}

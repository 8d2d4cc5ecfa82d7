import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** The local catalog `iceberg`, in the folder that Spark runs in. PyIceberg's SQL catalog opens the same database. */

const DATABASE = 'iceberg.db';

export const ICEBERG_EXTENSION = 'org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions';

export const icebergCatalog = (folder: string): Record<string, string> => ({
  'spark.sql.catalog.iceberg': 'org.apache.iceberg.spark.SparkCatalog',
  'spark.sql.catalog.iceberg.type': 'jdbc',
  'spark.sql.catalog.iceberg.uri': `jdbc:sqlite:${DATABASE}?busy_timeout=60000`,
  'spark.sql.catalog.iceberg.jdbc.schema-version': 'V1',
  'spark.sql.catalog.iceberg.warehouse': join(folder, 'iceberg'),
  // A query would otherwise miss what another session has written.
  'spark.sql.catalog.iceberg.cache-enabled': 'false',
});

/** A command such as `undo` names no table, so a project that has used the catalog keeps it. */
export const needsIceberg = (state: string, work: unknown): boolean =>
  /iceberg/i.test(JSON.stringify(work)) || existsSync(join(state, 'spark', DATABASE));

import type { TableLocation } from '../../../model/paths.js';
import { SparkError } from '../../../spark/errors.js';
import type { Spark } from '../../../spark/spark.js';
import { identifier, literal, type Sql, sql, tableName } from '../../../spark/sql.js';
import { MissingFormat } from '../../errors.js';

export interface DeltaCommit {
  version: bigint;
  timestamp: Date;
  operation: string;
  operationParameters: Record<string, string>;
  userMetadata: string | null;
  operationMetrics: Record<string, string> | null;
}

export interface DeltaDetail {
  /** A copy of the table keeps it, and one that is dropped and made again has another. */
  id: string;
  location: string;
  createdAt: Date | null;
  numFiles: bigint | null;
  partitionColumns: string[] | null;
  /** Absent for a folder that holds no table. */
  format: string | null;
}

export const deltaTable = ({ path, table = '' }: TableLocation): Sql =>
  path === undefined ? tableName(table) : sql`delta.${identifier(path)}`;

const NO_TABLE =
  /^(DELTA_(TABLE_ONLY_OPERATION|MISSING_DELTA_TABLE|TABLE_NOT_FOUND|PATH_DOES_NOT_EXIST|ONLY_OPERATION)|PATH_NOT_FOUND|TABLE_OR_VIEW_NOT_FOUND|EXPECT_TABLE_NOT_VIEW)/;

/** For `catch`: no Delta table at that place is an answer, not an error. */
export function absent(error: unknown): undefined {
  if (SparkError.is(error, NO_TABLE)) return undefined;
  throw error;
}

/** A cluster can forbid SQL on files, but `DESCRIBE` takes a path as text. */
const described = (location: TableLocation): Sql =>
  location.path === undefined ? deltaTable(location) : literal(location.path);

export const readDetail = (spark: Spark, location: TableLocation): Promise<DeltaDetail | undefined> =>
  spark.rows<DeltaDetail>(sql`DESCRIBE DETAIL ${described(location)}`).then(
    ([detail]) => detail,
    (error: unknown) => (SparkError.is(error, /^DELTA_FILE_NOT_FOUND$/) ? undefined : absent(error)),
  );

/** The newest commits first. Empty where there is no Delta table. */
export async function readHistory(spark: Spark, location: TableLocation, limit: number): Promise<DeltaCommit[]> {
  const query = sql`DESCRIBE HISTORY ${described(location)} LIMIT ${literal(limit)}`;
  const commits = await spark.rows<DeltaCommit>(query).catch((error: unknown) => {
    // Only Delta's extension knows this statement. Without it, Spark takes `HISTORY` for the name of a table.
    if (!SparkError.is(error, /^PARSE_SYNTAX_ERROR/)) return absent(error);
    throw new MissingFormat(
      `The server at ${spark.session.channel.server} has no Delta Lake. Start it with Delta's jars, its extension in spark.sql.extensions and its catalog.`,
    );
  });
  return commits ?? [];
}

/** The newest commits, at least back to one that matches. It asks for few at first, since Delta opens a file for each. */
export async function commitsBackTo(
  spark: Spark,
  location: TableLocation,
  matches: (commit: DeltaCommit) => boolean,
  most = Number.POSITIVE_INFINITY,
): Promise<DeltaCommit[]> {
  for (let limit = 2; ; limit = Math.min(limit * 25, most)) {
    const commits = await readHistory(spark, location, limit);
    if (commits.length < limit || limit === most || commits.some(matches)) return commits;
  }
}

export const searchHistory = async (
  spark: Spark,
  location: TableLocation,
  matches: (commit: DeltaCommit) => boolean,
): Promise<DeltaCommit | undefined> => (await commitsBackTo(spark, location, matches)).find(matches);

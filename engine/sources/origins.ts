import { list, literal, type Sql, sql } from '../../spark/sql.js';
import type { Workspace } from '../workspace.js';
import type { Snapshot } from './snapshot.js';

/** Spark gives the path as a URI, in which a plus is not a space. */
export const decoded = (uri: Sql): Sql => sql`url_decode(replace(${uri}, '+', '%2B'))`;

/** A row's `_source_file`. That of a reprocessed reject is the one that it had. */
export const sourceFile = (snapshot: Snapshot): Sql => ('hasOrigins' in snapshot ? sql`origin` : decoded(sql`file`));

/** The origin of all rows of a source that has no files. */
export const WHOLE_SOURCE = '';

/** The file of a row, as `fileKey` names it. */
export const originOf = (snapshot: Snapshot): Sql =>
  'files' in snapshot || 'hasOrigins' in snapshot
    ? sql`coalesce(regexp_replace(${sourceFile(snapshot)}, '^file:/+', '/'), ${literal(WHOLE_SOURCE)})`
    : literal(WHOLE_SOURCE);

export const isFrom = (snapshot: Snapshot, origins: readonly string[]): Sql =>
  origins.includes(WHOLE_SOURCE) ? sql`true` : sql`${originOf(snapshot)} IN (${list(origins.map(literal))})`;

/** Aggregates of one type over the sound records of each file. */
export async function askOfFiles<Figure>(
  { spark }: Workspace,
  snapshot: Snapshot,
  rows: Sql,
  figures: readonly Sql[],
): Promise<{ origin: string; figures: Figure[] }[]> {
  if (figures.length === 0) return [];
  return spark.rows(
    sql`SELECT ${originOf(snapshot)} AS origin, array(${list(figures)}) AS figures FROM ${rows} WHERE malformed IS NULL GROUP BY 1 ORDER BY 1`,
  );
}

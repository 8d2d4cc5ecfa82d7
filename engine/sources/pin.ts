import { has } from '../../model/formats.js';
import { LATEST } from '../../model/request/dataset-versions.js';
import type { Source } from '../../model/request/request.js';
import { derivedId } from '../../spark/ids.js';
import { read, type Sql, sql, subquery, tableName } from '../../spark/sql.js';
import { BadKey } from '../errors.js';
import { readScratch } from '../scratch.js';
import { askTableFormats, TABLE_FORMATS } from '../tables/table-format.js';
import { scanText } from '../text/scan.js';
import type { Workspace } from '../workspace.js';
import { pinFiles, sourceFiles, withoutExcluded } from './files.js';
import { scanMessages } from './kafka/messages.js';
import { type Listed, verifyFiles } from './listing.js';
import { JDBC_READ, overDefaults } from './options.js';
import { isTable, isText, NO_ORIGIN, type Snapshot, scanFields, sourceColumns } from './snapshot.js';
import { stageRows } from './stage.js';
import { scanFiles } from './typed-files.js';
import { type FileVersion, fileVersion } from './versions.js';

/** The rows of a table or query, in Spark's catalog or in a database. */
export function queryRows({ reveal }: Workspace, { format, table, sql: query = '', options }: Source): Sql {
  if (format !== 'jdbc') return table ? tableName(table) : subquery(query);
  return read({
    format,
    options: { ...reveal(overDefaults(JDBC_READ, options)), ...(table ? { dbtable: table } : { query }) },
  });
}

async function locateFiles(
  workspace: Workspace,
  path: string,
  source: Source,
): Promise<{ found?: FileVersion; listed: Listed }> {
  if (!source.versioning) return { listed: await sourceFiles(workspace, path, source) };
  const found = await fileVersion(workspace, path, source);
  return { found, listed: withoutExcluded({ files: found.files, empty: async () => [] }, source) };
}

/** Fixes the rows of a source: as a list of files, as a table's version or, failing both, as a copy under `name`. */
export async function pin(
  workspace: Workspace,
  source: Source,
  expected: readonly string[],
  name = 'source',
): Promise<Snapshot> {
  const { path, table, format, version = LATEST } = source;
  const pinned = (path ?? table) && (await askTableFormats(source, (each) => each.pin(workspace, source, name)));
  if (pinned) return pinned;
  if (path === undefined) {
    if (has(format, 'named')) throw new BadKey('source.table', `there is no ${format} table ${table}.`);
    if (version !== LATEST)
      throw new BadKey('source.version', `${table} is no Delta or Iceberg table, and so has no versions.`);
    return stageRows(workspace, name, queryRows(workspace, source));
  }
  if (has(format, 'versioned')) throw new BadKey('source.path', `there is no Delta table at ${path}.`);
  const { found, listed } = await locateFiles(workspace, path, source);
  const datasetVersion = found?.version ?? (version === LATEST ? undefined : version);
  return {
    ...(await pinFiles(workspace, found?.path ?? path, source, listed, expected)),
    datasetVersion,
    priorVersions: found?.priorVersions,
  };
}

/** The same for two snapshots of the same files or version. A copy has none. */
export function digestOfSnapshot(snapshot: Snapshot): string | undefined {
  if (isTable(snapshot)) return derivedId(snapshot.version, snapshot.identity);
  return 'files' in snapshot ? derivedId(snapshot.listed ?? snapshot.files) : undefined;
}

/** The digest that a snapshot would have now, of a source that has had one. It reads no rows. */
export async function findDigest(workspace: Workspace, source: Source): Promise<string | undefined> {
  const table = await askTableFormats(source, (each) => each.pin(workspace, source, 'source'));
  if (table || source.path === undefined) return table && digestOfSnapshot(table);
  return derivedId((await locateFiles(workspace, source.path, source)).listed.files);
}

/** The pinned rows, in the columns that `sourceColumn` describes. With `counts` it also counts what a row scan verifies. */
export function snapshotRows(workspace: Workspace, snapshot: Snapshot, counts = false): Sql {
  const { columns } = snapshot;
  if (snapshot.format === 'staged')
    return readScratch(snapshot.path, [
      ...scanFields(columns),
      ...(snapshot.hasOrigins ? [{ name: 'origin', type: 'string' }] : []),
    ]);
  if (snapshot.format === 'messages') return scanMessages(snapshot);
  if (isTable(snapshot) || snapshot.format === 'generated') {
    const rows = isTable(snapshot) ? TABLE_FORMATS[snapshot.format].scan(snapshot) : subquery(snapshot.query);
    return sql`(SELECT *, ${NO_ORIGIN} FROM ${rows} AS given(${sourceColumns(columns)}))`;
  }
  return isText(snapshot) ? scanText(workspace, snapshot, counts) : scanFiles(workspace, snapshot);
}

/** Fails unless the pinned rows are still there to be read. */
export async function verify({ spark }: Workspace, snapshot: Snapshot): Promise<void> {
  if ('files' in snapshot) await verifyFiles(spark, snapshot.files);
  if (isTable(snapshot)) await TABLE_FORMATS[snapshot.format].verify(spark, snapshot);
}

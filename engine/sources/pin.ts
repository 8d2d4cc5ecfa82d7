import { BadRequest, IntegrityFailure } from '../../model/errors.js';
import { LATEST } from '../../model/request/dataset-versions.js';
import { isStreaming } from '../../model/request/endpoints.js';
import type { Source } from '../../model/request/request.js';
import { literal, read, type Sql, sql, subquery, tableName } from '../../spark/sql.js';
import { readScratch } from '../scratch.js';
import { deltaTable, findCommit, placeName, readHistory } from '../tables/delta.js';
import { scanText } from '../text/scan.js';
import type { Workspace } from '../workspace.js';
import { formatByExtension, pinFiles, scanFiles, sourceFiles, withoutExcluded } from './files.js';
import { scanMessages } from './kafka.js';
import { verifyFiles } from './listing.js';
import { option } from './options.js';
import { type DeltaSnapshot, isText, NO_ORIGIN, type Snapshot, scanFields, sourceColumns } from './snapshot.js';
import { stageRows } from './stage.js';
import { deltaVersion, fileVersion } from './versions.js';

const atVersion = ({ path, table, version }: Omit<DeltaSnapshot, 'columns'>): Sql =>
  path === undefined
    ? sql`(SELECT * FROM ${deltaTable({ table })} VERSION AS OF ${literal(version)})`
    : read({ format: 'delta', paths: [path], options: { versionAsOf: String(version) } });

/** Undefined where there is no Delta table. */
export async function pinDelta(workspace: Workspace, source: Source, name = 'source'): Promise<Snapshot | undefined> {
  const { spark, reveal } = workspace;
  const { path, table } = source;
  const [latest] = await readHistory(spark, { path, table }, 1);
  if (!latest) return undefined;
  const wanted = await deltaVersion(spark, source, latest);
  const options = { ...source.options, ...(wanted && { versionAsOf: wanted }) };
  const { versionAsOf, ...others } = reveal(options);
  if (Object.keys(others).length) {
    if (path === undefined) throw new BadRequest('source.options: a table takes only versionAsOf. Use sql for more.');
    // Other options pick rows of the latest version, unless they travel in time or read the changes.
    const datasetVersion =
      versionAsOf ?? (option(options, 'timestampAsOf', 'readChangeFeed') ? undefined : String(latest.version));
    const pinned = reveal({ ...options, ...(datasetVersion && { versionAsOf: datasetVersion }) });
    return {
      ...(await stageRows(workspace, name, read({ format: 'delta', paths: [path], options: pinned }))),
      datasetVersion,
    };
  }
  if (!/^\d+$/.test(versionAsOf ?? '0')) throw new BadRequest('source.options.versionAsOf: must be a whole number');
  const version = Number(versionAsOf ?? latest.version);
  const pinned = {
    format: 'delta',
    path,
    table,
    version,
    committed: versionAsOf ? undefined : latest.timestamp.getTime(),
  } as const;
  const fields = await spark.fields(atVersion(pinned));
  return { ...pinned, datasetVersion: String(version), columns: fields.map(({ name, type }) => ({ name, type })) };
}

export const mayBeDelta = ({ format, path }: Source): boolean =>
  path === undefined
    ? format !== 'jdbc' && !isStreaming({ format })
    : format
      ? format === 'delta'
      : !formatByExtension(path);

/** Fixes the rows of a source: as a list of files, as a Delta version or, failing both, as a copy under `name`. */
export async function pin(
  workspace: Workspace,
  source: Source,
  expected: readonly string[],
  name = 'source',
): Promise<Snapshot> {
  const { path, table, sql: query = '', format, version = LATEST, versioning } = source;
  const delta = (path ?? table) && mayBeDelta(source) ? await pinDelta(workspace, source, name) : undefined;
  if (delta) return delta;
  if (path === undefined) {
    if (version !== LATEST) throw new BadRequest(`source.version: ${table} is no Delta table, and so has no versions.`);
    const options = { ...workspace.reveal(source.options), ...(table ? { dbtable: table } : { query }) };
    return stageRows(
      workspace,
      name,
      format === 'jdbc' ? read({ format, options }) : table ? tableName(table) : subquery(query),
    );
  }
  if (format === 'delta') throw new BadRequest(`source.path: there is no Delta table at ${path}.`);
  const found = versioning && (await fileVersion(workspace, path, source));
  const listed = found
    ? withoutExcluded({ files: found.files, empty: async () => [] }, source)
    : await sourceFiles(workspace, path, source);
  const datasetVersion = found?.version ?? (version === LATEST ? undefined : version);
  return {
    ...(await pinFiles(workspace, found?.path ?? path, source, listed, expected)),
    datasetVersion,
    priorVersions: found?.priorVersions,
  };
}

/** The pinned rows, in the columns that `sourceColumn` describes. With `counts` it also counts what an audit verifies. */
export function snapshotRows(workspace: Workspace, snapshot: Snapshot, counts = false): Sql {
  const { columns } = snapshot;
  if (snapshot.format === 'staged') return readScratch(snapshot.path, scanFields(columns));
  if (snapshot.format === 'messages') return scanMessages(snapshot);
  if (snapshot.format === 'delta' || snapshot.format === 'generated') {
    const rows = snapshot.format === 'delta' ? atVersion(snapshot) : subquery(snapshot.query);
    return sql`(SELECT *, ${NO_ORIGIN} FROM ${rows} AS given(${sourceColumns(columns)}))`;
  }
  return isText(snapshot) ? scanText(workspace, snapshot, counts) : scanFiles(workspace, snapshot);
}

/** Fails unless the pinned rows are still there to be read. */
export async function verify({ spark }: Workspace, snapshot: Snapshot): Promise<void> {
  if ('files' in snapshot) await verifyFiles(spark, snapshot.files);
  if (snapshot.format !== 'delta' || snapshot.committed === undefined) return;
  const commit = await findCommit(spark, snapshot, ({ version }) => Number(version) === snapshot.version);
  if (commit?.timestamp.getTime() !== snapshot.committed) {
    throw new IntegrityFailure(
      `Version ${snapshot.version} of ${placeName(snapshot)} was replaced or removed after the load pinned it.`,
    );
  }
}

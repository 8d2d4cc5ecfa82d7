import { randomUUID } from 'node:crypto';
import { IntegrityFailure } from '../../../model/errors.js';
import { placeName } from '../../../model/paths.js';
import { LATEST, timeOfVersion } from '../../../model/request/dataset-versions.js';
import type { Source } from '../../../model/request/source.js';
import { quote } from '../../../model/text.js';
import type { Spark } from '../../../spark/spark.js';
import { type Sql, sql } from '../../../spark/sql.js';
import { type Field, sameType } from '../../../spark/types.js';
import { BadKey } from '../../errors.js';
import { atVersion, type Snapshot, type TableSnapshot } from '../../sources/snapshot.js';
import { stageRows } from '../../sources/stage.js';
import type { Workspace } from '../../workspace.js';
import { icebergTable, isIcebergTable } from './catalog.js';
import { readSnapshots, type Snapshots } from './snapshots.js';

export const scanIceberg = (snapshot: Pick<TableSnapshot, 'table' | 'version'>): Sql =>
  sql`(${atVersion(icebergTable(snapshot), snapshot.version)})`;

/** Undefined for a source that is no Iceberg table. It is asked first, so that no other table is refreshed. */
export async function readSourceSnapshots(spark: Spark, source: Source): Promise<Snapshots | undefined> {
  const snapshots = (await isIcebergTable(spark, source)) ? await readSnapshots(spark, source) : undefined;
  if (snapshots && Object.keys(source.options).length)
    throw new BadKey('source.options', 'an Iceberg table takes none. Use version, or sql for more.');
  return snapshots;
}

function snapshotAt({ all, refs, log }: Snapshots, source: Source, version: string): string {
  const time = timeOfVersion(version);
  const id = all.has(version) ? version : (refs.get(version) ?? log.find((entry) => entry.time <= time)?.id);
  if (id && all.has(id)) return id;
  throw new BadKey(
    'source.version',
    `${placeName(source)} has no version ${quote(version)}, or it has expired. An Iceberg table takes a snapshot id in quotes, a tag, a branch, a time since its oldest snapshot, or latest.`,
  );
}

const readColumns = async (spark: Spark, rows: Sql): Promise<Field[]> =>
  (await spark.fields(rows)).map(({ name, type }) => ({ name, type }));

export async function pinSnapshot(
  workspace: Workspace,
  source: Source,
  snapshots: Snapshots,
  name: string,
): Promise<Snapshot> {
  const { spark } = workspace;
  const { table, version: wanted = LATEST } = source;
  const current = icebergTable(source);
  const version = wanted === LATEST ? snapshots.refs.get('main') : snapshotAt(snapshots, source, wanted);
  if (version === undefined) return stageRows(workspace, name, sql`(SELECT * FROM ${current} LIMIT 0)`);
  const columns = await readColumns(spark, scanIceberg({ table, version }));
  const now = wanted === LATEST ? await readColumns(spark, current) : columns;
  if (sameType({ kind: 'struct', fields: columns }, { kind: 'struct', fields: now }))
    return { format: 'iceberg', table, version, datasetVersion: version, columns };
  // A snapshot is read with the columns of its time, and the table's have changed since.
  const copy = await stageRows(workspace, `${name}-${randomUUID()}`, current);
  if ((await readSnapshots(spark, source))?.refs.get('main') !== version)
    throw new Error(`${table} changed while it was copied.`);
  return { ...copy, datasetVersion: version };
}

export async function pinIceberg(workspace: Workspace, source: Source, name: string): Promise<Snapshot | undefined> {
  const snapshots = await readSourceSnapshots(workspace.spark, source);
  return snapshots && pinSnapshot(workspace, source, snapshots, name);
}

export async function verifyIceberg(spark: Spark, snapshot: TableSnapshot): Promise<void> {
  if (!(await readSnapshots(spark, snapshot))?.all.has(snapshot.version))
    throw new IntegrityFailure(
      `The snapshot ${snapshot.version} of ${placeName(snapshot)} has expired, or was removed, after the load pinned it.`,
    );
}

import { IntegrityFailure } from '../../../model/errors.js';
import { placeName } from '../../../model/paths.js';
import { LATEST, timeOfVersion } from '../../../model/request/dataset-versions.js';
import type { Source } from '../../../model/request/source.js';
import { quote } from '../../../model/text.js';
import { SparkError } from '../../../spark/errors.js';
import type { Spark } from '../../../spark/spark.js';
import { read, type Sql, sql } from '../../../spark/sql.js';
import { BadKey } from '../../errors.js';
import { option } from '../../sources/options.js';
import { atVersion, type Snapshot, type TableSnapshot } from '../../sources/snapshot.js';
import { stageRows } from '../../sources/stage.js';
import type { Workspace } from '../../workspace.js';
import { type DeltaCommit, deltaTable, readDetail, readHistory, searchHistory } from './history.js';
import { compareStamp, isUntouched, stampOfCommit } from './identity.js';

/** A path goes to the reader, since a cluster can forbid SQL on files. */
export const scanDelta = ({ path, table, version }: Omit<TableSnapshot, 'columns'>): Sql =>
  path === undefined
    ? sql`(${atVersion(deltaTable({ table }), version)})`
    : read({ format: 'delta', paths: [path], options: { versionAsOf: version } });

/** The number of the Delta version that a number or a time stands for. Undefined for the latest. */
async function findVersion(spark: Spark, source: Source, latest: DeltaCommit): Promise<string | undefined> {
  const { version = LATEST } = source;
  if (version === LATEST) return undefined;
  const time = timeOfVersion(version);
  const found = /^\d+$/.test(version)
    ? BigInt(version) <= latest.version && { version }
    : !Number.isNaN(time) && (await searchHistory(spark, source, ({ timestamp }) => timestamp.getTime() <= time));
  if (found) return String(found.version);
  throw new BadKey(
    'source.version',
    `${placeName(source)} has no version ${quote(version)}. A Delta table takes a number up to ${latest.version}, a time since its first commit, or latest.`,
  );
}

async function pinVersion(workspace: Workspace, source: Source, name: string): Promise<Snapshot | undefined> {
  const { spark, reveal } = workspace;
  const { path, table } = source;
  const [latest] = await readHistory(spark, { path, table }, 1);
  if (!latest) return undefined;
  const wanted = await findVersion(spark, source, latest);
  const options = { ...source.options, ...(wanted && { versionAsOf: wanted }) };
  const { versionAsOf, ...others } = reveal(options);
  if (Object.keys(others).length) {
    if (path === undefined) throw new BadKey('source.options', 'a table takes only versionAsOf. Use sql for more.');
    // Other options pick rows of the latest version, unless they travel in time or read the changes.
    const datasetVersion =
      versionAsOf ?? (option(options, 'timestampAsOf', 'readChangeFeed') ? undefined : String(latest.version));
    const pinned = reveal({ ...options, ...(datasetVersion && { versionAsOf: datasetVersion }) });
    return {
      ...(await stageRows(workspace, name, read({ format: 'delta', paths: [path], options: pinned }))),
      datasetVersion,
    };
  }
  if (!/^\d+$/.test(versionAsOf ?? '0')) throw new BadKey('source.options.versionAsOf', 'must be a whole number');
  const version = String(BigInt(versionAsOf ?? latest.version));
  const pinned = { format: 'delta', path, table, version } as const;
  const fields = await spark.fields(scanDelta(pinned)).catch((error: unknown) => {
    if (!SparkError.is(error, /^DELTA_(VERSION_NOT_FOUND|UNSUPPORTED_TIME_TRAVEL_BEYOND)/)) throw error;
    const cause = `${placeName(source)} no longer keeps its version ${version}, or never had it. Its latest is ${latest.version}.`;
    throw new BadKey('source.version', cause);
  });
  const detail = await readDetail(spark, source);
  if (!detail) throw new IntegrityFailure(`${placeName(source)} was removed while the load pinned it.`);
  return {
    ...pinned,
    ...(versionAsOf ? { identity: detail.id } : stampOfCommit(detail, latest)),
    datasetVersion: version,
    columns: fields.map(({ name, type }) => ({ name, type })),
  };
}

/** Unity Catalog has no history of a foreign table, and no time travel on a filtered one. Their rows can still be copied. */
export function pinDelta(workspace: Workspace, source: Source, name: string): Promise<Snapshot | undefined> {
  const { path, version = LATEST, options, incremental } = source;
  const copyServes = path === undefined && version === LATEST && !incremental && Object.keys(options).length === 0;
  return pinVersion(workspace, source, name).catch((error: unknown) => {
    if (!copyServes || !SparkError.isRefusal(error)) throw error;
    return undefined;
  });
}

export async function verifyDelta(spark: Spark, snapshot: TableSnapshot): Promise<void> {
  const { version, committed, identity } = snapshot;
  if (committed === undefined && identity === undefined) return;
  const isPinned = (commit: DeltaCommit): boolean => String(commit.version) === version;
  // A version that was asked for by its number may lie far back, and has only its table's id.
  const commit = committed === undefined ? undefined : await searchHistory(spark, snapshot, isPinned);
  if (isUntouched(snapshot, commit)) return;
  const table = (commit || committed === undefined) && (await readDetail(spark, snapshot));
  if (!table || compareStamp(snapshot, table, commit) === 'other')
    throw new IntegrityFailure(
      `Version ${version} of ${placeName(snapshot)} was replaced or removed after the load pinned it.`,
    );
}

import { randomUUID } from 'node:crypto';
import { IntegrityFailure } from '../../../model/errors.js';
import { placeName } from '../../../model/paths.js';
import { LATEST, timeOfVersion } from '../../../model/request/dataset-versions.js';
import type { Source } from '../../../model/request/endpoints.js';
import { datasetFinding } from '../../../model/result/result.js';
import { quote, some } from '../../../model/text.js';
import { drain } from '../../../spark/drain.js';
import { SparkError } from '../../../spark/errors.js';
import type { Spark } from '../../../spark/spark.js';
import { read, type Sql, sql } from '../../../spark/sql.js';
import { BadKey } from '../../errors.js';
import { type Checkpoints, type Increment, NO_INCREMENT } from '../../sources/increment.js';
import { option } from '../../sources/options.js';
import { atVersion, NO_ORIGIN, type Snapshot, sourceColumns, type TableSnapshot } from '../../sources/snapshot.js';
import { stageRows } from '../../sources/stage.js';
import type { Workspace } from '../../workspace.js';
import { commitsBackTo, type DeltaCommit, deltaTable, readHistory, searchHistory } from './history.js';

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
  const committed = versionAsOf ? undefined : latest.timestamp.getTime();
  const pinned = { format: 'delta', path, table, version, committed } as const;
  const fields = await spark.fields(scanDelta(pinned));
  return { ...pinned, datasetVersion: version, columns: fields.map(({ name, type }) => ({ name, type })) };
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
  if (snapshot.committed === undefined) return;
  const commit = await searchHistory(spark, snapshot, ({ version }) => String(version) === snapshot.version);
  if (commit?.timestamp.getTime() !== snapshot.committed)
    throw new IntegrityFailure(
      `Version ${snapshot.version} of ${placeName(snapshot)} was replaced or removed after the load pinned it.`,
    );
}

/** The time tells a version from its namesake in a table that was dropped and made again. */
const stamp = (version: string | bigint, committed?: number): string => `${version} at ${committed}`;
const stampOf = ({ version, timestamp }: DeltaCommit): string => stamp(version, timestamp.getTime());

const REMOVALS = /^num(Target)?(RemovedFiles|FilesRemoved|DeletedRows|UpdatedRows|RowsUpdated|RowsDeleted)$/;

const changesRows = ({ operation, operationMetrics }: DeltaCommit): boolean =>
  !/^(OPTIMIZE|REORG|VACUUM)/.test(operation) &&
  Object.entries(operationMetrics ?? {}).some(([name, value]) => REMOVALS.test(name) && Number(value) > 0);

/** The whole table the first time, and from then on the rows that were appended. */
export async function findNewVersions(
  workspace: Workspace,
  source: Source,
  known: Checkpoints,
): Promise<Increment | undefined> {
  const { spark, scratch } = workspace;
  const { path, table } = source;
  const [latest] = await readHistory(spark, source, 1);
  if (!latest) return undefined;
  const name = placeName(source);
  const loaded = known.loaded.get(name);
  if (Object.keys(source.options).length) throw new BadKey('source.options', 'an incremental Delta source takes none.');
  if (known.reserved.has(name) || loaded === stampOf(latest)) return NO_INCREMENT;
  const whole = (await pinVersion(workspace, source, 'source')) as TableSnapshot;
  if (loaded === undefined)
    return { checkpoints: [[name, stamp(whole.version, whole.committed)]], snapshot: whole, arrived: whole.committed };

  const last = Number.parseInt(loaded, 10);
  const remade = new IntegrityFailure(`${name} was made anew after its version ${last} was loaded.`);
  if (latest.version <= last) throw remade;
  // Only Delta's streaming reader can tell a version's rows without the change data feed.
  const options = { startingVersion: String(last + 1), skipChangeCommits: 'true' };
  const appended = read({ format: 'delta', paths: path ? [path] : [], table, options, isStreaming: true });
  const { columns } = whole;
  const folder = `${scratch}/versions-${randomUUID()}`;
  const { isEmpty, endOffset } = await drain(
    spark,
    sql`SELECT *, ${NO_ORIGIN} FROM ${appended} AS given(${sourceColumns(columns)})`,
    folder,
  );
  // An index of -1 stands before the first file of that version.
  const { reservoirVersion, index } = endOffset as { reservoirVersion: number; index: number };
  const end = reservoirVersion - (index < 0 ? 1 : 0);
  const commits = await commitsBackTo(spark, source, ({ version }) => version <= last);
  if (commits.some((commit) => Number(commit.version) === last && stampOf(commit) !== loaded)) throw remade;

  const unread = commits.filter(({ version }) => version > last && version <= end);
  const [datasetVersion, ...priorVersions] = unread.map(({ version }) => String(version));
  const skipped = unread.filter(changesRows).map(({ version, operation }) => `${version} (${operation})`);
  const message = `These versions of ${name} deleted or changed rows, and nothing of them is loaded: ${some(skipped.reverse())}.`;
  return {
    checkpoints: unread.slice(0, 1).map((commit) => [name, stampOf(commit)]),
    snapshot: isEmpty ? undefined : { format: 'staged', path: folder, columns, datasetVersion, priorVersions },
    notices: skipped.length ? [datasetFinding('source.changed', 'warning', message)] : [],
    arrived: unread.at(-1)?.timestamp.getTime(),
  };
}

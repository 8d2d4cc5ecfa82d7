import { randomUUID } from 'node:crypto';
import { DeadEnd } from '../../../model/errors.js';
import { placeName } from '../../../model/paths.js';
import type { Source } from '../../../model/request/source.js';
import { drain } from '../../../spark/drain.js';
import { SparkError } from '../../../spark/errors.js';
import type { Spark } from '../../../spark/spark.js';
import { read, sql } from '../../../spark/sql.js';
import { BadKey } from '../../errors.js';
import { type Checkpoints, type Increment, NO_INCREMENT } from '../../sources/increment.js';
import { NO_ORIGIN, type StagedSnapshot, sourceColumns, type TableSnapshot } from '../../sources/snapshot.js';
import type { Workspace } from '../../workspace.js';
import { skippedChanges, sourceChanged, WHOLE_OR_NOTHING } from '../increments.js';
import { copyChanges, requireChangeFeed } from './change-feed.js';
import { commitsBackTo, type DeltaCommit, readDetail, readHistory } from './history.js';
import { compareStamp, isUntouched, parseStamp, stampOfCommit, stampText, type VersionStamp } from './identity.js';
import { pinDelta, scanDelta } from './pin.js';

const REMOVALS = /^num(Target)?(RemovedFiles|FilesRemoved|DeletedRows|UpdatedRows|RowsUpdated|RowsDeleted)$/;

const changesRows = ({ operation, operationMetrics }: DeltaCommit): boolean =>
  !/^(OPTIMIZE|REORG|VACUUM)/.test(operation) &&
  Object.entries(operationMetrics ?? {}).some(([name, value]) => REMOVALS.test(name) && Number(value) > 0);

const madeAnew = (source: Source, { version }: VersionStamp): DeadEnd =>
  new DeadEnd(
    `${placeName(source)} was made anew, or replaced by an older copy, after its version ${version} was loaded.`,
    WHOLE_OR_NOTHING,
  );

const unreadable = (source: Source, { version }: VersionStamp, cause: string, next = 'VERSION'): DeadEnd =>
  new DeadEnd(
    `What ${placeName(source)} gained after its version ${version} cannot be read: ${cause}.`,
    `--from ${next}, which skips the versions before that, ${WHOLE_OR_NOTHING}`,
  );

const STREAM_FAULTS: [errorClass: RegExp, cause: string][] = [
  [/FILE_NOT_(EXIST|FOUND)/, 'VACUUM, or somebody else, has removed its files'],
  [/^DELTA_(MISSING_FILES_UNEXPECTED_VERSION|VERSIONS?_NOT_|TRUNCATED_TRANSACTION_LOG)/, 'its log has a gap'],
  [/^DELTA_MISSING_CHANGE_DATA/, 'its change data feed was off for some of those versions'],
  [
    /^DELTA_(CHANGE_DATA_FEED_INCOMPATIBLE|SCHEMA_CHANGED|STREAMING_\w*SCHEMA)/,
    'a column was renamed, dropped or given another type meanwhile',
  ],
];

const asUnreadable =
  (source: Source, loaded: VersionStamp) =>
  (error: unknown): never => {
    const [, cause] = STREAM_FAULTS.find(([errorClass]) => SparkError.is(error, errorClass)) ?? [];
    throw cause ? unreadable(source, loaded, cause) : error;
  };

/** Only Delta's streaming reader can tell a version's rows without the change data feed. */
async function copyAppended(
  { spark, scratch }: Workspace,
  source: Source,
  loaded: VersionStamp,
  latest: DeltaCommit,
): Promise<{ rows?: StagedSnapshot; tableId: string; end: bigint }> {
  const { path, table } = source;
  const fields = await spark.fields(scanDelta({ format: 'delta', path, table, version: String(latest.version) }));
  const columns = fields.map(({ name, type }) => ({ name, type }));
  const options = { startingVersion: String(BigInt(loaded.version) + 1n), skipChangeCommits: 'true' };
  const appended = read({ format: 'delta', paths: path ? [path] : [], table, options, isStreaming: true });
  const folder = `${scratch}/versions-${randomUUID()}`;
  const query = sql`SELECT *, ${NO_ORIGIN} FROM ${appended} AS given(${sourceColumns(columns)})`;
  const { isEmpty, endOffset } = await drain(spark, query, folder).catch(asUnreadable(source, loaded));
  const offset = endOffset as { reservoirId: string; reservoirVersion: number; index: number };
  return {
    rows: isEmpty ? undefined : { format: 'staged', path: folder, columns },
    tableId: offset.reservoirId,
    // An index of -1 stands before the first file of that version.
    end: BigInt(offset.reservoirVersion - (offset.index < 0 ? 1 : 0)),
  };
}

async function readOn(
  workspace: Workspace,
  source: Source,
  loaded: VersionStamp,
  latest: DeltaCommit,
): Promise<Increment> {
  const { spark } = workspace;
  const [name, last] = [placeName(source), BigInt(loaded.version)];
  const readCommits = (): Promise<DeltaCommit[]> => commitsBackTo(spark, source, ({ version }) => version <= last);
  const [table, commits] = await Promise.all([readDetail(spark, source), readCommits()]);
  const commit = commits.find(({ version }) => version === last);
  const likeness = table && compareStamp(loaded, table, commit);
  if (!table || likeness === 'other' || latest.version < last) throw madeAnew(source, loaded);
  const doubt = `Version ${last} of ${name} has another time than when it was loaded. The table is older than that, so it is taken for a copy, and read on from there.`;
  const notices = likeness === 'likely' ? [sourceChanged(doubt)] : [];
  const checkpointAt = (end: DeltaCommit): [string, string] => [name, stampText(stampOfCommit(table, end))];
  if (latest.version === last) return { checkpoints: [checkpointAt(latest)], notices };
  const { version: oldest } = commits.at(-1) ?? latest;
  if (oldest > last + 1n) throw unreadable(source, loaded, `its log now starts at version ${oldest}`, String(oldest));

  const { rows, tableId, end } = source.changeFeed
    ? {
        rows: await copyChanges(workspace, source, last + 1n, latest.version).catch(asUnreadable(source, loaded)),
        tableId: table.id,
        end: latest.version,
      }
    : await copyAppended(workspace, source, loaded, latest);
  if (tableId !== table.id) throw madeAnew(source, loaded);
  const upToEnd = commits.some(({ version }) => version === end) ? commits : await readCommits();
  const unread = upToEnd.filter(({ version }) => version > last && version <= end);
  const [datasetVersion, ...priorVersions] = unread.map(({ version }) => String(version));
  const skipped = unread
    .filter((commit) => !source.changeFeed && changesRows(commit))
    .map(({ version, operation }) => `${version} (${operation})`);
  return {
    checkpoints: unread.slice(0, 1).map(checkpointAt),
    snapshot: rows && { ...rows, datasetVersion, priorVersions },
    notices: [...notices, ...skippedChanges(name, skipped.reverse())],
    arrived: unread.at(-1)?.timestamp.getTime(),
  };
}

/** The whole table the first time, and from then on the rows that were appended. */
export async function findNewVersions(
  workspace: Workspace,
  source: Source,
  known: Checkpoints,
): Promise<Increment | undefined> {
  const [latest] = await readHistory(workspace.spark, source, 1);
  if (!latest) return undefined;
  if (Object.keys(source.options).length) throw new BadKey('source.options', 'an incremental Delta source takes none.');
  const name = placeName(source);
  if (known.reserved.has(name)) return NO_INCREMENT;
  const stored = known.loaded.get(name);
  if (stored === undefined) {
    if (source.changeFeed) await requireChangeFeed(workspace.spark, source);
    const whole = (await pinDelta(workspace, source, 'source')) as TableSnapshot;
    return { checkpoints: [[name, stampText(whole)]], snapshot: whole, arrived: whole.committed };
  }
  const loaded = parseStamp(stored);
  return loaded.identity && isUntouched(loaded, latest) ? NO_INCREMENT : readOn(workspace, source, loaded, latest);
}

export async function findCheckpointBefore(
  spark: Spark,
  source: Source,
  version: string,
): Promise<Increment['checkpoints'] | undefined> {
  const [latest] = await readHistory(spark, source, 1);
  const table = latest && (await readDetail(spark, source));
  if (!table) return undefined;
  const [name, last] = [placeName(source), BigInt(version) - 1n];
  if (last > latest.version) throw new BadKey('from', `${name} ends at version ${latest.version}.`);
  return [[name, stampText({ version: String(last), identity: table.id })]];
}

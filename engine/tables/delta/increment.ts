import { randomUUID } from 'node:crypto';
import { IntegrityFailure } from '../../../model/errors.js';
import { placeName } from '../../../model/paths.js';
import type { Source } from '../../../model/request/endpoints.js';
import { datasetFinding } from '../../../model/result/result.js';
import { some } from '../../../model/text.js';
import { drain } from '../../../spark/drain.js';
import { read, sql } from '../../../spark/sql.js';
import { BadKey } from '../../errors.js';
import { type Checkpoints, type Increment, NO_INCREMENT } from '../../sources/increment.js';
import { NO_ORIGIN, sourceColumns, type TableSnapshot } from '../../sources/snapshot.js';
import type { Workspace } from '../../workspace.js';
import { commitsBackTo, type DeltaCommit, readHistory } from './history.js';
import { pinDelta } from './pin.js';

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
  const whole = (await pinDelta(workspace, source, 'source')) as TableSnapshot;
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
  const { rows, endOffset } = await drain(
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
    snapshot: rows ? { format: 'staged', path: folder, columns, datasetVersion, priorVersions } : undefined,
    notices: skipped.length ? [datasetFinding('source.changed', 'warning', message)] : [],
    arrived: unread.at(-1)?.timestamp.getTime(),
  };
}

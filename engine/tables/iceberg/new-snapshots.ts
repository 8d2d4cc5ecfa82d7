import { randomUUID } from 'node:crypto';
import { DeadEnd } from '../../../model/errors.js';
import { placeName } from '../../../model/paths.js';
import type { Source } from '../../../model/request/source.js';
import { read, type Sql } from '../../../spark/sql.js';
import { BadKey } from '../../errors.js';
import { NO_INCREMENT } from '../../sources/increment.js';
import { stageRows } from '../../sources/stage.js';
import { skippedChanges, WHOLE_OR_NOTHING } from '../increments.js';
import type { TableFormat } from '../table-format.js';
import { pinSnapshot, readSourceSnapshots } from './pin.js';
import { type IcebergSnapshot, type Snapshots, SUMMARY } from './snapshots.js';

/** What the appends after one snapshot, and up to another, have added. Iceberg passes over all other snapshots. */
export const appendedRows = (table: string | undefined, after: string, upTo: string): Sql =>
  read({ format: 'iceberg', table, options: { 'start-snapshot-id': after, 'end-snapshot-id': upTo } });

/** The newest first. */
function snapshotsAfter({ main, all }: Snapshots, source: Source, loaded: string): IcebergSnapshot[] {
  const first = main.findIndex(({ parent }) => parent === loaded);
  if (first >= 0) return main.slice(0, first + 1);
  const oldest = main.at(-1);
  if (oldest?.parent && !all.has(loaded))
    throw new DeadEnd(
      `What ${placeName(source)} gained after its snapshot ${loaded} cannot be read: all before ${oldest.id} have expired.`,
      `--from ${oldest.id}, which skips the snapshots before that, ${WHOLE_OR_NOTHING}`,
    );
  throw new DeadEnd(
    `${placeName(source)} was rolled back or made anew, or later snapshots have expired, after its snapshot ${loaded} was loaded.`,
    `--from SNAPSHOT, which goes on with that one, ${WHOLE_OR_NOTHING}`,
  );
}

/** The whole table the first time, and from then on the rows that were appended. */
export const findNewSnapshots: TableFormat['findIncrement'] = async (workspace, source, known) => {
  const snapshots = await readSourceSnapshots(workspace.spark, source);
  if (!snapshots) return undefined;
  const name = placeName(source);
  if (source.changeFeed) throw new BadKey('source.changeFeed', `${name} is an Iceberg table, and only Delta has one.`);
  const [[latest], loaded] = [snapshots.main, known.loaded.get(name)];
  if (known.reserved.has(name) || latest?.id === loaded) return NO_INCREMENT;
  const checkpoints: [string, string][] = [[name, latest?.id ?? '']];
  if (loaded === undefined)
    return { checkpoints, snapshot: await pinSnapshot(workspace, source, snapshots, 'source'), arrived: latest?.time };

  const unread = snapshotsAfter(snapshots, source, loaded);
  const [datasetVersion = '', ...priorVersions] = unread.map(({ id }) => id);
  const hasRows = unread.some(({ operation, summary }) => operation === 'append' && Number(summary[SUMMARY.rows]) > 0);
  const rows = appendedRows(source.table, loaded, datasetVersion);
  const copy = hasRows && (await stageRows(workspace, `snapshots-${randomUUID()}`, rows));
  // A compaction is a `replace`.
  const skipped = unread.filter(({ operation }) => !/^(append|replace)$/.test(operation));
  return {
    checkpoints,
    snapshot: copy ? { ...copy, datasetVersion, priorVersions } : undefined,
    notices: skippedChanges(name, skipped.map(({ id, operation }) => `${id} (${operation})`).reverse()),
    arrived: unread.at(-1)?.time,
  };
};

export const findSnapshotBefore: TableFormat['findCheckpointBefore'] = async (spark, source, version) => {
  const snapshots = await readSourceSnapshots(spark, source);
  if (!snapshots) return undefined;
  const found = snapshots.main.find(({ id }) => id === version);
  if (!found) throw new BadKey('from', `${placeName(source)} has no snapshot ${version} among its current ones.`);
  return found.parent ? [[placeName(source), found.parent]] : [];
};

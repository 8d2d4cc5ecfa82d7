import { LOGGED } from '../../engine/changes/stage-events.js';
import { asBadRequest } from '../../engine/errors.js';
import { tableFormat, type Withdrawal } from '../../engine/tables/table-format.js';
import { findLoadedItems, forgetItems } from '../../governance/ledger.js';
import { findLoad, openLoads } from '../../governance/loads.js';
import { findLanded, markUndone } from '../../governance/records.js';
import { now } from '../../governance/tables.js';
import { moveWatermarks } from '../../governance/watermarks.js';
import { named } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { placeName } from '../../model/paths.js';
import type { RunRequest } from '../../model/request/request.js';
import type { UndoResult, undoRequest } from '../../model/request/upkeep.js';
import { isPublished, type Output, writtenVersion } from '../../model/result/result.js';
import { rejectPlace, suffixed } from '../../model/run/strategies.js';
import { count, quote, some } from '../../model/text.js';
import type { Spark } from '../../spark/spark.js';
import { identifier, literal, sql } from '../../spark/sql.js';
import { looseWorkspace, type Services, storedRequest } from '../context/context.js';
import { currentOwner } from '../context/lease.js';
import { feedOf } from '../decisions/feed.js';
import { inspectTarget } from './inspect-target.js';

type Writing = Extract<RunRequest, { target: object }>;

interface Landing {
  loadId: string;
  key: string;
  request: Writing;
}

const refusal = (loadId: string, cause: string): BadRequest => new BadRequest(`loadId: ${quote(loadId)} ${cause}.`);

async function planWithdrawal(
  spark: Spark,
  { loadId, key, request }: Landing,
  output: Output,
): Promise<Withdrawal | undefined> {
  const { format: name, version } = writtenVersion(output) ?? {};
  const format = tableFormat(name);
  if (!format || version === undefined) {
    // A merge that changes nothing may make no commit.
    if (isPublished(output) && request.target.mode === 'merge') return undefined;
    throw refusal(
      loadId,
      `has written to ${placeName(output)}, which is no Delta or Iceberg table, so its rows cannot be told apart`,
    );
  }
  const stored = await format.open(spark, output);
  if (!stored) return undefined;
  const { mode, provenance } = request.target;
  const isTraced = mode === 'append' && provenance && named(stored.fields, '_load_id');
  if (isPublished(output) && !isTraced)
    return format.planUndo(spark, output, stored, {
      loadId,
      key,
      version,
      rows: output.rows,
      isAppend: mode === 'append',
    });
  const isOwn = sql`${identifier(output.role === 'events' ? LOGGED.load : '_load_id')} = ${literal(loadId)}`;
  const noun = { reject: 'reject', events: 'event', released: 'released id' }[String(output.role)] ?? 'row';
  return {
    change: `${count(output.rows, noun)} removed from ${placeName(output)}.`,
    run: () => format.deleteRows(spark, output, isOwn),
  };
}

/** The rows that a reprocess has made of its rejects would stay, and be doubled by the next load of its files. */
async function requireUnreleased(spark: Spark, { loadId, request }: Landing, rejects?: Output): Promise<void> {
  const place =
    rejects && suffixed({ ...rejectPlace(request), path: rejects.path, table: rejects.table }, '_', 'released');
  const released = place && (await tableFormat(place.format)?.open(spark, place));
  if (!released) return;
  const runs = await spark.rows<{ id: string }>(
    sql`SELECT DISTINCT _load_id AS id FROM ${released.rows} WHERE substring_index(_reject_id, ':', ${literal(loadId.split(':').length)}) = ${literal(loadId)} ORDER BY 1`,
  );
  if (runs.length)
    throw refusal(loadId, `has rejects that were reprocessed. First undo ${some(runs.map(({ id }) => quote(id)))}`);
}

/** Takes back what a load has written. Nothing is changed until all of it is known to be possible, and each change can be repeated. */
export async function undoLanded(
  services: Services,
  { loadId, by, reason, dryRun }: (typeof undoRequest)['_output'],
): Promise<UndoResult> {
  const db = await services.store.db();
  const load = await findLoad(db, loadId);
  if (load?.kind === 'stream' && load.stream === null)
    throw refusal(loadId, `is a stream. Name one of its batches, such as ${loadId}#0`);
  if (load?.state === 'open' || load?.state === 'partial')
    throw refusal(loadId, 'has not finished. Let it end, or run it again');
  const landed = await findLanded(db, loadId);
  const batch = landed?.outcome.batch;
  const origin = load ?? (batch && (await findLoad(db, batch.stream)));
  if (!landed || !origin)
    throw refusal(
      loadId,
      'is no load that has written anything, as far as this store knows. "weir history DATASET" lists the ids, and a pipeline has one for each table',
    );
  if (landed.outcome.undone) return { loadId, changes: [], undone: landed.outcome.undone };
  const request = { ...storedRequest(origin), ...(batch && { kind: 'batch', batch }) } as Writing;
  const isAppend = request.target.mode === 'append';
  const busy = (await openLoads(db)).find(
    (other) => other.dataset === origin.dataset && storedRequest(other).target && !other.loadId.startsWith('dry-run:'),
  );
  if (busy && !isAppend)
    throw refusal(
      loadId,
      `has to be the table's last change, and ${quote(busy.loadId)} is running. Halt it, or let it end`,
    );

  const { spark } = looseWorkspace(services, '');
  const landing = { loadId, key: landed.key, request };
  const { outputs } = landed.outcome;
  await requireUnreleased(
    spark,
    landing,
    outputs.find(({ role }) => role === 'reject'),
  );
  // The target comes first, so that a repeat which it refuses has changed nothing.
  const planned = await Promise.all(
    outputs.toReversed().map((output) => planWithdrawal(spark, landing, output).catch(asBadRequest('loadId'))),
  );
  const withdrawals = planned.filter((each) => each !== undefined);
  const feed = request.source.incremental ? feedOf(request) : undefined;
  const items = feed === undefined ? [] : (await findLoadedItems(db, feed)).filter(({ key }) => key === landed.key);
  // The place in a table or a topic is one item, which stands for the loads before this one too.
  const hasFiles =
    feed !== undefined &&
    request.source.path !== undefined &&
    !items.some(({ item }) => item === request.source.path && landed.outcome.sourceVersion);
  const files = hasFiles ? items.map(({ item }) => item) : [];
  const changes = [
    ...withdrawals.map(({ change }) => change),
    ...(files.length ? [`The next run loads ${count(files.length, 'file')} again.`] : []),
    ...(feed !== undefined && !hasFiles ? ['Its input is not read again, unless weir reset says so.'] : []),
  ];
  if (dryRun) return { loadId, changes, dryRun };

  for (const { run } of withdrawals) await run();
  // The feed would otherwise warn of the restore.
  const inspection = feed !== undefined && !isAppend ? await inspectTarget(db, spark, request) : undefined;
  const undone = { at: now(), by: by ?? currentOwner().workflowId, reason };
  await db.transaction().execute(async (transaction) => {
    if (feed !== undefined && inspection?.lost.length === 0)
      await moveWatermarks(transaction, feed, inspection.watermarks);
    if (feed !== undefined) await forgetItems(transaction, feed, files);
    await markUndone(transaction, landed.key, undone);
  });
  return { loadId, changes, undone };
}

import { asBadRequest } from '../../engine/errors.js';
import type { StoredMark, TableChanges, Watermark } from '../../engine/tables/marks.js';
import { tableFormat } from '../../engine/tables/table-format.js';
import { enterLoaded, enterSpentIds, releaseReservations } from '../../governance/ledger.js';
import { findLoad, updateLoad } from '../../governance/loads.js';
import { expireFolder } from '../../governance/retention.js';
import type { Db } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import { readWatermarks, type WatermarkMove } from '../../governance/watermarks.js';
import { placeName } from '../../model/paths.js';
import { placesOf } from '../../model/request/places.js';
import type { RunRequest } from '../../model/request/request.js';
import { derivedId } from '../../spark/ids.js';
import type { Spark } from '../../spark/spark.js';
import { openJournal } from '../context/journal.js';
import { type CatchUp, catchUpFrom, ownerOf } from '../decisions/catch-up.js';
import { feedOf } from '../decisions/feed.js';

/** What a feed's tables know and its store does not. */
export interface Inspection extends CatchUp {
  watermarks: WatermarkMove<Watermark>;
  /** The feed's commits that the store lacks. */
  lost: StoredMark[];
  /** Those of the valid rows that the store has, and a restore has taken back. */
  takenBack: StoredMark[];
  /** Of the table of the valid rows. */
  fate?: 'removed' | 'replaced';
}

type Side = 'valid' | 'reject';

/** The journal is read first, since a load that lands meanwhile removes it. */
async function isKnown(db: Db, { receipt }: StoredMark, side: Side): Promise<boolean> {
  if (!receipt) return true;
  const journal = openJournal(db, receipt.key);
  for (const role of side === 'valid' ? (['valid', 'all'] as const) : [side])
    if (await journal.get(`sent ${role}`)) return true;
  const load = await findLoad(db, receipt.load);
  return load?.key === receipt.key && load.state === 'landed';
}

/** `request` is that of an incremental load, or of the batch that a stream would commit next. */
export async function inspectTarget(db: Db, spark: Spark, request: RunRequest, isWhole = false): Promise<Inspection> {
  const feed = feedOf(request);
  const from = await readWatermarks<Watermark>(db, feed);
  const to = { ...from };
  const places = placesOf(request);
  const batch = request.kind === 'batch' ? request.batch : undefined;
  // Any incremental load's input is in the valid rows, under whatever name it knew the table. Rejects can share theirs.
  const isOfFeed = (mark: StoredMark, side: Side): boolean =>
    batch
      ? ownerOf(mark) === batch.stream
      : mark.receipt?.load === ownerOf(mark) &&
        (side === 'valid' ? mark.receipt.feed !== undefined : mark.receipt.feed === derivedId(feed));
  const isLost = async (mark: StoredMark, side: Side): Promise<boolean> =>
    batch
      ? mark.transaction.version >= batch.number
      : mark.receipt?.feed !== derivedId(feed) || !(await isKnown(db, mark, side));

  const unknown: StoredMark[] = [];
  const knownInputs = new Set<string>();
  async function inspect(side: Side): Promise<Pick<Inspection, 'takenBack' | 'fate'>> {
    const place = places[side];
    const format = tableFormat(place?.format);
    if (!place || !format) return { takenBack: [] };
    const name = placeName(place);
    const read = (since: Watermark = {}): Promise<TableChanges | undefined> =>
      format.readChanges(spark, place, since).catch(asBadRequest('target'));
    const known = Object.hasOwn(to, name) ? to[name] : undefined;
    const changes = await read(known);
    delete to[name];
    if (!changes) return { takenBack: [], fate: known && 'removed' };
    to[name] = { read: changes.version };
    for (const mark of changes.added.filter((each) => isOfFeed(each, side)))
      if (await isLost(mark, side)) unknown.push(mark);
      else if (mark.receipt) knownInputs.add(`${mark.receipt.load} ${mark.receipt.input}`);
    const takenBack = [];
    for (const mark of (isWhole ? await read() : changes)?.takenBack ?? []) {
      // A commit of 0.1.0 does not say whether its load was incremental.
      const isOwn = batch || mark.receipt ? isOfFeed(mark, side) : true;
      if (isOwn && (isWhole || !mark.receipt || !(await isLost(mark, side)))) takenBack.push(mark);
    }
    return { takenBack, fate: changes.wentBack ? 'replaced' : undefined };
  }
  const [ofValid] = await Promise.all([inspect('valid'), inspect('reject')]);
  // A lost run's late commit has passed for that of the run which repeated it.
  const lost = unknown.filter(({ receipt }) => !knownInputs.has(`${receipt?.load} ${receipt?.input}`));
  return { ...catchUpFrom(lost, batch !== undefined), ...ofValid, lost, watermarks: { from, to } };
}

/** Ends a load that has stopped between its commits, and gives its input back. Call it in a transaction. */
export async function abandonLoad(db: Db, load: LoadRow): Promise<void> {
  if (!(await updateLoad(db, load, { state: 'free' }))) return;
  await releaseReservations(db, load.key);
  await openJournal(db, load.key).remove();
  await expireFolder(db, load.scratch);
}

/** Enters in the ledger what the lost runs loaded. Call it in a transaction. */
export async function adoptRuns(db: Db, feed: string, { runs, spentIds }: CatchUp): Promise<void> {
  await enterSpentIds(db, feed, spentIds);
  for (const { key, load: loadId, checkpoints } of runs) {
    const load = await findLoad(db, loadId);
    // It went on to its end after the store was copied.
    if (load?.key === key && load.state === 'partial') await abandonLoad(db, load);
    await enterLoaded(db, { feed, key }, checkpoints);
  }
}

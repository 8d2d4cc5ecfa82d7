import { Context } from '@temporalio/activity';
import { findIncrement } from '../../engine/sources/incremental.js';
import { NOTHING, type Snapshot } from '../../engine/sources/snapshot.js';
import { TABLE_FORMATS } from '../../engine/tables/table-format.js';
import { Journal } from '../../governance/journal.js';
import { findLoadedKeys, findReservingLoads, forgetLoaded, readCheckpoints, reserve } from '../../governance/ledger.js';
import { updateLoad } from '../../governance/loads.js';
import { has } from '../../model/formats.js';
import { placeName } from '../../model/paths.js';
import { isStreaming } from '../../model/request/endpoints.js';
import { placesOf } from '../../model/request/places.js';
import type { Load, Stream } from '../../model/request/request.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { millisecondsOf } from '../../model/time.js';
import { type LoadContext, type NewInput, readSourceContract } from '../context/context.js';
import { isOwnerAlive } from '../context/lease.js';
import { renewLease } from '../context/step.js';
import { recoverLoad } from './recover.js';

/** The items that dead runs took are free again. Those of a half-committed load are not, and the user has to know. */
async function releaseDeadReservations({ services, db, load }: LoadContext, feed: string): Promise<Finding[]> {
  for (const taker of await findReservingLoads(db, feed))
    if (taker.state === 'open' && taker.key !== load.key && !(await isOwnerAlive(Context.current().client, taker)))
      await recoverLoad(services, db, taker);
  return (await findReservingLoads(db, feed))
    .filter(({ state }) => state === 'partial')
    .map(({ loadId }) => {
      const message = `The load "${loadId}" stopped between its commits, and holds its part of the source. Run that id again.`;
      return datasetFinding('source.held', 'warning', message);
    });
}

/** A Delta target that has been removed is built anew, where it would otherwise get only what is new. */
async function restartIfRemoved({ db, load, request, workspace }: LoadContext, feed: string): Promise<Finding[]> {
  const { valid } = placesOf(request);
  const { source, onViolation, review, dryRun } = request as Load;
  // A steward or a custom strategy may have picked another place, and a topic's first mark comes before any table.
  if (
    load.stream ||
    dryRun ||
    review ||
    onViolation.strategy === 'custom' ||
    isStreaming(source) ||
    !has(valid?.format, 'versioned')
  )
    return [];
  // Read first, so that nothing is forgotten of a run that lands meanwhile.
  const keys = await findLoadedKeys(db, feed);
  if (keys.length === 0 || (await TABLE_FORMATS[valid.format].findLatestVersion(workspace.spark, valid))) return [];
  await db.transaction().execute((transaction) => forgetLoaded(transaction, keys));
  return [
    datasetFinding('target.removed', 'warning', `${placeName(valid)} is gone, so all of the source is loaded again.`),
  ];
}

/**
 * Pins what no run has taken, and enters it in the ledger and the journal at once. A stream's batch waits until there
 * is something. `nextAt` tells the stream when to look again.
 */
export async function reserveNewInput(context: LoadContext): Promise<{ snapshot: Snapshot; nextAt?: number }> {
  const { services, db, load, journal, workspace } = context;
  const {
    source,
    target,
    trigger = '',
    dryRun,
    loadId: stream = load.stream,
  } = context.request as Load & Partial<Stream>;
  const about = {
    contract: await readSourceContract(context),
    since: Date.parse((await journal.get<string>('since')) ?? load.startedAt),
  };
  const { url = '', 'kafka.bootstrap.servers': brokers = '' } = target.options;
  const feed = JSON.stringify(load.stream ? [stream] : [target.format, placeName(target), url || brokers]);
  // A dry run judges what is there, and takes none of it from other runs.
  const interval = dryRun ? 0 : millisecondsOf(trigger);
  for (;;) {
    const pinned = await journal.get<Snapshot>('snapshot');
    if (pinned) return { snapshot: pinned, nextAt: dryRun ? undefined : 0 };
    const lookedAt = Date.now();
    const held = [...(await releaseDeadReservations(context, feed)), ...(await restartIfRemoved(context, feed))];
    const known = {
      reserved: new Set((await readCheckpoints(db, feed, 'taken')).keys()),
      loaded: await readCheckpoints(db, feed, 'loaded'),
    };
    const {
      checkpoints,
      snapshot = NOTHING,
      notices = [],
      arrived,
      more,
    } = await findIncrement(workspace, source, known, about);
    if (checkpoints.length === 0 && interval) {
      await workspace.spark.release();
      await Context.current().sleep(Math.max(lookedAt + interval - Date.now(), 1));
      continue;
    }
    await renewLease(services, load);
    const won = await db.transaction().execute(async (transaction) => {
      if (!dryRun && !(await reserve(transaction, { feed, key: load.key }, checkpoints, known.loaded))) return false;
      // A batch starts with its news, and not with the wait for it.
      if (load.stream) await updateLoad(transaction, load, { startedAt: new Date(lookedAt).toISOString() });
      const journal = new Journal(transaction, load.key);
      await journal.put<NewInput>('news', { notices: [...held, ...notices], arrived });
      return journal.put('snapshot', snapshot);
    });
    if (won) return { snapshot: won, nextAt: more && !dryRun ? 0 : interval ? lookedAt + interval : undefined };
  }
}

import { Context } from '@temporalio/activity';
import { NO_INCREMENT } from '../../engine/sources/increment.js';
import { findIncrement } from '../../engine/sources/incremental.js';
import { NOTHING, type Snapshot } from '../../engine/sources/snapshot.js';
import { TABLE_FORMATS } from '../../engine/tables/table-format.js';
import { findLoadedKeys, findReservingLoads, forgetLoaded, readLedger, reserve } from '../../governance/ledger.js';
import { updateLoad } from '../../governance/loads.js';
import type { LoadRow } from '../../governance/tables.js';
import { DeadEnd, IntegrityFailure } from '../../model/errors.js';
import { has } from '../../model/formats.js';
import { placeName } from '../../model/paths.js';
import { placesOf } from '../../model/request/places.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { type LoadContext, readSourceContract } from '../context/context.js';
import { pause } from '../context/heartbeat.js';
import { openJournal } from '../context/journal.js';
import { isOwnerAlive, renewLease } from '../context/lease.js';
import { feedOf, resetCommand } from '../decisions/feed.js';
import { type Alignment, alignWithTarget, checkSpentId } from './align.js';
import { recoverLoad } from './recover.js';

/** What dead runs reserved is free again. The input of a half-committed load is not, and the user has to know. */
async function releaseDeadReservations({ services, db, load }: LoadContext, feed: string): Promise<Finding[]> {
  for (const other of await findReservingLoads(db, feed))
    if (other.state === 'open' && other.key !== load.key && !(await isOwnerAlive(Context.current().client, other)))
      await recoverLoad(services, db, other);
  return (await findReservingLoads(db, feed))
    .filter(({ state }) => state === 'partial')
    .map(({ loadId }) => {
      const message = `The load "${loadId}" stopped between its commits, and holds its part of the source. Run that id again.`;
      return datasetFinding('source.held', 'warning', message);
    });
}

/** A table that has been removed is built anew, where it would otherwise get only what is new. */
async function restartIfRemoved({ db, request, policy, workspace }: LoadContext, feed: string): Promise<Finding[]> {
  const { valid } = placesOf(request);
  if (!policy.rebuildsTarget || !has(valid?.format, 'versioned')) return [];
  // Read first, so that nothing is forgotten of a run that lands meanwhile.
  const keys = await findLoadedKeys(db, feed);
  if (keys.length === 0 || (await TABLE_FORMATS[valid.format].findLatestVersion(workspace.spark, valid))) return [];
  await db.transaction().execute((transaction) => forgetLoaded(transaction, keys));
  return [
    datasetFinding('target.removed', 'warning', `${placeName(valid)} is gone, so all of the source is loaded again.`),
  ];
}

const withRemedy =
  (load: LoadRow) =>
  (error: unknown): never => {
    throw error instanceof DeadEnd
      ? new IntegrityFailure(`${error.message} To go on, run: ${resetCommand(load)} ${error.ways}`)
      : error;
  };

/**
 * Pins what no run has reserved, and enters it in the ledger and the journal at once. A stream's batch waits until
 * there is something, so that an idle stream adds nothing to its history. `nextAt` tells the stream when to look again.
 */
export async function reserveNewInput(context: LoadContext): Promise<{ snapshot: Snapshot; nextAt?: number }> {
  const { services, db, load, request, journal, workspace } = context;
  // A dry run validates what is there, and keeps none of it from other runs.
  const { persists, pollMs } = context.policy;
  const feed = feedOf(request);
  const about = {
    contract: await readSourceContract(context),
    since: Date.parse((await journal.get('since')) ?? load.startedAt),
    reset: resetCommand(load),
  };
  let alignment: Alignment | undefined;
  for (;;) {
    const pinned = await journal.get('snapshot');
    if (pinned) return { snapshot: pinned, nextAt: persists ? 0 : undefined };
    const lookedAt = Date.now();
    const held = await releaseDeadReservations(context, feed);
    const removed = await restartIfRemoved(context, feed);
    alignment ??= await alignWithTarget(context);
    const spent = await checkSpentId(context);
    const warnings = [...held, ...removed, ...alignment.notices, ...spent];
    // A batch that has news of the target tells it at once. One that has caught up has a number that is taken.
    const isUrgent = request.kind === 'batch' && alignment.notices.length > 0;
    const known = await readLedger(db, feed);
    const found =
      isUrgent || spent.length
        ? { ...NO_INCREMENT, more: isUrgent }
        : await findIncrement(workspace, request.source, known, about).catch(withRemedy(load));
    const { checkpoints, snapshot = NOTHING, notices = [], arrived, more } = found;
    if (checkpoints.length === 0 && pollMs && !isUrgent) {
      await workspace.spark.release();
      await pause(Math.max(lookedAt + pollMs - Date.now(), 1));
      continue;
    }
    await renewLease(services, load);
    const { watermarks } = alignment;
    const won = await db.transaction().execute(async (transaction) => {
      if (persists && !(await reserve(transaction, { feed, key: load.key }, checkpoints, known.loaded))) return false;
      // A batch starts with its input, and not with the wait for it.
      if (request.kind === 'batch')
        await updateLoad(transaction, load, { startedAt: new Date(lookedAt).toISOString() });
      const journal = openJournal(transaction, load.key);
      await journal.put('news', { notices: [...warnings, ...notices], arrived, watermarks });
      return journal.put('snapshot', snapshot);
    });
    if (won) return { snapshot: won, nextAt: more && persists ? 0 : pollMs ? lookedAt + pollMs : undefined };
  }
}

import { Context } from '@temporalio/activity';
import { news } from '../../engine/sources/incremental.js';
import { NOTHING, type Snapshot } from '../../engine/sources/snapshot.js';
import { history, nameOf } from '../../engine/tables/delta.js';
import { Journal } from '../../governance/journal.js';
import { forgetLoaded, loaders, stampsOf, take, takers } from '../../governance/ledger.js';
import { updateLoad } from '../../governance/loads.js';
import { isStreaming } from '../../model/request/endpoints.js';
import { placesOf } from '../../model/request/places.js';
import type { Load, Stream } from '../../model/request/request.js';
import type { Finding } from '../../model/result/result.js';
import { datasetFinding } from '../../model/result/result.js';
import { millisecondsOf } from '../../model/time.js';
import { type Job, type News, sourceContract } from '../context/context.js';
import { isHeld } from '../context/lease.js';
import { hold } from '../context/step.js';
import { reap } from './recover.js';

/** The items that dead runs took are free again. Those of a half-committed load are not, and the user has to know. */
async function settleTakers({ services, db, load }: Job, feed: string): Promise<Finding[]> {
  for (const taker of await takers(db, feed))
    if (taker.state === 'open' && taker.key !== load.key && !(await isHeld(Context.current().client, taker)))
      await reap(services, db, taker);
  return (await takers(db, feed))
    .filter(({ state }) => state === 'partial')
    .map(({ loadId }) => {
      const message = `The load "${loadId}" stopped between its commits, and holds its part of the source. Run that id again.`;
      return datasetFinding('source.held', 'warning', message);
    });
}

/** A Delta target that has been removed is built anew, where it would otherwise get only what is new. */
async function restartIfRemoved({ db, load, request, workspace }: Job, feed: string): Promise<Finding[]> {
  const { valid } = placesOf(request);
  const { source, onViolation, review, dryRun } = request as Load;
  // A steward or a custom strategy may have picked another place, and a topic's first mark comes before any table.
  if (
    load.stream ||
    dryRun ||
    review ||
    onViolation.strategy === 'custom' ||
    isStreaming(source) ||
    valid?.format !== 'delta'
  )
    return [];
  // Read first, so that nothing is forgotten of a run that lands meanwhile.
  const keys = await loaders(db, feed);
  if (keys.length === 0 || (await history(workspace.spark, valid, 1)).length) return [];
  await db.transaction().execute((transaction) => forgetLoaded(transaction, keys));
  return [
    datasetFinding('target.removed', 'warning', `${nameOf(valid)} is gone, so all of the source is loaded again.`),
  ];
}

/**
 * Pins what no run has taken, and enters it in the ledger and the journal at once. A stream's batch waits until there
 * is something. `nextAt` tells the stream when to look again.
 */
export async function takeNews(job: Job): Promise<{ snapshot: Snapshot; nextAt?: number }> {
  const { services, db, load, journal, workspace } = job;
  const { source, target, trigger = '', dryRun, loadId: stream = load.stream } = job.request as Load & Partial<Stream>;
  const about = {
    contract: await sourceContract(job),
    since: Date.parse((await journal.get<string>('since')) ?? load.startedAt),
  };
  const { url = '', 'kafka.bootstrap.servers': brokers = '' } = target.options;
  const feed = JSON.stringify(load.stream ? [stream] : [target.format, nameOf(target), url || brokers]);
  // A dry run judges what is there, and takes none of it from other runs.
  const interval = dryRun ? 0 : millisecondsOf(trigger);
  for (;;) {
    const pinned = await journal.get<Snapshot>('snapshot');
    if (pinned) return { snapshot: pinned, nextAt: dryRun ? undefined : 0 };
    const lookedAt = Date.now();
    const held = [...(await settleTakers(job, feed)), ...(await restartIfRemoved(job, feed))];
    const known = {
      taken: new Set((await stampsOf(db, feed, 'taken')).keys()),
      loaded: await stampsOf(db, feed, 'loaded'),
    };
    const { marks, snapshot = NOTHING, notices = [], arrived, more } = await news(workspace, source, known, about);
    if (marks.length === 0 && interval) {
      await workspace.spark.release();
      await Context.current().sleep(Math.max(lookedAt + interval - Date.now(), 1));
      continue;
    }
    await hold(services, load);
    const won = await db.transaction().execute(async (transaction) => {
      if (!dryRun && !(await take(transaction, { feed, key: load.key }, marks, known.loaded))) return false;
      // A batch starts with its news, and not with the wait for it.
      if (load.stream) await updateLoad(transaction, load, { startedAt: new Date(lookedAt).toISOString() });
      const journal = new Journal(transaction, load.key);
      await journal.put<News>('news', { notices: [...held, ...notices], arrived });
      return journal.put('snapshot', snapshot);
    });
    if (won) return { snapshot: won, nextAt: more && !dryRun ? 0 : interval ? lookedAt + interval : undefined };
  }
}

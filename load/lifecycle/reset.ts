import { randomUUID } from 'node:crypto';
import { Context } from '@temporalio/activity';
import { asBadRequest } from '../../engine/errors.js';
import { scratchFolder } from '../../engine/scratch.js';
import type { Increment } from '../../engine/sources/increment.js';
import { findIncrement } from '../../engine/sources/incremental.js';
import { askTableFormats } from '../../engine/tables/table-format.js';
import type { Workspace } from '../../engine/workspace.js';
import {
  commitReservations,
  enterLoaded,
  findLoadedItems,
  findReservingLoads,
  forgetItems,
  SKIPPED,
} from '../../governance/ledger.js';
import { findLoad, latestBatch, updateLoad } from '../../governance/loads.js';
import { expireFolder } from '../../governance/retention.js';
import type { Db } from '../../governance/store.js';
import type { LoadRow } from '../../governance/tables.js';
import { moveWatermarks } from '../../governance/watermarks.js';
import { BadRequest } from '../../model/errors.js';
import { plainPath } from '../../model/paths.js';
import type { RunRequest, Source } from '../../model/request/request.js';
import type { Reset, ResetResult } from '../../model/request/reset.js';
import { count, quote, some } from '../../model/text.js';
import { type Backend, looseWorkspace, type Services, storedRequest } from '../context/context.js';
import { isOwnerAlive } from '../context/lease.js';
import { feedOf } from '../decisions/feed.js';
import { filesToLoadAgain } from '../decisions/reset.js';
import { abandonLoad, adoptRuns, inspectTarget } from './inspect-target.js';
import { recoverLoad } from './recover.js';

/** The way out of a dead end of a stream or a ledger. */

async function requireIdle({ services, db }: Backend, loads: (LoadRow | undefined)[]): Promise<void> {
  for (const load of loads) {
    if (load?.state !== 'open') continue;
    if (await isOwnerAlive(Context.current().client, load))
      throw new BadRequest(`loadId: ${quote(load.loadId)} is running. Halt it, or let it end.`);
    await recoverLoad(services, db, load);
  }
}

/** The request of an incremental load, or that of a stream's next batch. */
async function findRequest(backend: Backend, loadId: string): Promise<RunRequest> {
  const { db } = backend;
  const load = await findLoad(db, loadId);
  const request = load?.stream === null ? storedRequest(load) : undefined;
  if (!request?.source.incremental || !request.target)
    throw new BadRequest(`loadId: ${quote(loadId)} is no stream or incremental load that this store knows.`);
  if (request.kind !== 'stream') {
    await requireIdle(backend, await findReservingLoads(db, feedOf(request)));
    return request;
  }
  await requireIdle(backend, [load, await latestBatch(db, loadId)]);
  const latest = await latestBatch(db, loadId);
  const number = Number(latest?.batch ?? 0) + (latest && latest.state !== 'free' ? 1 : 0);
  return { ...request, kind: 'batch', batch: { stream: loadId, number } };
}

/** The checkpoints of a run that had loaded all there is, or a table's versions before `from`. */
async function findPlace(workspace: Workspace, source: Source, from: string): Promise<Increment['checkpoints']> {
  if (source.format === 'rate') throw new BadRequest('from: the source rate goes on by the clock. Use ledger.');
  if (from !== 'now') {
    const found = await askTableFormats(source, (format) => format.findCheckpointBefore(workspace.spark, source, from));
    if (!found) throw new BadRequest('from: only a table has versions. Use ledger, now or start.');
    return found;
  }
  const unlimited = Object.entries(source.options).filter(([key]) => !/^(maxFilesPerTrigger$|starting)/i.test(key));
  const options = { ...Object.fromEntries(unlimited), ...(source.format === 'kafka' && { startingOffsets: 'latest' }) };
  const nothing = { loaded: new Map(), reserved: new Set<string>() };
  return (await findIncrement(workspace, { ...source, options }, nothing, { since: 0 })).checkpoints;
}

async function settleHeld(db: Db, feed: string, { from, held }: Reset): Promise<string[]> {
  const changes = [];
  for (const load of await findReservingLoads(db, feed)) {
    if (load.state === 'open') throw new BadRequest(`loadId: ${quote(load.loadId)} has started meanwhile. Let it end.`);
    if (!held && from !== 'now' && from !== 'start')
      throw new BadRequest(
        `held: ${quote(load.loadId)} stopped between its commits. Run it again, or say whether its input counts as loaded or comes again.`,
      );
    if (held === 'loaded') await commitReservations(db, load.key);
    await abandonLoad(db, load);
    const fate = held === 'loaded' ? 'Its input counts as loaded.' : 'What it has written stays.';
    changes.push(`${quote(load.loadId)}, which stopped between its commits, is given up. ${fate}`);
  }
  return changes;
}

/** Undoes the transaction of a dry run. */
class Rehearsed extends Error {
  constructor(readonly changes: string[]) {
    super();
  }
}

export async function resetFeed(services: Services, reset: Reset): Promise<ResetResult> {
  const { loadId, from = 'ledger', dryRun } = reset;
  const db = await services.store.db();
  const request = await findRequest({ services, db }, loadId);
  const feed = feedOf(request);
  const workspace = looseWorkspace(services, scratchFolder(`${services.work}/scratch`, randomUUID()));
  const inspection = await inspectTarget(db, workspace.spark, request, reset.restored);
  const { runs, doubts, nextBatch, watermarks } = inspection;
  const place = /^(ledger|start)$/.test(from)
    ? undefined
    : await findPlace(workspace, request.source, from)
        .catch(asBadRequest('from'))
        .finally(() => expireFolder(db, workspace.scratch));

  async function change(transaction: Db): Promise<string[]> {
    if (!(await moveWatermarks(transaction, feed, watermarks)))
      throw new Error('A run has changed the ledger meanwhile.');
    await adoptRuns(transaction, feed, inspection);
    const changes = await settleHeld(transaction, feed, reset);
    if (runs.length) changes.push(`The store has caught up with ${count(runs.length, 'run')} from the target.`);
    if (doubts.length) changes.push(`The target is taken as it is, although ${some(doubts)}.`);
    if (request.kind === 'batch') {
      const latest = await latestBatch(transaction, loadId);
      const batch = Math.max(nextBatch, request.batch.number);
      if (latest) await updateLoad(transaction, latest, { batch: latest.state === 'landed' ? batch - 1 : batch });
    }
    if (from === 'start') {
      await forgetItems(transaction, feed);
      changes.push('All of the source is loaded again. The rows that the target has stay.');
    }
    if (place) {
      await enterLoaded(transaction, { feed, key: SKIPPED }, place);
      changes.push(
        from === 'now' ? 'All that the source has now counts as loaded.' : `The next run starts at version ${from}.`,
      );
    }
    const files = filesToLoadAgain(
      reset,
      request.source.path,
      await findLoadedItems(transaction, feed),
      inspection.takenBack,
    );
    await forgetItems(transaction, feed, files);
    if (files.length)
      changes.push(
        `The next run loads ${count(files.length, 'file')} again: ${some(files.map(plainPath))}. Rows that the tables have of them stay.`,
      );
    if (dryRun) throw new Rehearsed(changes);
    return changes;
  }
  const changes = await db
    .transaction()
    .execute(change)
    .catch((error: unknown) => (error instanceof Rehearsed ? error.changes : Promise.reject(error)));
  return { loadId, changes, dryRun: dryRun || undefined };
}

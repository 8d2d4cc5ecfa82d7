import { Context } from '@temporalio/activity';
import { changeStanding, readStandings } from '../../governance/alerts/standings.js';
import { now } from '../../governance/tables.js';
import { afterRun, noteOf, type RunNote, seriesKey, type Tracked } from '../../model/alerts/standing.js';
import type { Terms } from '../../model/contract/contract.js';
import { BadRequest } from '../../model/errors.js';
import { parseRequest } from '../../model/request/places.js';
import type { Kind, Request } from '../../model/request/request.js';
import { hasLanded, isIdle, type Result } from '../../model/result/result.js';
import type { Outcome } from '../../model/run/run.js';
import { millisecondsOf } from '../../model/time.js';
import { derivedId } from '../../spark/ids.js';
import { type LoadContext, resolvePath, type Services } from '../context/context.js';
import { currentOwner } from '../context/lease.js';
import { persists } from '../decisions/policy.js';

/** Brings a dataset's standing up to date with a run, which posts its alerts. */

/** What in a request decides its dataset. */
function askedOf({ source, target }: Request): string {
  const { contract, object, locator, path, table } = target ?? source;
  return derivedId(
    target ? 'load' : 'read',
    JSON.stringify([contract ?? path ?? table, object, locator, target?.output]),
  );
}

const CALM_MS = 60_000;
const CALM_BATCHES = 5;

/** Call it in the transaction that records the run. */
export async function noteLoad(
  context: LoadContext,
  outcome: Outcome,
  isStored: boolean,
  terms?: Terms,
): Promise<void> {
  const { services, db, load, request, policy } = context;
  const { kind, watch } = request;
  // A stream's own run loads nothing, and its idle batches would hide its last one.
  const isQuiet = kind === 'stream' ? hasLanded(outcome) : hasLanded(outcome) && isIdle(outcome as Result);
  // The assets of a pipeline's dry run are loads into its scratch folder.
  if (!policy.persists || load.loadId.startsWith('dry-run:') || kind === 'reprocess' || isQuiet) return;
  const askedMs = watch && millisecondsOf(watch.expectEvery ?? '');
  const subject: Tracked = { dataset: load.dataset, ...terms, askedMs, isCheck: kind === 'read' };
  const run = noteOf(outcome, { kind: load.kind, at: now(), workflowId: isStored ? undefined : load.workflowId });
  const waiting = db.selectFrom('runs').select('key').where('status', '=', 'waiting');
  const othersWait = Boolean(await waiting.where('dataset', '=', load.dataset).executeTakeFirst());
  const calmMs = kind === 'batch' ? Math.max(CALM_MS, CALM_BATCHES * policy.pollMs) : undefined;
  const slot = watch?.at && outcome.watch ? Date.parse(outcome.watch.at) : undefined;
  const keys = { series: seriesKey(subject), asked: askedOf(JSON.parse(load.request)) };
  await changeStanding(db, keys, services.alerts, (before) =>
    afterRun(before, subject, run, { othersWait, calmMs, slot }),
  );
}

/** For a pipeline or a submission. `isTold` says that its loads have raised its troubles already. */
export async function noteUnclaimedRun(
  { store, alerts }: Services,
  { dataset, ...about }: Pick<RunNote, 'kind' | 'workflowId'> & { dataset: string },
  outcome: Outcome,
  isTold = false,
): Promise<void> {
  const run = { ...noteOf(outcome, { ...about, at: now() }), ...(isTold && { troubles: [] }) };
  await changeStanding(await store.db(), { series: seriesKey({ dataset }) }, alerts, (before) =>
    afterRun(before, before ?? { dataset }, run),
  );
}

/** Whether the activity will not be tried again. An id that is taken is no trouble: the run that has it tells of itself. */
export function isLastFailure(error: unknown): boolean {
  const { attempt, retryPolicy } = Context.current().info;
  return error instanceof BadRequest ? !error.message.startsWith('loadId:') : attempt === retryPolicy?.maximumAttempts;
}

/** Of a run that has no record, and perhaps no load id. */
export function earlyFailure(): Outcome & Pick<RunNote, 'workflowId'> {
  const { workflowId } = currentOwner();
  return { loadId: workflowId, workflowId, status: 'failed', reason: '', outputs: [] };
}

/** A run that fails before it knows its dataset counts for the one that such a request has loaded before. */
export async function noteEarlyFailure({ root, store, alerts }: Services, kind: Kind, given: unknown): Promise<void> {
  const request = parseRequest(kind, given, (path) => resolvePath(root, path));
  if (request.problems || !persists(kind, request.value)) return;
  const [db, failure] = [await store.db(), earlyFailure()];
  const run = noteOf(failure, { kind, at: now(), workflowId: failure.workflowId });
  for (const series of (await readStandings(db, askedOf(request.value))).keys())
    await changeStanding(
      db,
      { series },
      alerts,
      (before) => before && afterRun(before, before, run, { othersWait: true }),
    );
}

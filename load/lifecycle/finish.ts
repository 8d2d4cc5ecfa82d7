import { ApplicationFailure } from '@temporalio/common';
import { digestOfSnapshot } from '../../engine/sources/pin.js';
import { SETTINGS } from '../../engine/workspace.js';
import { markFigures } from '../../governance/figures.js';
import { commitReservations, releaseReservations } from '../../governance/ledger.js';
import { updateLoad } from '../../governance/loads.js';
import { forgetRecord, saveRecord } from '../../governance/records.js';
import { expireFolder } from '../../governance/retention.js';
import type { Db } from '../../governance/store.js';
import { moveWatermarks } from '../../governance/watermarks.js';
import type { Terms } from '../../model/contract/contract.js';
import { FailureType } from '../../model/errors.js';
import { placeName } from '../../model/paths.js';
import { hasLanded, writtenVersion } from '../../model/result/result.js';
import { truncateResult } from '../../model/result/truncate.js';
import { isStopped, type Outcome, type Stop, type StoredOutcome } from '../../model/run/run.js';
import { SparkError } from '../../spark/errors.js';
import { Spark } from '../../spark/spark.js';
import { type ClaimedLoad, createContext, type LoadContext, type Services } from '../context/context.js';
import { type NewInput, openJournal } from '../context/journal.js';
import { type Ending, endingFor, type LoadProgress, outcomeFor } from '../decisions/ending.js';
import { feedOf } from '../decisions/feed.js';
import { noteLoad } from './alerts.js';
import { reconcileWrites } from './commit.js';
import { type Publication, preparePublication } from './publish.js';
import { discardFolder } from './scratch.js';

/** How long cleanup waits for Spark. */
export const CLEANUP_MS = 20_000;

/** The same load, whose calls to Spark end at the deadline instead of with the activity. */
export const withDeadline = (context: ClaimedLoad): LoadContext =>
  createContext(context, { signal: AbortSignal.timeout(CLEANUP_MS) });

/** For the removal of folders, which is no job of a load. */
export const cleanupSpark = ({ channel }: Services, id: string): Spark =>
  new Spark(channel, { id, tag: 'sweep', settings: SETTINGS, signal: AbortSignal.timeout(CLEANUP_MS) });

async function readProgress({ journal }: LoadContext): Promise<LoadProgress> {
  const plan = await journal.get('plan');
  const roles = plan?.commits.map(({ role }) => role) ?? [];
  const landed = await Promise.all(roles.map((role) => journal.get(`landed ${role}`)));
  const isCommitted = Boolean(roles[0] && (await journal.get(`sent ${roles[0]}`)));
  return { plan, landed: landed.filter((output) => output !== undefined), isCommitted };
}

async function readRecordedContract({ request, journal }: LoadContext): Promise<{ hash?: string; terms?: Terms }> {
  const contracts = await journal.get('contracts');
  return { hash: contracts?.hashes[request.target ? 'target' : 'source'], terms: contracts?.terms };
}

export async function recordOpenLoad(context: LoadContext, stop: Stop): Promise<void> {
  const { db, load, request, policy } = context;
  const outcome = outcomeFor(request, load.loadId, await readProgress(context), stop);
  const isStored = policy.publishes.includes('store');
  const { hash, terms } = await readRecordedContract(context);
  if (isStored) await saveRecord(db, load, outcome, hash);
  await db.transaction().execute((transaction) => noteLoad({ ...context, db: transaction }, outcome, isStored, terms));
}

async function saveWatermarks(
  { request }: LoadContext,
  db: Db,
  input: NewInput | undefined,
  { outputs }: Outcome,
): Promise<void> {
  if (!input?.watermarks) return;
  const to = { ...input.watermarks.to };
  for (const output of outputs) {
    const written = writtenVersion(output)?.version;
    if (written) to[placeName(output)] = { ...to[placeName(output)], written };
  }
  await moveWatermarks(db, feedOf(request), { ...input.watermarks, to });
}

/** One transaction, so that the load's state, its record, its messages and the ledger cannot disagree. */
async function saveEnding(context: LoadContext, ending: Ending, publication?: Publication): Promise<boolean> {
  const { db, load, policy } = context;
  const { outcome, state, isRecorded, reservations, keepsScratch, rejectTypes, rejectColumns } = ending;
  const { hash, terms } = await readRecordedContract(context);
  const input = reservations === 'commit' ? await context.journal.get('news') : undefined;
  // A run that repeats the id returns this, so it has to fit a payload.
  const short = isStopped(outcome) ? outcome : truncateResult(outcome);
  const snapshot = state === 'landed' && policy.pins === 'whole' ? await context.journal.get('snapshot') : undefined;
  const kept: StoredOutcome = {
    ...short,
    rejectTypes,
    rejectColumns,
    sourceDigest: snapshot && digestOfSnapshot(snapshot),
  };
  return db.transaction().execute(async (transaction) => {
    if (!(await updateLoad(transaction, load, { state, outcome: JSON.stringify(kept) }))) return false;
    const stored: StoredOutcome = { ...outcome, rejectTypes, rejectColumns };
    const isStored = isRecorded && policy.publishes.includes('store');
    await (isStored ? saveRecord(transaction, load, stored, hash) : forgetRecord(transaction, load.key));
    if (outcome.watch && hasLanded(outcome)) await markFigures(transaction, load.key, 'landed');
    await noteLoad({ ...context, db: transaction }, outcome, isStored, terms);
    await publication?.post(transaction);
    if (reservations !== 'keep')
      await (reservations === 'commit' ? commitReservations : releaseReservations)(transaction, load.key);
    await saveWatermarks(context, transaction, input, outcome);
    // A resumption goes on from the journal, as a lineage run of its own.
    await openJournal(transaction, load.key).remove(state === 'partial' ? 'announced' : undefined);
    if (!keepsScratch) await expireFolder(transaction, load.scratch);
    return true;
  });
}

/** The outcome stands whatever happens here. A folder that stays is swept later. */
const discardScratch = (context: LoadContext): Promise<void> =>
  discardFolder(context, cleanupSpark(context.services, context.load.session), context.load.scratch).catch(() => {});

/** Records the outcome, lets go of the load id, and removes what no resumption would need. */
export async function closeLoad(context: LoadContext, stop?: Stop): Promise<Outcome> {
  const { services, load, request, policy } = context;
  const ending = endingFor(request, load, await readProgress(context), stop);
  const { outcome, state, isRecorded, keepsScratch } = ending;
  const publication = isRecorded ? await preparePublication(context, outcome) : undefined;
  if (!(await saveEnding(context, ending, publication))) return outcome;
  if (isRecorded && policy.persists) services.observe(load.kind, load.dataset, outcome);
  const aftermath = Promise.all([publication?.send(), keepsScratch || discardScratch(context)]);
  // The next batch of a stream does not wait for it.
  const [undelivered] = request.kind === 'batch' && state === 'landed' ? [] : await aftermath;
  return undelivered?.length ? { ...outcome, undelivered } : outcome;
}

/** The load stays open, so that a sweep, or the next run of its id, ends it when Spark answers again. */
async function giveUp(context: LoadContext, stop: Stop): Promise<never> {
  const { services, load, request } = context;
  const writing = request.target ? ` and may still write to ${placeName(request.target)}` : '';
  const message =
    `Spark at ${services.channel.server} did not confirm within ${CLEANUP_MS / 1000} seconds that the load "${load.loadId}" stopped. ` +
    `Its jobs, tagged ${load.key}, may still run${writing}.`;
  await recordOpenLoad(context, { ...stop, reason: `${stop.reason} ${message}` });
  throw Object.assign(ApplicationFailure.nonRetryable(message, FailureType.cleanup), { stack: '' });
}

/** Ends the load's jobs, and records what had landed. */
export async function stopLoad(context: LoadContext, stop: Stop): Promise<undefined> {
  await reconcileWrites(withDeadline(context)).catch(async (error: unknown) => {
    // A Spark that refuses the worker from the first call on runs nothing for it.
    if (!SparkError.isRefusal(error) || (await context.journal.get('snapshot'))) await giveUp(context, stop);
  });
  await closeLoad(context, stop);
  return undefined;
}
